"""Deposit and force kernels of a disk expansion.

    Φ = Σ Bᵢ(R) Bⱼ(z) (plain[i, j] + Σ waves[i, j, k] {cos φ, sin φ, cos 2φ, …}[k])

`waves` is filled up to whole octets of four m each, and the kernels are vectorized across those.

Four cubic B-splines meet each cell in R and in z. An axis is given by its cells' inner edges, a
cell finder, and the four splines as polynomials in the distance from the inner edge. The axis in
z has a finder for z ≥ 0 only, and is mirrored.

Particles outside the sphere r = `size` are counted and left alone.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import (
    element,
    fill_octet,
    load_octet,
    load_quad,
    put,
    sqrt,
    store,
    total,
    transposed,
)
from ..support.numerics import Array
from .block_kernels import aligned_zeros
from .cell_kernels import find_cell

Axis = tuple[Array, Array, Array, Array]

# A block of particles has these rows. Then come, for each particle, the splines in R and z with
# their slopes, and three octets. _REAL and _IMAGINARY hold e^(imφ) as m advances.
_BLOCK = 64
_X, _Y, _Z, _R, _INVERSE, _COS, _SIN, _REAL, _IMAGINARY = range(0, 9 * _BLOCK, _BLOCK)
_VALUE, _D_R, _D_Z, _D_PHI, _SPLINES = range(9 * _BLOCK, 14 * _BLOCK, _BLOCK)
_OCTETS = _SPLINES + 16 * _BLOCK
_END = _OCTETS + 24 * _BLOCK
# Added to x, so that on the axis φ = 0 and Φ/R keeps its limit.
_TINY = 1e-100


@inlined
def _gather_inside(
    block: Array, members: Array, positions: Array, first: int, center: Array, size: float
) -> int:
    """Copy the next particles that lie inside into the block, with R and φ, and count them."""
    count, cx, cy, cz = 0, center[0], center[1], center[2]
    for i in range(first, min(first + _BLOCK, len(positions))):
        x = element(positions, 3 * i) - cx
        y = element(positions, 3 * i + 1) - cy
        z = element(positions, 3 * i + 2) - cz
        put(block, _X + count, x)
        put(block, _Y + count, y)
        put(block, _Z + count, z)
        put(members, count, i)
        count += x * x + y * y + z * z < size * size
    for at in range(0, count, 8):
        x, y = load_octet(block, _X + at) + _TINY, load_octet(block, _Y + at)
        R = sqrt(x * x + y * y)
        inverse = 1.0 / R
        store(block, _R + at, R)
        store(block, _INVERSE + at, inverse)
        store(block, _COS + at, x * inverse)
        store(block, _SIN + at, y * inverse)
        store(block, _REAL + at, fill_octet(1.0))
        store(block, _IMAGINARY + at, fill_octet(0.0))
    return count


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
def _fill_cells(cells: Array, block: Array, count: int, radial: Axis, vertical: Axis) -> None:
    half = len(vertical[0]) // 2
    for p in range(count):
        z = element(block, _Z + p)
        level = find_cell(abs(z), vertical[1], vertical[2])
        put(cells, 2 * p, find_cell(element(block, _R + p), radial[1], radial[2]))
        put(cells, 2 * p + 1, half + (level ^ -np.int64(z < 0)))


@inlined
def _four(block: Array, at: int) -> tuple[float, float, float, float]:
    return (
        element(block, at),
        element(block, at + 1),
        element(block, at + 2),
        element(block, at + 3),
    )


@inlined
def _weighted(rows: tuple[Array, ...], w: tuple[Array | float, ...]) -> Array:
    return rows[0] * w[0] + rows[1] * w[1] + rows[2] * w[2] + rows[3] * w[3]


@inlined
def _fill_plain_force(
    block: Array, cells: Array, count: int, plain: Array, radial: Axis, vertical: Axis
) -> None:
    height = plain.shape[1]
    for p in range(count):
        weights, slopes = _splines(radial, element(cells, 2 * p), element(block, _R + p))
        store(block, _SPLINES + 16 * p, weights)
        store(block, _SPLINES + 16 * p + 4, slopes)
        weights, slopes = _splines(vertical, element(cells, 2 * p + 1), element(block, _Z + p))
        store(block, _SPLINES + 16 * p + 8, weights)
        store(block, _SPLINES + 16 * p + 12, slopes)
    for p in range(count):
        at, splines = element(cells, 2 * p) * height + element(cells, 2 * p + 1), _SPLINES + 16 * p
        lower = load_quad(plain, at), load_quad(plain, at + height)
        rows = (*lower, load_quad(plain, at + 2 * height), load_quad(plain, at + 3 * height))
        value, weights = _weighted(rows, _four(block, splines)), load_quad(block, splines + 8)
        put(block, _VALUE + p, total(value * weights))
        put(block, _D_R + p, total(_weighted(rows, _four(block, splines + 4)) * weights))
        put(block, _D_Z + p, total(value * load_quad(block, splines + 12)))
        put(block, _D_PHI + p, 0.0)


@inlined
def _add_wave_force(block: Array, cells: Array, count: int, waves: Array, first: int) -> None:
    """Add the octet of waves that starts at column `first`."""
    height, step = waves.shape[1], waves.shape[2]
    for p in range(count):
        at = (element(cells, 2 * p) * height + element(cells, 2 * p + 1)) * step + first
        splines = _SPLINES + 16 * p
        weights, slopes = _four(block, splines + 8), _four(block, splines + 12)
        value = d_R = d_z = fill_octet(-0.0)
        for i in range(4):
            lower = load_octet(waves, at), load_octet(waves, at + step)
            rows = (*lower, load_octet(waves, at + 2 * step), load_octet(waves, at + 3 * step))
            column, weight = _weighted(rows, weights), element(block, splines + i)
            value += column * weight
            d_R += column * element(block, splines + 4 + i)
            d_z += _weighted(rows, slopes) * weight
            at += height * step
        store(block, _OCTETS + 24 * p, value)
        store(block, _OCTETS + 24 * p + 8, d_R)
        store(block, _OCTETS + 24 * p + 16, d_z)
    for at in range(0, count, 8):
        w = _next_waves(block, at)
        for k, row in enumerate((_VALUE, _D_R, _D_Z)):
            c = transposed(block, _OCTETS + 24 * at + 8 * k, 24)
            sums = _weighted(c[:4], w[:4]) + _weighted(c[4:], w[4:])
            store(block, row + at, load_octet(block, row + at) + sums)
            if k == 0:
                d_phi = load_octet(block, _D_PHI + at)
                for j in range(0, 8, 2):
                    d_phi += ((first + j) // 2 + 1) * (c[j + 1] * w[j] - c[j] * w[j + 1])
                store(block, _D_PHI + at, d_phi)


@inlined
def _turned(wave: tuple[Array, Array], cos: Array, sin: Array) -> tuple[Array, Array]:
    return wave[0] * cos - wave[1] * sin, wave[0] * sin + wave[1] * cos


@inlined
def _next_waves(block: Array, at: int) -> tuple[Array, ...]:
    """cos mφ and sin mφ of eight particles, for the next four m."""
    cos, sin = load_octet(block, _COS + at), load_octet(block, _SIN + at)
    a = _turned((load_octet(block, _REAL + at), load_octet(block, _IMAGINARY + at)), cos, sin)
    b = _turned(a, cos, sin)
    c = _turned(b, cos, sin)
    d = _turned(c, cos, sin)
    store(block, _REAL + at, d[0])
    store(block, _IMAGINARY + at, d[1])
    return (*a, *b, *c, *d)


@kernel
def add_force(
    plain: Array,
    waves: Array,
    size: float,
    radial: Axis,
    vertical: Axis,
    center: Array,
    positions: Array,
    accelerations: Array,
    potentials: Array,
) -> int:
    block, outside = aligned_zeros(_END), len(positions)
    members, cells = np.empty(_BLOCK, np.int64), np.empty(2 * _BLOCK, np.int64)
    for first in range(0, len(positions), _BLOCK):
        count = _gather_inside(block, members, positions, first, center, size)
        outside -= count
        _fill_cells(cells, block, count, radial, vertical)
        _fill_plain_force(block, cells, count, plain, radial, vertical)
        for column in range(0, waves.shape[2], 8):
            _add_wave_force(block, cells, count, waves, column)
        for p in range(count):
            i, cos, sin = element(members, p), element(block, _COS + p), element(block, _SIN + p)
            inward = element(block, _D_R + p)
            backward = element(block, _D_PHI + p) * element(block, _INVERSE + p)
            pulls = inward * cos - backward * sin, inward * sin + backward * cos
            for k, pull in enumerate((*pulls, element(block, _D_Z + p))):
                put(accelerations, 3 * i + k, element(accelerations, 3 * i + k) - pull)
            put(potentials, i, element(potentials, i) + element(block, _VALUE + p))
    return outside


@inlined
def _deposit_waves(waves: Array, first: int, block: Array, cells: Array, count: int) -> None:
    height, step = waves.shape[1], waves.shape[2]
    for at in range(0, count, 8):
        for k, wave in enumerate(_next_waves(block, at)):
            store(block, _OCTETS + 8 * (at + k), wave)
        for k, of_particle in enumerate(transposed(block, _OCTETS + 8 * at, 8)):
            store(block, _OCTETS + 8 * (at + k), of_particle)
    for p in range(count):
        at = (element(cells, 2 * p) * height + element(cells, 2 * p + 1)) * step + first
        wave, vertical = load_octet(block, _OCTETS + 8 * p), _four(block, _SPLINES + 16 * p + 8)
        for i in range(4):
            column = wave * element(block, _SPLINES + 16 * p + i)
            for j, weight in enumerate(vertical):
                store(waves, at + j * step, load_octet(waves, at + j * step) + column * weight)
            at += height * step


@kernel
def deposit(
    plain: Array,
    waves: Array,
    size: float,
    radial: Axis,
    vertical: Axis,
    center: Array,
    positions: Array,
    masses: Array,
) -> int:
    """Add Σ mass × (each product of the tables) to them: the transpose of `add_force`."""
    block, outside, height = aligned_zeros(_END), len(positions), plain.shape[1]
    members, cells = np.empty(_BLOCK, np.int64), np.empty(2 * _BLOCK, np.int64)
    for first in range(0, len(positions), _BLOCK):
        count = _gather_inside(block, members, positions, first, center, size)
        outside -= count
        _fill_cells(cells, block, count, radial, vertical)
        for p in range(count):
            weights = _splines(radial, element(cells, 2 * p), element(block, _R + p))[0]
            column = _splines(vertical, element(cells, 2 * p + 1), element(block, _Z + p))[0]
            store(block, _SPLINES + 16 * p, weights)
            store(block, _SPLINES + 16 * p + 8, column * element(masses, element(members, p)))
        for p in range(count):
            at = element(cells, 2 * p) * height + element(cells, 2 * p + 1)
            column = load_quad(block, _SPLINES + 16 * p + 8)
            for weight in _four(block, _SPLINES + 16 * p):
                store(plain, at, load_quad(plain, at) + column * weight)
                at += height
        for start in range(0, waves.shape[2], 8):
            _deposit_waves(waves, start, block, cells, count)
    return outside
