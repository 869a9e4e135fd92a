"""Deposit and force kernels of a spherical expansion.

With n = x/r, the potential in one radial cell is a polynomial:

    Φ = Σ table[term, slab, j] tʲ n_zᵏ {Re, Im}(n_x + i n_y)ᵐ,        j = 0…5

Terms run over m upward, then Re and Im, then k downward from lmax − m. In a cell t goes from 0
to 1, and the slab is the cell's number. Beyond the last edge t = edge/r, and each further slab
holds the next six powers of t.

Particles are sorted by cell, so that the table values are the same across a vector of particles.
They are worked on in blocks, small enough to stay in the fastest cache.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import (
    WIDTH,
    element,
    fill,
    gather,
    gather_points,
    load,
    load_octet,
    sqrt,
    store,
    totals,
)
from ..support.numerics import Array
from .block_kernels import aligned_zeros
from .cell_kernels import fetch_next_chunk, sort_by_cell

Vectors = tuple[Array, ...]

POWERS = 6
# Added to r², so that at the origin n = 0 and Φ/r keeps its limit.
_TINY = 1e-200


_BLOCK = 256
_T, _NX, _NY, _NZ, _INVERSE, _REAL, _IMAGINARY, _RUNNING, _SQUARE, _CUBE, _END = range(
    0, 11 * _BLOCK, _BLOCK
)


@inlined
def _fill_polar(
    block: Array,
    edges: Array,
    cell: int,
    center: Array,
    positions: Array,
    order: Array,
    first: int,
    count: int,
) -> None:
    """t, n and 1/r."""
    cx, cy, cz, edge = center[0], center[1], center[2], edges[cell]
    is_inside = cell < len(edges) - 1
    rate = 1 / (edges[cell + 1] - edge) if is_inside else 0.0
    for at in range(0, count, WIDTH):
        x, y, z = gather_points(positions, order, first + at)
        x, y, z = x - cx, y - cy, z - cz
        r = sqrt(_TINY + x * x + y * y + z * z)
        inverse = 1.0 / r
        store(block, _T + at, (r - edge) * rate if is_inside else edge * inverse)
        store(block, _NX + at, x * inverse)
        store(block, _NY + at, y * inverse)
        store(block, _NZ + at, z * inverse)
        store(block, _INVERSE + at, inverse)


@inlined
def _quintic(table: Array, at: int, powers: Vectors) -> tuple[Array, Array]:
    """A polynomial and its derivative, which is the sum of the tails of Σ aⱼ tʲ⁻¹.

    That takes half the products of Horner's rule, and many processors add in units of their own.
    """
    t, square, cube, fourth = powers
    slope = tail = fourth * element(table, at + 5)
    for j, power in ((4, cube), (3, square), (2, t)):
        tail = power * element(table, at + j) + tail
        slope += tail
    tail += element(table, at + 1)
    return t * tail + element(table, at), slope + tail


@inlined
def _first_term(table: Array, at: int, powers: Vectors) -> Vectors:
    """A sum over k by Horner's rule is held as its value and its derivatives in t and n_z."""
    value, slope = _quintic(table, at, powers)
    return value, slope, fill(0.0)


@inlined
def _next_term(sums: Vectors, table: Array, at: int, powers: Vectors, nz: Array) -> Vectors:
    value, slope = _quintic(table, at, powers)
    return sums[0] * nz + value, sums[1] * nz + slope, sums[2] * nz + sums[0]


@inlined
def _series(
    table: Array, slab: int, lmax: int, mmax: int, t: Array, nx: Array, ny: Array, nz: Array
) -> Vectors:
    """One slab's polynomial, and its derivatives in t, n_x, n_y and n_z."""
    at, stride = slab * POWERS, table.shape[1]
    powers = t, t * t, t * t * t, (t * t) * (t * t)
    c = _first_term(table, at, powers)
    for _ in range(lmax):
        at += stride
        c = _next_term(c, table, at, powers, nz)
    value, d_t, d_z = c
    d_x, d_y, real, imaginary = fill(0.0), fill(0.0), fill(1.0), fill(0.0)
    for m in range(1, mmax + 1):
        at, to_sine = at + stride, (lmax + 1 - m) * stride
        c, s = _first_term(table, at, powers), _first_term(table, at + to_sine, powers)
        for _ in range(lmax - m):
            at += stride
            c = _next_term(c, table, at, powers, nz)
            s = _next_term(s, table, at + to_sine, powers, nz)
        at += to_sine
        d_x += m * (c[0] * real + s[0] * imaginary)
        d_y += m * (s[0] * real - c[0] * imaginary)
        real, imaginary = real * nx - imaginary * ny, real * ny + imaginary * nx
        value = value + c[0] * real + s[0] * imaginary
        d_t = d_t + c[1] * real + s[1] * imaginary
        d_z = d_z + c[2] * real + s[2] * imaginary
    return value, d_t, d_x, d_y, d_z


@inlined
def _store_force(block: Array, at: int, series: Vectors) -> None:
    """Put Φ and the acceleration in place of t and n.

    `series` holds Φ, ∂Φ/∂r and ∂Φ/∂n, of which only the part across n exerts a force.
    """
    potential, d_r, d_x, d_y, d_z = series
    nx, ny, nz = load(block, _NX + at), load(block, _NY + at), load(block, _NZ + at)
    inverse = load(block, _INVERSE + at)
    outward = (d_x * nx + d_y * ny + d_z * nz) * inverse - d_r
    store(block, _T + at, potential)
    store(block, _NX + at, outward * nx - d_x * inverse)
    store(block, _NY + at, outward * ny - d_y * inverse)
    store(block, _NZ + at, outward * nz - d_z * inverse)


@kernel
def _fill_force(
    block: Array, table: Array, lmax: int, mmax: int, edges: Array, cell: int, count: int
) -> None:
    slabs = (lmax + 1) // POWERS + 1
    for at in range(0, count, WIDTH):
        t = load(block, _T + at)
        nx, ny, nz = load(block, _NX + at), load(block, _NY + at), load(block, _NZ + at)
        if cell < len(edges) - 1:
            value, d_r, d_x, d_y, d_z = _series(table, cell, lmax, mmax, t, nx, ny, nz)
            d_r *= 1 / (edges[cell + 1] - edges[cell])
        else:
            power, inverse = fill(1.0), load(block, _INVERSE + at)
            value = d_r = d_x = d_y = d_z = fill(0.0)
            for slab in range(slabs):
                part = _series(table, cell + slab, lmax, mmax, t, nx, ny, nz)
                value += power * part[0]
                d_r -= power * inverse * (t * part[1] + POWERS * slab * part[0])
                d_x, d_y, d_z = d_x + power * part[2], d_y + power * part[3], d_z + power * part[4]
                power *= (t * t * t) * (t * t * t)
        _store_force(block, at, (value, d_r, d_x, d_y, d_z))


@kernel
def add_force(
    table: Array,
    lmax: int,
    mmax: int,
    edges: Array,
    guesses: Array,
    squared_edges: Array,
    vacuum_only: bool,
    center: Array,
    positions: Array,
    accelerations: Array,
    potentials: Array,
) -> None:
    order, starts = sort_by_cell(positions, center, guesses, squared_edges)
    block, flat = aligned_zeros(_END), accelerations.reshape(-1)
    for cell in range(len(edges) - 1 if vacuum_only else 0, len(edges)):
        for first in range(starts[cell, 0], starts[cell, 1], _BLOCK):
            count = min(_BLOCK, starts[cell, 1] - first)
            _fill_polar(block, edges, cell, center, positions, order, first, count)
            _fill_force(block, table, lmax, mmax, edges, cell, count)
            for k in range(count):
                i = np.uint64(element(order, first + k))
                at = np.uint64(3) * i
                flat[at] += element(block, _NX + k)
                flat[at + np.uint64(1)] += element(block, _NY + k)
                flat[at + np.uint64(2)] += element(block, _NZ + k)
                potentials[i] += element(block, _T + k)


@inlined
def _add_polar_moments(
    moments: Array, slab: int, first: int, terms: int, block: Array, source: int, count: int
) -> None:
    """For each k, add Σ weight × n_zᵏ tʲ, with the weights in the row `source`."""
    for term in range(first + terms - 1, first - 1, -1):
        s0 = s1 = s2 = s3 = s4 = s5 = fill(0.0)
        for at in range(0, count, WIDTH):
            weight, t = load(block, source + at), load(block, _T + at)
            store(block, _RUNNING + at, weight * load(block, _NZ + at))
            square = load(block, _SQUARE + at)
            cubic = weight * load(block, _CUBE + at)
            s0 += weight
            s1 += weight * t
            s2 += weight * square
            s3 += cubic
            s4 += cubic * t
            s5 += cubic * square
        source, at = _RUNNING, term * moments.shape[1] + slab * POWERS
        store(moments, at, load_octet(moments, at) + totals((s0, s1, s2, s3, s4, s5)))


@inlined
def _add_moments(moments: Array, slab: int, lmax: int, mmax: int, block: Array, count: int) -> None:
    _add_polar_moments(moments, slab, 0, lmax + 1, block, _REAL, count)
    first = lmax + 1
    for m in range(1, mmax + 1):
        for at in range(0, count, WIDTH):
            real, imaginary = load(block, _REAL + at), load(block, _IMAGINARY + at)
            nx, ny = load(block, _NX + at), load(block, _NY + at)
            store(block, _REAL + at, real * nx - imaginary * ny)
            store(block, _IMAGINARY + at, real * ny + imaginary * nx)
        terms = lmax + 1 - m
        for source in (_REAL, _IMAGINARY):
            _add_polar_moments(moments, slab, first, terms, block, source, count)
            first += terms


@kernel
def deposit(
    moments: Array,
    lmax: int,
    mmax: int,
    edges: Array,
    guesses: Array,
    squared_edges: Array,
    vacuum_only: bool,
    center: Array,
    positions: Array,
    masses: Array,
) -> None:
    """Add Σ mass × (each monomial of the table) to `moments`: the transpose of `add_force`."""
    order, starts = sort_by_cell(positions, center, guesses, squared_edges)
    block, vacuum = aligned_zeros(_END), len(edges) - 1
    for slab in range(vacuum if vacuum_only else 0, vacuum + (lmax + 1) // POWERS + 1):
        cell = min(slab, vacuum)
        for first in range(starts[cell, 0], starts[cell, 1], _BLOCK):
            count = min(_BLOCK, starts[cell, 1] - first)
            _fill_polar(block, edges, cell, center, positions, order, first, count)
            for at in range(0, count, WIDTH):
                t, weight = load(block, _T + at), gather(masses, order, first + at)
                for _ in range(POWERS * (slab - cell)):
                    weight *= t
                store(block, _SQUARE + at, t * t)
                store(block, _CUBE + at, t * t * t)
                store(block, _REAL + at, weight)
                store(block, _IMAGINARY + at, fill(0.0))
                for ahead in range(first + at, first + at + WIDTH, 8):
                    fetch_next_chunk(positions, masses, ahead)
            store(block, _REAL + count, fill(0.0))  # the padding weighs nothing
            _add_moments(moments, slab, lmax, mmax, block, count)
