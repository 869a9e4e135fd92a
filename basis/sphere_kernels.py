"""Deposit and force kernels of a spherical expansion.

With n = x/r, the potential in one radial cell is a polynomial:

    Φ = Σ table[slab, term, j] tʲ n_zᵏ {Re, Im}(n_x + i n_y)ᵐ,        j = 0…5

Terms run over m upward, then Re and Im, then k downward from lmax − m. In a cell t goes from 0
to 1, and the slab is the cell's number. Beyond the last edge t = edge/r, and each further slab
holds the next six powers of t.

Particles are sorted by cell, so that the table values are the same across a vector of particles.
"""

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import WIDTH, element, fill, load, sqrt, store, total
from ..support.numerics import Array
from .cell_kernels import find_cell

POWERS = 6
# Added to r², so that at the origin n = 0 and Φ/r keeps its limit.
_TINY = 1e-200


@kernel
def _sort_by_cell(
    positions: Array, center: Array, edges: Array, guesses: Array, squared_edges: Array
) -> tuple[Array, Array, Array]:
    """Rows x, y, z and a spare row, in cell order; each cell's start; each particle's slot.

    Cells are padded to whole vectors, with points on their inner edge.
    """
    count = len(positions)
    cx, cy, cz = center[0], center[1], center[2]
    slots = np.empty(count, np.uint32)
    ends = np.zeros(len(edges), np.uint32)
    for i in range(count):
        x, y, z = positions[i, 0] - cx, positions[i, 1] - cy, positions[i, 2] - cz
        cell = np.uint32(find_cell(x * x + y * y + z * z, guesses, squared_edges))
        slots[i] = cell
        ends[cell] += 1

    starts = np.zeros(len(edges) + 1, np.int64)
    for c in range(len(edges)):
        starts[c + 1] = starts[c] + (ends[c] + WIDTH - 1) // WIDTH * WIDTH
        ends[c] = starts[c]
    rows = np.empty((4, starts[-1]))
    for c in range(len(edges)):
        if starts[c + 1] > starts[c]:
            last = starts[c + 1] - WIDTH
            store(rows, last, fill(edges[c]))
            for row in range(1, 4):
                store(rows, row * rows.shape[1] + last, fill(0.0))

    for i in range(count):
        cell = slots[i]
        slot = ends[cell]
        ends[cell] = slot + 1
        slots[i] = slot
        rows[0, slot] = positions[i, 0] - cx
        rows[1, slot] = positions[i, 1] - cy
        rows[2, slot] = positions[i, 2] - cz
    return rows, starts, slots


@inlined
def _polar(rows: Array, at: int) -> tuple[Array, Array, Array, Array, Array]:
    """r, 1/r and the unit vector."""
    stride = rows.shape[1]
    x, y, z = load(rows, at), load(rows, stride + at), load(rows, 2 * stride + at)
    r = sqrt(_TINY + x * x + y * y + z * z)
    inverse = 1.0 / r
    return r, inverse, x * inverse, y * inverse, z * inverse


@inlined
def _quintic(table: Array, at: int, t: Array) -> tuple[Array, Array]:
    """A polynomial and its derivative, by Horner's rule."""
    slope = fill(element(table, at + POWERS - 1))
    value = slope * t + element(table, at + POWERS - 2)
    for j in range(POWERS - 3, -1, -1):
        slope = slope * t + value
        value = value * t + element(table, at + j)
    return value, slope


@inlined
def _polar_series(
    table: Array, at: int, terms: int, t: Array, nz: Array
) -> tuple[Array, Array, Array]:
    """The sum over k for one m, and its derivatives in t and n_z."""
    value, d_t = _quintic(table, at, t)
    d_z = fill(0.0)
    for k in range(1, terms):
        next_value, next_slope = _quintic(table, at + k * POWERS, t)
        d_z = d_z * nz + value
        value = value * nz + next_value
        d_t = d_t * nz + next_slope
    return value, d_t, d_z


@inlined
def _series(
    table: Array, slab: int, lmax: int, mmax: int, t: Array, nx: Array, ny: Array, nz: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """One slab's polynomial, and its derivatives in t, n_x, n_y and n_z."""
    at = slab * table.shape[1] * POWERS
    value, d_t, d_z = _polar_series(table, at, lmax + 1, t, nz)
    at += (lmax + 1) * POWERS
    d_x, d_y, real, imaginary = fill(0.0), fill(0.0), fill(1.0), fill(0.0)
    for m in range(1, mmax + 1):
        terms = lmax + 1 - m
        c, c_t, c_z = _polar_series(table, at, terms, t, nz)
        s, s_t, s_z = _polar_series(table, at + terms * POWERS, terms, t, nz)
        at += 2 * terms * POWERS
        d_x += m * (c * real + s * imaginary)
        d_y += m * (s * real - c * imaginary)
        real, imaginary = real * nx - imaginary * ny, real * ny + imaginary * nx
        value = value + c * real + s * imaginary
        d_t = d_t + c_t * real + s_t * imaginary
        d_z = d_z + c_z * real + s_z * imaginary
    return value, d_t, d_x, d_y, d_z


@inlined
def _store_force(
    rows: Array,
    at: int,
    inverse_r: Array,
    n: tuple[Array, Array, Array],
    series: tuple[Array, Array, Array, Array, Array],
) -> None:
    """`series` holds Φ, ∂Φ/∂r and ∂Φ/∂n, of which only the part across n exerts a force."""
    potential, d_r, d_x, d_y, d_z = series
    outward = (d_x * n[0] + d_y * n[1] + d_z * n[2]) * inverse_r - d_r
    stride = rows.shape[1]
    store(rows, at, outward * n[0] - d_x * inverse_r)
    store(rows, stride + at, outward * n[1] - d_y * inverse_r)
    store(rows, 2 * stride + at, outward * n[2] - d_z * inverse_r)
    store(rows, 3 * stride + at, potential)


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
    rows, starts, slots = _sort_by_cell(positions, center, edges, guesses, squared_edges)
    vacuum = len(edges) - 1
    if vacuum_only:
        for row in range(4):
            for at in range(0, starts[vacuum], WIDTH):
                store(rows, row * rows.shape[1] + at, fill(0.0))
    for cell in range(0 if vacuum_only else vacuum):
        rate = 1 / (edges[cell + 1] - edges[cell])
        for at in range(starts[cell], starts[cell + 1], WIDTH):
            r, inverse, nx, ny, nz = _polar(rows, at)
            t = (r - edges[cell]) * rate
            value, d_t, d_x, d_y, d_z = _series(table, cell, lmax, mmax, t, nx, ny, nz)
            _store_force(rows, at, inverse, (nx, ny, nz), (value, d_t * rate, d_x, d_y, d_z))

    for at in range(starts[vacuum], starts[vacuum + 1], WIDTH):
        r, inverse, nx, ny, nz = _polar(rows, at)
        t, power = edges[vacuum] * inverse, fill(1.0)
        value = d_r = d_x = d_y = d_z = fill(0.0)
        for slab in range(vacuum, len(table)):
            part = _series(table, slab, lmax, mmax, t, nx, ny, nz)
            value += power * part[0]
            d_r -= power * inverse * (t * part[1] + POWERS * (slab - vacuum) * part[0])
            d_x, d_y, d_z = d_x + power * part[2], d_y + power * part[3], d_z + power * part[4]
            power *= (t * t * t) * (t * t * t)
        _store_force(rows, at, inverse, (nx, ny, nz), (value, d_r, d_x, d_y, d_z))

    for i in range(len(positions)):
        slot = slots[i]
        accelerations[i, 0] += rows[0, slot]
        accelerations[i, 1] += rows[1, slot]
        accelerations[i, 2] += rows[2, slot]
        potentials[i] += rows[3, slot]


# Rows of the deposit's scratch block, which is small enough to stay in the fastest cache.
_BLOCK = 32 * WIDTH
_T, _NX, _NY, _NZ, _REAL, _IMAGINARY, _RUNNING = (row * _BLOCK for row in range(7))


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
            s0 += weight
            s1 += weight * t
            weight *= t * t
            s2 += weight
            s3 += weight * t
            weight *= t * t
            s4 += weight
            s5 += weight * t
        source = _RUNNING
        for j, lanes in enumerate((s0, s1, s2, s3, s4, s5)):
            moments[slab, term, j] += total(lanes)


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
    rows, starts, slots = _sort_by_cell(positions, center, edges, guesses, squared_edges)
    for i in range(len(positions)):
        rows[3, slots[i]] = masses[i]
    block = np.empty(_RUNNING + _BLOCK)
    vacuum = len(edges) - 1
    for slab in range(vacuum if vacuum_only else 0, len(moments)):
        cell = min(slab, vacuum)
        rate = 1 / (edges[cell + 1] - edges[cell]) if cell < vacuum else 0.0
        for first in range(starts[cell], starts[cell + 1], _BLOCK):
            count = min(_BLOCK, starts[cell + 1] - first)
            for at in range(0, count, WIDTH):
                r, inverse, nx, ny, nz = _polar(rows, first + at)
                t = (r - edges[cell]) * rate if cell < vacuum else edges[cell] * inverse
                weight = load(rows, 3 * rows.shape[1] + first + at)
                for _ in range(POWERS * (slab - cell)):
                    weight *= t
                store(block, _T + at, t)
                store(block, _NX + at, nx)
                store(block, _NY + at, ny)
                store(block, _NZ + at, nz)
                store(block, _REAL + at, weight)
                store(block, _IMAGINARY + at, fill(0.0))
            _add_moments(moments, slab, lmax, mmax, block, count)
