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
from ..support.lanes import element, fill_octet, load_octet, load_quad, put, sqrt, store, transposed
from ..support.numerics import Array
from .block_kernels import aligned_zeros
from .cell_kernels import fetch_next_chunk, find_cell

Axis = tuple[Array, Array, Array, Array]
Vectors = tuple[Array, ...]

# A block of particles has these rows. Then come, for each particle, the splines in R and z with
# their slopes, and three octets. _REAL and _IMAGINARY hold e^(imφ) as m advances.
_BLOCK = 64
_INSIDE, _Z, _R, _INVERSE, _COS, _SIN, _REAL, _IMAGINARY = range(0, 8 * _BLOCK, _BLOCK)
_VALUE, _D_R, _D_Z, _D_PHI, _SPLINES = range(8 * _BLOCK, 13 * _BLOCK, _BLOCK)
_OCTETS = _SPLINES + 16 * _BLOCK
_END = _OCTETS + 24 * _BLOCK
# Added to x, so that on the axis φ = 0 and Φ/R keeps its limit.
_TINY = 1e-100


@inlined
def _fill_geometry(
    block: Array, positions: Array, first: int, count: int, center: Array, size: float
) -> int:
    """Count those outside. They are put at the origin, with a weight of zero."""
    outside, cx, cy, cz = 0, center[0], center[1], center[2]
    for p in range(count):
        at = 3 * (first + p)
        x, y = element(positions, at) - cx, element(positions, at + 1) - cy
        z = element(positions, at + 2) - cz
        is_inside = x * x + y * y + z * z < size * size
        outside += not is_inside
        put(block, _INSIDE + p, 1.0 if is_inside else 0.0)
        put(block, _COS + p, (x if is_inside else 0.0) + _TINY)
        put(block, _SIN + p, y if is_inside else 0.0)
        put(block, _Z + p, z if is_inside else 0.0)
    for at in range(0, count, 8):
        x, y = load_octet(block, _COS + at), load_octet(block, _SIN + at)
        R = sqrt(x * x + y * y)
        inverse = 1.0 / R
        store(block, _R + at, R)
        store(block, _INVERSE + at, inverse)
        store(block, _COS + at, x * inverse)
        store(block, _SIN + at, y * inverse)
        store(block, _REAL + at, fill_octet(1.0))
        store(block, _IMAGINARY + at, fill_octet(0.0))
    return outside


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
def _fill_splines(
    block: Array, nodes: Array, count: int, radial: Axis, vertical: Axis, with_slopes: bool
) -> None:
    """`nodes` gets the flat index (i, j) of each particle's first spline, then i, then j."""
    half, height = len(vertical[0]) // 2, len(vertical[0]) + 3
    for p in range(count):
        R, z = element(block, _R + p), element(block, _Z + p)
        i = find_cell(R, radial[1], radial[2])
        j = half + (find_cell(abs(z), vertical[1], vertical[2]) ^ -np.int64(z < 0))
        put(nodes, p, i * height + j)
        put(nodes, _BLOCK + p, i)
        put(nodes, 2 * _BLOCK + p, j)
    for p in range(count):  # apart from the look-ups, so that neither waits for the other
        across = _splines(radial, element(nodes, _BLOCK + p), element(block, _R + p))
        up = _splines(vertical, element(nodes, 2 * _BLOCK + p), element(block, _Z + p))
        store(block, _SPLINES + 16 * p, across[0])
        store(block, _SPLINES + 16 * p + 8, up[0])
        if with_slopes:
            store(block, _SPLINES + 16 * p + 4, across[1])
            store(block, _SPLINES + 16 * p + 12, up[1])


@inlined
def _four(block: Array, at: int) -> tuple[float, float, float, float]:
    return (
        element(block, at),
        element(block, at + 1),
        element(block, at + 2),
        element(block, at + 3),
    )


@inlined
def _dot(left: Vectors, right: Vectors) -> Array:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2] + left[3] * right[3]


@inlined
def _interpolated(rows: Vectors, block: Array, splines: int) -> tuple[Array, Array]:
    """Value and slope. The splines add up to one, so differences save a product in each."""
    w, dw = _four(block, splines), _four(block, splines + 4)
    b, c, d = rows[1] - rows[0], rows[2] - rows[0], rows[3] - rows[0]
    return rows[0] + b * w[1] + c * w[2] + d * w[3], b * dw[1] + c * dw[2] + d * dw[3]


@inlined
def _fill_plain_force(block: Array, nodes: Array, count: int, plain: Array) -> None:
    height = plain.shape[1]
    for p in range(count):
        at = element(nodes, p)
        lower = load_quad(plain, at), load_quad(plain, at + height)
        rows = (*lower, load_quad(plain, at + 2 * height), load_quad(plain, at + 3 * height))
        value, d_R = _interpolated(rows, block, _SPLINES + 16 * p)
        store(block, _OCTETS + 8 * p, value)
        store(block, _OCTETS + 8 * p + 4, d_R)
    for at in range(0, count, 8):
        c = transposed(block, _OCTETS + 8 * at, 8)
        w = transposed(block, _SPLINES + 16 * at + 8, 16)
        store(block, _VALUE + at, _dot(c[:4], w[:4]))
        store(block, _D_R + at, _dot(c[4:], w[:4]))
        store(block, _D_Z + at, _dot(c[:4], w[4:]))
        store(block, _D_PHI + at, fill_octet(0.0))


@inlined
def _column(waves: Array, at: int, block: Array, splines: int) -> tuple[Array, Array]:
    step = waves.shape[2]
    lower = load_octet(waves, at), load_octet(waves, at + step)
    rows = (*lower, load_octet(waves, at + 2 * step), load_octet(waves, at + 3 * step))
    return _interpolated(rows, block, splines + 8)


@inlined
def _add_wave_force(block: Array, nodes: Array, count: int, waves: Array, first: int) -> None:
    """Add the octet of waves that starts at column `first`."""
    stride = waves.shape[1] * waves.shape[2]
    for p in range(count):
        at, splines = element(nodes, p) * waves.shape[2] + first, _SPLINES + 16 * p
        a, b = _column(waves, at, block, splines), _column(waves, at + stride, block, splines)
        at += 2 * stride
        c, d = _column(waves, at, block, splines), _column(waves, at + stride, block, splines)
        value, d_R = _interpolated((a[0], b[0], c[0], d[0]), block, splines)
        store(block, _OCTETS + 24 * p, value)
        store(block, _OCTETS + 24 * p + 8, d_R)
        d_z = _interpolated((a[1], b[1], c[1], d[1]), block, splines)[0]
        store(block, _OCTETS + 24 * p + 16, d_z)
    for at in range(0, count, 8):
        w = _next_waves(block, at)
        for k, row in enumerate((_VALUE, _D_R, _D_Z)):
            t = transposed(block, _OCTETS + 24 * at + 8 * k, 24)
            sums = _dot(t[:4], w[:4]) + _dot(t[4:], w[4:])
            store(block, row + at, load_octet(block, row + at) + sums)
            if k == 0:
                d_phi = load_octet(block, _D_PHI + at)
                for j in range(0, 8, 2):
                    d_phi += ((first + j) // 2 + 1) * (t[j + 1] * w[j] - t[j] * w[j + 1])
                store(block, _D_PHI + at, d_phi)


@inlined
def _turned(wave: tuple[Array, Array], cos: Array, sin: Array) -> tuple[Array, Array]:
    return wave[0] * cos - wave[1] * sin, wave[0] * sin + wave[1] * cos


@inlined
def _next_waves(block: Array, at: int) -> Vectors:
    """cos mφ and sin mφ of eight particles, for the next four m."""
    cos, sin = load_octet(block, _COS + at), load_octet(block, _SIN + at)
    a = _turned((load_octet(block, _REAL + at), load_octet(block, _IMAGINARY + at)), cos, sin)
    b = _turned(a, cos, sin)
    c = _turned(b, cos, sin)
    d = _turned(c, cos, sin)
    store(block, _REAL + at, d[0])
    store(block, _IMAGINARY + at, d[1])
    return (*a, *b, *c, *d)


@inlined
def _add_block(block: Array, first: int, count: int, pulls: Array, potentials: Array) -> None:
    for p in range(count):
        at, inside = 3 * (first + p), element(block, _INSIDE + p)
        cos, sin = inside * element(block, _COS + p), inside * element(block, _SIN + p)
        inward = element(block, _D_R + p)
        backward = element(block, _D_PHI + p) * element(block, _INVERSE + p)
        put(pulls, at, element(pulls, at) - (inward * cos - backward * sin))
        put(pulls, at + 1, element(pulls, at + 1) - (inward * sin + backward * cos))
        put(pulls, at + 2, element(pulls, at + 2) - inside * element(block, _D_Z + p))
    for p in range(count):
        value = element(block, _INSIDE + p) * element(block, _VALUE + p)
        put(potentials, first + p, element(potentials, first + p) + value)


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
    block, nodes, outside = aligned_zeros(_END), np.empty(3 * _BLOCK, np.int64), 0
    for first in range(0, len(positions), _BLOCK):
        count = min(_BLOCK, len(positions) - first)
        outside += _fill_geometry(block, positions, first, count, center, size)
        _fill_splines(block, nodes, count, radial, vertical, True)
        _fill_plain_force(block, nodes, count, plain)
        for column in range(0, waves.shape[2], 8):
            _add_wave_force(block, nodes, count, waves, column)
        _add_block(block, first, count, accelerations, potentials)
    return outside


@inlined
def _deposit_waves(waves: Array, first: int, block: Array, nodes: Array, count: int) -> None:
    height, step = waves.shape[1], waves.shape[2]
    for at in range(0, count, 8):
        for k, wave in enumerate(_next_waves(block, at)):
            store(block, _OCTETS + 8 * (at + k), wave)
        for k, of_particle in enumerate(transposed(block, _OCTETS + 8 * at, 8)):
            store(block, _OCTETS + 8 * (at + k), of_particle)
    for p in range(count):
        at = element(nodes, p) * step + first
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
    block, nodes, outside = aligned_zeros(_END), np.empty(3 * _BLOCK, np.int64), 0
    for first in range(0, len(positions), _BLOCK):
        count = min(_BLOCK, len(positions) - first)
        outside += _fill_geometry(block, positions, first, count, center, size)
        for ahead in range(first, first + count, 8):
            fetch_next_chunk(positions, masses, ahead)
        _fill_splines(block, nodes, count, radial, vertical, False)
        for p in range(count):
            mass = element(masses, first + p) * element(block, _INSIDE + p)
            put(block, _REAL + p, mass)
            at, column = element(nodes, p), mass * load_quad(block, _SPLINES + 16 * p + 8)
            for weight in _four(block, _SPLINES + 16 * p):
                store(plain, at, load_quad(plain, at) + column * weight)
                at += plain.shape[1]
        for start in range(0, waves.shape[2], 8):
            _deposit_waves(waves, start, block, nodes, count)
    return outside
