"""Find a value's cell among arbitrary edges, with no search and no logarithm, and sort by it.

The leading bits of a number index a table. The entry there, added to all of the number's bits,
carries into the leading ones just when the number has reached the next edge.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import (
    element,
    fill,
    float_bits,
    lanes,
    load_quad,
    put,
    read_numbers,
    read_points,
    store,
    store_quads,
    where_less,
)
from ..support.numerics import Array
from .block_kernels import aligned_empty, whole_vectors

_HEADER = 2


def cell_finder(edges: Array, dtype: type = np.float64) -> tuple[Array, Array]:
    """The `entries` and `limits` that find values of `dtype` in the cells that start at `edges`.

    The first cell has no lower end, and the last no upper end.
    """
    if len(edges) == 1:
        return np.array([0, -_HEADER, 0]), np.zeros(2, dtype)
    inner: Array = np.array(edges[1:], dtype)
    bits, shift = inner.view(f"i{inner.itemsize}").astype(np.int64), np.finfo(inner.dtype).nmant
    while (np.diff(bits >> shift) == 0).any():
        shift -= 1
    keys = np.arange((bits[0] - 1) >> shift, (bits[-1] >> shift) + 1)
    cells = np.searchsorted(bits >> shift, keys)
    entries = ((cells + 1) << shift) - np.minimum(bits[cells], (keys + 1) << shift)
    limits = np.array([np.nextafter(inner[0], 0 * inner[0]), inner[-1]])
    return np.r_[shift, keys[0] - _HEADER, entries], limits


@inlined
def within(values: Array, limits: Array) -> Array:
    """A vector of values, ready for `cell_of`. Even a NaN or an infinity gets a cell."""
    low, high = element(limits, 0), element(limits, 1)
    values = where_less(low, values, values, low)
    return where_less(values, high, values, high)


@inlined
def header(entries: Array) -> tuple[int, int]:
    """What `cell_of` needs in every call. A loop reads it once, beforehand."""
    return element(entries, 0), element(entries, 1)


@inlined
def cell_of(value: float, entries: Array, shift: int, lowest: int) -> int:
    """The cell of a value that lies within the limits."""
    bits = float_bits(value)
    return (element(entries, (bits >> shift) - lowest) + bits) >> shift


@inlined
def find_cell(value: float, entries: Array, limits: Array) -> int:
    """The cell of any one double."""
    low, high = element(limits, 0), element(limits, 1)
    return cell_of(min(value, high) if value > low else low, entries, *header(entries))


@inlined
def fill_cells(
    offsets: Array, at: int, values: Array, first: int, count: int, entries: Array
) -> None:
    """For `count` values within the limits, the offsets of their cells' rows of eight numbers."""
    shift, lowest = header(entries)
    for p in range(count):
        put(offsets, at + p, 8 * cell_of(element(values, first + p), entries, shift, lowest))


@kernel
def sort_by_cell(
    positions: Array,
    masses: Array,
    center: Array,
    units: tuple[float, float],
    entries: Array,
    limits: Array,
) -> tuple[Array, Array, Array]:
    """Quads (x, y, z, mass) about `center`, in the order of their cells in r².

    They are in the `units` of length and mass, and in the precision of `limits`. `masses` may be
    empty. Also returned are where each particle's quad starts, and each cell's range of quads.
    After each range, its last quad is repeated up to a whole vector.
    """
    count, size = len(positions), whole_vectors(len(positions), limits)
    unsorted, squares = aligned_empty(4 * size, limits), aligned_empty(size, limits)
    origin = center[0], center[1], center[2]
    for at in range(0, count, lanes(limits)):
        x, y, z = read_points(positions, at, origin, 1 / units[0], limits)
        mass = read_numbers(masses, at, 1 / units[1], limits) if len(masses) else fill(limits, 0)
        store_quads(unsorted, 4 * at, 4, (x, y, z, mass))
        store(squares, at, within(x * x + y * y + z * z, limits))

    shift, lowest = header(entries)
    cell_count = cell_of(element(limits, 1), entries, shift, lowest) + 1
    filled, cells = np.zeros(cell_count, np.uint32), np.empty(count, np.uint32)
    places = np.empty(size, np.uint32)
    for i in range(count):
        cell = cell_of(element(squares, i), entries, shift, lowest)
        place = element(filled, cell)
        put(filled, cell, place + 4)
        put(places, i, place)
        put(cells, i, cell)

    ranges, start = np.empty((cell_count, 2), np.int64), 0
    for cell in range(cell_count):
        members = element(filled, cell) // 4
        ranges[cell, 0], ranges[cell, 1] = start, start + members
        put(filled, cell, 4 * start)
        start += whole_vectors(members, limits)
    quads = aligned_empty(4 * start, limits)
    for i in range(count):
        place = element(places, i) + element(filled, element(cells, i))
        put(places, i, place)
        store(quads, place, load_quad(unsorted, 4 * i))
    for i in range(count, size):
        put(places, i, 0)
    for cell in range(cell_count):
        end = ranges[cell, 1]
        for spare in range(end, whole_vectors(end, limits)):
            store(quads, 4 * spare, load_quad(quads, 4 * (end - 1)))
    return quads, places, ranges
