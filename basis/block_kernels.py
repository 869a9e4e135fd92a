"""Products with block-diagonal matrices, which take grids to coefficients and back.

Rows `ranges[b, 0]` to `ranges[b, 1]` share `matrices[b]`. They are few, so the time goes into
reading the matrices, and a general matrix product, which first copies them, is several times
slower. The length of a grid row is a multiple of 8.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import fill_octet, load_octet, store, total
from ..support.numerics import Array


def padded(length: int) -> int:
    return -(-length // 8) * 8


@kernel
def aligned_zeros(length: int) -> Array:
    """It starts with a cache line, so that no octet lies across two."""
    block = np.zeros(length + 8)
    skipped = (8 - np.int64(block.ctypes.data // 8 % 8)) % 8
    return block[skipped : skipped + length]


@kernel
def project(matrices: Array, ranges: Array, grids: Array, sums: Array) -> None:
    """sums[row, n] = matrices[block, n] · grids[row], two rows and two functions at a time."""
    count, length = matrices.shape[1], matrices.shape[2]
    for block in range(len(matrices)):
        for row in range(ranges[block, 0], ranges[block, 1], 2):
            other = min(row + 1, ranges[block, 1] - 1)
            for n in range(0, count, 2):
                second = min(n + 1, count - 1)
                upper, lower = (block * count + n) * length, (block * count + second) * length
                a = b = c = d = fill_octet(0.0)
                for k in range(0, length, 8):
                    u, v = load_octet(matrices, upper + k), load_octet(matrices, lower + k)
                    x, y = (
                        load_octet(grids, row * length + k),
                        load_octet(grids, other * length + k),
                    )
                    a, b, c, d = a + u * x, b + v * x, c + u * y, d + v * y
                sums[row, n], sums[row, second] = total(a), total(b)
                sums[other, n], sums[other, second] = total(c), total(d)


@kernel
def add_up(matrices: Array, ranges: Array, coefficients: Array, grids: Array) -> None:
    """grids[row] += coefficients[row] · matrices[block], two rows and four functions at a time."""
    count, length = matrices.shape[1], matrices.shape[2]
    for block in range(len(matrices)):
        for row in range(ranges[block, 0], ranges[block, 1], 2):
            other = min(row + 1, ranges[block, 1] - 1)
            for n in range(0, count, 4):
                x, y = _four(coefficients, row, n), _four(coefficients, other, n)
                at = (block * count + n) * length
                last = (block * count + count - 1) * length
                second, third = min(at + length, last), min(at + 2 * length, last)
                fourth = min(at + 3 * length, last)
                for k in range(0, length, 8):
                    a, b = load_octet(matrices, at + k), load_octet(matrices, second + k)
                    c, d = load_octet(matrices, third + k), load_octet(matrices, fourth + k)
                    u, v = (
                        load_octet(grids, row * length + k),
                        load_octet(grids, other * length + k),
                    )
                    store(grids, row * length + k, u + a * x[0] + b * x[1] + c * x[2] + d * x[3])
                    store(grids, other * length + k, v + a * y[0] + b * y[1] + c * y[2] + d * y[3])


@inlined
def _four(coefficients: Array, row: int, first: int) -> tuple[float, float, float, float]:
    """Zeros stand in beyond the row's end."""
    left = coefficients.shape[1] - first
    return (
        coefficients[row, first],
        coefficients[row, first + 1] if left > 1 else 0.0,
        coefficients[row, first + 2] if left > 2 else 0.0,
        coefficients[row, first + 3] if left > 3 else 0.0,
    )


@kernel
def fold(table: Array, first: int, count: int, halves: Array) -> None:
    """Split `count` columns of table[i, j, k] into their parts that are even and odd in j.

    They become halves[parity, first + k], each a flat array over i and the upper j.
    """
    middle = table.shape[1] // 2
    for k in range(count):
        even, odd, at = halves[0, first + k], halves[1, first + k], np.uint64(0)
        for plane in table:
            for j in range(middle + 1):
                upper, lower = plane[middle + j, k], plane[middle - j, k] * (j > 0)
                even[at], odd[at] = upper + lower, upper - lower
                at += np.uint64(1)


@kernel
def unfold(table: Array, first: int, count: int, halves: Array) -> None:
    """The transpose of `fold`."""
    middle = table.shape[1] // 2
    for k in range(count):
        even, odd, at = halves[0, first + k], halves[1, first + k], np.uint64(0)
        for plane in table:
            for j in range(middle + 1):
                plane[middle - j, k] = even[at] - odd[at]
                plane[middle + j, k] = even[at] + odd[at]
                at += np.uint64(1)
