"""Deposit and force kernels of a disk expansion.

    Φ = Σ table[i, row, j] Bᵢ(R) Bⱼ(z) {1, cos φ, sin φ, cos 2φ, …}[row]

Four cubic B-splines meet each cell in R and in z. An axis is given by its cells' inner edges, a
cell finder, and the four splines as polynomials in the distance from the inner edge. The axis in
z has a finder for z ≥ 0 only, and is mirrored.

The geometry is vectorized across particles, and the table across the four splines in z.
Particles outside the sphere r = `size` are counted and left alone.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import WIDTH, element, fill, lane, load, load_quad, sqrt, store, total
from ..support.numerics import Array
from .cell_kernels import find_cell

Axis = tuple[Array, Array, Array, Array]

_BLOCK = 16 * WIDTH
_X, _Y, _Z, _R, _INVERSE_R, _ONE = range(6)
_COS, _SIN = _ONE + 1, _ONE + 2
# Added to x, so that on the axis φ = 0 and Φ/R keeps its limit.
_TINY = 1e-100


@inlined
def _gather_inside(
    block: Array, members: Array, positions: Array, first: int, center: Array, size: float
) -> int:
    """Copy the next particles that lie inside into the block, and count them."""
    count = 0
    for i in range(first, min(first + _BLOCK, len(positions))):
        x = element(positions, 3 * i) - center[0]
        y = element(positions, 3 * i + 1) - center[1]
        z = element(positions, 3 * i + 2) - center[2]
        block[_X, count], block[_Y, count], block[_Z, count] = x, y, z
        members[count] = i
        count += x * x + y * y + z * z < size * size
    return count


@inlined
def _fill_geometry(block: Array, count: int) -> None:
    for at in range(0, count, WIDTH):
        x, y = load(block, _X * _BLOCK + at) + _TINY, load(block, _Y * _BLOCK + at)
        R = sqrt(x * x + y * y)
        inverse = 1.0 / R
        store(block, _R * _BLOCK + at, R)
        store(block, _INVERSE_R * _BLOCK + at, inverse)
        cos, sin, real, imaginary = x * inverse, y * inverse, fill(1.0), fill(0.0)
        for row in range(_COS, len(block), 2):
            real, imaginary = real * cos - imaginary * sin, real * sin + imaginary * cos
            store(block, row * _BLOCK + at, real)
            store(block, (row + 1) * _BLOCK + at, imaginary)


@inlined
def _fill_cells(cells: Array, block: Array, count: int, radial: Axis, vertical: Axis) -> None:
    half = len(vertical[0]) // 2
    for p in range(count):
        z = block[_Z, p]
        level = find_cell(abs(z), vertical[1], vertical[2])
        cells[0, p] = find_cell(block[_R, p], radial[1], radial[2])
        cells[1, p] = half + (level ^ -np.int64(z < 0))


@inlined
def _splines(axis: Axis, cell: int, value: float) -> tuple[Array, Array]:
    """The cell's four splines, and their slopes."""
    t, at = value - element(axis[0], cell), 16 * cell
    slope = load_quad(axis[3], at + 12)
    weight = slope * t + load_quad(axis[3], at + 8)
    slope = slope * t + weight
    weight = weight * t + load_quad(axis[3], at + 4)
    return weight * t + load_quad(axis[3], at), slope * t + weight


@inlined
def _spread(quad: Array) -> tuple[float, float, float, float]:
    return lane(quad, 0), lane(quad, 1), lane(quad, 2), lane(quad, 3)


@inlined
def _radial_sums(
    table: Array, at: int, stride: int, w: tuple[float, ...], dw: tuple[float, ...]
) -> tuple[Array, Array]:
    a, b = load_quad(table, at), load_quad(table, at + stride)
    c, d = load_quad(table, at + 2 * stride), load_quad(table, at + 3 * stride)
    return a * w[0] + b * w[1] + c * w[2] + d * w[3], a * dw[0] + b * dw[1] + c * dw[2] + d * dw[3]


@kernel
def _scratch(rows: int) -> tuple[Array, Array, Array]:
    return (
        np.ones((_ONE + max(rows, 3), _BLOCK)),
        np.empty(_BLOCK, np.uint64),
        np.empty((2, _BLOCK), np.int64),
    )


@kernel
def add_force(
    table: Array,
    size: float,
    radial: Axis,
    vertical: Axis,
    center: Array,
    positions: Array,
    accelerations: Array,
    potentials: Array,
) -> int:
    rows, height = table.shape[1], table.shape[2]
    block, members, cells = _scratch(rows)
    outside = len(positions)
    for first in range(0, len(positions), _BLOCK):
        count = _gather_inside(block, members, positions, first, center, size)
        outside -= count
        _fill_geometry(block, count)
        _fill_cells(cells, block, count, radial, vertical)
        for p in range(count):
            weights, slopes = _splines(radial, cells[0, p], block[_R, p])
            w, dw = _spread(weights), _spread(slopes)
            at = cells[0, p] * rows * height + cells[1, p]
            value, d_R = _radial_sums(table, at, rows * height, w, dw)
            d_phi = 0.0 * value
            m = 0.0
            for row in range(1, rows, 2):
                m += 1.0
                cos = element(block, (_ONE + row) * _BLOCK + p)
                sin = element(block, (_ONE + row + 1) * _BLOCK + p)
                c, c_R = _radial_sums(table, at + row * height, rows * height, w, dw)
                s, s_R = _radial_sums(table, at + (row + 1) * height, rows * height, w, dw)
                value = value + c * cos + s * sin
                d_R = d_R + c_R * cos + s_R * sin
                d_phi += m * (s * cos - c * sin)

            weights, slopes = _splines(vertical, cells[1, p], block[_Z, p])
            inward, backward = total(d_R * weights), total(d_phi * weights) * block[_INVERSE_R, p]
            i, cos, sin = members[p], block[_COS, p], block[_SIN, p]
            accelerations[i, 0] -= inward * cos - backward * sin
            accelerations[i, 1] -= inward * sin + backward * cos
            accelerations[i, 2] -= total(value * slopes)
            potentials[i] += total(value * weights)
    return outside


@kernel
def deposit(
    moments: Array,
    size: float,
    radial: Axis,
    vertical: Axis,
    center: Array,
    positions: Array,
    masses: Array,
) -> int:
    """Add Σ mass × (each product of the table) to `moments`: the transpose of `add_force`."""
    rows, height = moments.shape[1], moments.shape[2]
    block, members, cells = _scratch(rows)
    outside = len(positions)
    for first in range(0, len(positions), _BLOCK):
        count = _gather_inside(block, members, positions, first, center, size)
        outside -= count
        _fill_geometry(block, count)
        _fill_cells(cells, block, count, radial, vertical)
        for p in range(count):
            w = _spread(_splines(radial, cells[0, p], block[_R, p])[0])
            column = masses[members[p]] * _splines(vertical, cells[1, p], block[_Z, p])[0]
            columns = (column * w[0], column * w[1], column * w[2], column * w[3])
            start = cells[0, p] * rows * height + cells[1, p]
            for row in range(rows):
                wave = element(block, (_ONE + row) * _BLOCK + p)
                at = start + row * height
                for weighted in columns:
                    store(moments, at, load_quad(moments, at) + weighted * wave)
                    at += rows * height
    return outside
