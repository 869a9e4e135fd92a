"""Find a value's cell among arbitrary edges, with no search and no logarithm.

The leading bits of a double index a table of guesses, and one comparison settles the cell.
"""

import numpy as np

from ..support.jit import inlined
from ..support.lanes import element, float_bits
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
