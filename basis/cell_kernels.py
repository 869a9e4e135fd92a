"""Find a value's cell among arbitrary edges, with no search and no logarithm.

The leading bits of a number index a table. The entry there, added to all of the number's bits,
carries into the leading ones just when the number has reached the next edge.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..support.jit import inlined
from ..support.lanes import (
    can_look_up,
    element,
    float_bits,
    lanes,
    load,
    look_up_bits,
    put,
    where_less,
)
from ..support.numerics import Array
from .block_kernels import whole_vectors

_HEADER = 2


def cell_finder(edges: Array, dtype: type = np.float64) -> tuple[Array, Array]:
    """The `entries` and `limits` that find values of `dtype` in the cells that start at `edges`.

    The first cell has no lower end, and the last no upper end.
    """
    if len(edges) == 1:
        return _entries([0, -_HEADER, 0], dtype), np.zeros(2, dtype)
    inner: Array = np.array(edges[1:], dtype)
    bits, shift = inner.view(f"i{inner.itemsize}").astype(np.int64), np.finfo(inner.dtype).nmant
    while (np.diff(bits >> shift) == 0).any():
        shift -= 1
    keys = np.arange((bits[0] - 1) >> shift, (bits[-1] >> shift) + 1)
    cells = np.searchsorted(bits >> shift, keys)
    entries = ((cells + 1) << shift) - np.minimum(bits[cells], (keys + 1) << shift)
    limits = np.array([np.nextafter(inner[0], 0 * inner[0]), inner[-1]])
    return _entries(np.r_[shift, keys[0] - _HEADER, entries], dtype), limits


def _entries(values: ArrayLike, dtype: type) -> Array:
    """Integers as wide as the numbers, in whole pieces for `look_up_bits`."""
    whole = np.array(values, f"i{np.dtype(dtype).itemsize}")
    return np.pad(whole, (0, -len(whole) % 32))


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
    cells: Array, at: int, values: Array, first: int, count: int, entries: Array
) -> None:
    """The cells of `count` values within the limits, and of those that fill up their vector."""
    shift, lowest = header(entries)
    if can_look_up(values, len(entries)):
        for p in range(0, count, lanes(values)):
            vector = load(values, first + p)
            look_up_bits(cells, at + p, vector, entries, len(entries), shift, lowest)
        return
    for p in range(whole_vectors(count, values)):
        put(cells, at + p, cell_of(element(values, first + p), entries, shift, lowest))
