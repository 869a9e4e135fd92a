"""Products of a few rows with a matrix, which take grids to coefficients and back.

The rows are few, so the time goes into reading the matrix, and a general matrix product, which
first copies it, is several times slower. The sums are in the precision of the grids, whose length
is a multiple of `GRID_MULTIPLE`.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from ..support.jit import inlined, kernel
from ..support.lanes import (
    absolute,
    element,
    fill,
    lanes,
    load,
    load_as,
    load_shifted,
    prefetch,
    put,
    store,
    where_less,
)
from ..support.numerics import Array
from ..support.shuffles import total, totals

GRID_MULTIPLE = 16
_LARGE_PAGE = 1 << 21


def padded(length: int) -> int:
    """`length`, rounded up to the length of a grid."""
    return -(-length // GRID_MULTIPLE) * GRID_MULTIPLE


def in_large_pages(length: int, dtype: DTypeLike) -> Array:
    """An empty array that starts with a cache line.

    NumPy asks for large pages from 4 MB on, and they save looking up addresses.
    """
    size = length * np.dtype(dtype).itemsize
    if size < _LARGE_PAGE // 4:
        return aligned_empty(length, np.empty(0, dtype))
    block = np.empty(size + 2 * _LARGE_PAGE, np.uint8)
    return block[-block.ctypes.data % _LARGE_PAGE :][:size].view(dtype)


@kernel
def power_of_two(size: float) -> float:
    """A unit near `size`. It keeps single precision within its range, and rounds nothing."""
    return math.ldexp(1.0, min(max(math.frexp(size)[1], -1000), 1000))


@kernel
def unit_of(values: Array) -> float:
    """A `power_of_two` near the largest size in a flat array of doubles."""
    largest, whole = fill(values, 0.0), len(values) & -lanes(values)
    for at in range(0, whole, lanes(values)):
        size = absolute(load(values, at))
        largest = where_less(largest, size, size, largest)
    for at in range(whole, len(values)):
        largest = where_less(largest, abs(values[at]), abs(values[at]), largest)
    return power_of_two(total(largest))


@inlined
def whole_vectors(count: int, like: Array) -> int:
    """`count`, rounded up to whole vectors in the precision of `like`."""
    return (count + lanes(like) - 1) & -lanes(like)


@kernel
def aligned_empty(length: int, like: Array) -> Array:
    """An array in the precision of `like` that starts with a cache line."""
    block = np.empty(length + 16, like.dtype)
    skipped = (-np.int64(block.ctypes.data) & 63) // block.itemsize
    return block[skipped : skipped + length]


@kernel
def aligned_zeros(length: int, like: Array) -> Array:
    """Like `aligned_empty`."""
    block = aligned_empty(whole_vectors(length, like), like)
    for at in range(0, length, lanes(like)):
        store(block, at, fill(like, 0.0))
    return block[:length]


@kernel
def scaled(values: Array, factor: float, like: Array) -> Array:
    """factor × a grid of doubles, in the precision of `like`."""
    block = aligned_empty(len(values), like)
    for at in range(0, len(values), lanes(like)):
        store(block, at, load_shifted(values, at, factor, 0.0, like))
    return block


@inlined
def _starts(matrix: Array, first: int) -> tuple[int, int, int, int]:
    """Of four functions. The last stands in for those beyond it."""
    length, last = matrix.shape[1], len(matrix) - 1
    second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    return first * length, second * length, third * length, fourth * length


@inlined
def _fetch_next_four(matrix: Array, at: int, grids: Array) -> None:
    """The rows are too short for the processor to guess what is read next."""
    prefetch(matrix, at + 4 * matrix.shape[1])
    prefetch(matrix, at + 4 * matrix.shape[1] + 2 * lanes(grids))


@kernel
def project_block(matrix: Array, grids: Array, factor: float, sums: Array) -> None:
    """sums = factor × grids · matrixᵀ, two rows and four functions at a time."""
    length, found = matrix.shape[1], np.empty(8)
    for row in range(0, len(grids), 2):
        other = min(row + 1, len(grids) - 1)
        for n in range(0, len(matrix), 4):
            at = _starts(matrix, n)
            a = b = c = d = e = f = g = h = fill(grids, 0.0)
            for k in range(0, length, lanes(grids)):
                _fetch_next_four(matrix, at[0] + 4 * k, grids)
                x, y = load(grids, row * length + k), load(grids, other * length + k)
                u, v = load_as(matrix, at[0] + k, grids), load_as(matrix, at[1] + k, grids)
                a, b, e, f = a + u * x, b + v * x, e + u * y, f + v * y
                u, v = load_as(matrix, at[2] + k, grids), load_as(matrix, at[3] + k, grids)
                c, d, g, h = c + u * x, d + v * x, g + u * y, h + v * y
            store(found, 0, totals((a, b, c, d, e, f, g, h)))
            for k in range(min(4, len(matrix) - n)):
                put(sums, row * sums.shape[1] + n + k, factor * element(found, k))
                put(sums, other * sums.shape[1] + n + k, factor * element(found, 4 + k))


@kernel
def add_up_block(matrix: Array, coefficients: Array, grids: Array) -> None:
    """grids += coefficients · matrix, two rows and four functions at a time."""
    length = matrix.shape[1]
    for row in range(0, len(grids), 2):
        other = min(row + 1, len(grids) - 1)
        for n in range(0, len(matrix), 4):
            x, y, at = (
                _four(coefficients, row, n),
                _four(coefficients, other, n),
                _starts(matrix, n),
            )
            for k in range(0, length, lanes(grids)):
                _fetch_next_four(matrix, at[0] + 4 * k, grids)
                a, b = load_as(matrix, at[0] + k, grids), load_as(matrix, at[1] + k, grids)
                c, d = load_as(matrix, at[2] + k, grids), load_as(matrix, at[3] + k, grids)
                u, v = load(grids, row * length + k), load(grids, other * length + k)
                store(grids, row * length + k, u + a * x[0] + b * x[1] + c * x[2] + d * x[3])
                if other > row:
                    store(grids, other * length + k, v + a * y[0] + b * y[1] + c * y[2] + d * y[3])


@inlined
def _four(coefficients: Array, row: int, first: int) -> tuple[float, float, float, float]:
    """Zeros stand in beyond the row's end."""
    left, at = coefficients.shape[1] - first, row * coefficients.shape[1] + first
    return (
        element(coefficients, at),
        element(coefficients, at + 1) if left > 1 else 0.0,
        element(coefficients, at + 2) if left > 2 else 0.0,
        element(coefficients, at + 3) if left > 3 else 0.0,
    )
