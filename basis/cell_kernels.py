"""Find a value's cell among arbitrary edges, with no search and no logarithm.

The leading bits of a double index a table of guesses, and one comparison settles the cell.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import WIDTH, element, float_bits, prefetch
from ..support.numerics import Array

_HEADER = 3


def cell_finder(edges: Array) -> tuple[Array, Array]:
    """The arguments of `find_cell` for cells that start at `edges`, the first of which is 0.

    The last cell has no upper end.
    """
    bits = np.ascontiguousarray(edges[1:], dtype=float).view(np.int64)
    shift = 52
    while (np.diff(bits >> shift) == 0).any():
        shift -= 1
    keys = bits >> shift
    guesses = np.searchsorted(keys, np.arange(keys[0], keys[-1] + 1))
    return np.r_[shift, keys[0], len(guesses) - 1, guesses], np.array(edges[1:], dtype=float)


@inlined
def find_cell(value: float, guesses: Array, upper_edges: Array) -> int:
    """Even a NaN or an infinity gives a cell that exists."""
    key = (float_bits(value) >> element(guesses, 0)) - element(guesses, 1)
    cell = element(guesses, _HEADER + min(max(key, 0), element(guesses, 2)))
    return cell + (value >= element(upper_edges, cell))


@inlined
def fetch_next_chunk(positions: Array, masses: Array, at: int) -> None:
    """Eight particles of the chunk that follows in memory, so that it arrives during this one."""
    ahead = len(masses) + at
    prefetch(masses, ahead)
    for line in range(3):
        prefetch(positions, 3 * ahead + 8 * line)


@kernel
def sort_by_cell(
    positions: Array, center: Array, guesses: Array, squared_edges: Array
) -> tuple[Array, Array]:
    """The particles' numbers in the order of their radial cells, and each cell's range in that.

    After each range, its last number is repeated up to a whole vector.
    """
    count, flat = len(positions), positions.reshape(-1)
    cx, cy, cz = center[0], center[1], center[2]
    shift, lowest, highest = guesses[0], guesses[1], guesses[2]
    squares, cells = np.empty(count), np.empty(count, np.uint32)
    for i in range(count):  # apart from the look-ups, so that it is vectorized
        x, y, z = (
            element(flat, 3 * i) - cx,
            element(flat, 3 * i + 1) - cy,
            element(flat, 3 * i + 2) - cz,
        )
        squares[i] = square = x * x + y * y + z * z
        cells[i] = _HEADER + min(max((float_bits(square) >> shift) - lowest, 0), highest)
    ends = np.zeros(len(squared_edges) + 1, np.uint32)
    for i in range(count):
        guess = np.uint32(guesses[cells[i]])
        cells[i] = cell = np.uint32(guess + np.uint32(squares[i] >= squared_edges[guess]))
        ends[cell] += np.uint32(1)

    ranges, start = np.empty((len(ends), 2), np.int64), 0
    for c in range(len(ends)):
        ranges[c, 0], ranges[c, 1] = start, start + ends[c]
        ends[c], start = start, start + (ends[c] + WIDTH - 1) // WIDTH * WIDTH
    order = np.empty(start, np.uint32)
    for i in range(count):
        slot = ends[cells[i]]
        ends[cells[i]] = slot + np.uint32(1)
        order[slot] = i
    for c in range(len(ends)):
        for slot in range(ranges[c, 1], (ranges[c, 1] + WIDTH - 1) // WIDTH * WIDTH):
            order[slot] = order[slot - 1]
    return order, ranges
