"""Deposit and force kernels of a spherical expansion, in single or double precision.

With n = x/r, the potential in one radial cell is a polynomial:

    Φ = Σ table[term, slab, j] tʲ n_zᵏ {Re, Im}(n_x + i n_y)ᵐ,        j = 0…5

Terms run over m upward, then Re and Im, then k downward from lmax − m. `even_m` drops the terms
with odd m, and `even_l` those with odd k + m. In a cell t goes from 0 to 1, and the slab is the
cell's number. Beyond the last edge t = edge/r, and each further slab holds six more powers of t.

Particles are sorted by cell, so that the table values are the same across a vector of particles.
They are worked on a page at a time. Lengths are in the placement's unit, and the table's values in
`gain`. The kernels work in the precision of the cell finder's `limits`.
"""

import numpy as np

from ..support.jit import inlined
from ..support.lanes import (
    accumulate,
    element,
    fill,
    lanes,
    load,
    put,
    sqrt,
    store,
    tiny,
    where_less,
)
from ..support.numerics import Array
from ..support.shuffles import gather_quads, look_up_rows, totals, unzip_quads, zip_quads
from ..support.stages import Batch, scratch, stage
from .cell_kernels import fill_cells, within
from .page_kernels import PAGE, clear, close_pages, ready_page, sort_block, sorter_in
from .row_kernels import (
    BLOCK,
    SURVEY,
    WORK,
    Placement,
    add_field,
    count_left_out,
    fetch_eight,
    local,
    settled,
)

Vectors = tuple[Array, ...]
# lmax, mmax, and the steps in l and in m, which are 1 or 2.
Harmonics = tuple[int, int, int, int]
# With them the cells' edges, and their finder.
Cells = tuple[Harmonics, Array, Array, Array]
# The flat sums, the length of a term's row in them, and the unit of mass.
Moments = tuple[Array, int, float]

POWERS = 6

_ROW = PAGE + 16
_T, _NX, _NY, _NZ, _INVERSE = range(0, 5 * _ROW, _ROW)
# The force and the deposit use the remaining rows each in its own way.
_VALUE, _D_T, _D_X, _D_Y, _D_Z = range(5 * _ROW, 10 * _ROW, _ROW)
_REAL, _IMAGINARY, _RUNNING, _STEP = range(5 * _ROW, 9 * _ROW, _ROW)
_SQUARE, _CUBE, _FOURTH, _FIFTH = range(9 * _ROW, 13 * _ROW, _ROW)


@inlined
def _radius(x: Array, y: Array, z: Array, like: Array) -> Array:
    """It is never quite zero, so that at the origin n = 0 and Φ/r keeps its limit."""
    return sqrt(tiny(like) * tiny(like) + x * x + y * y + z * z)


@inlined
def _fill_polar(
    block: Array, edges: Array, cell: int, quads: Array, first: int, count: int
) -> None:
    """t, n, 1/r and the mass."""
    edge, is_inside = element(edges, cell), cell < len(edges) - 1
    rate = 1 / (element(edges, cell + 1) - edge) if is_inside else 0.0
    for at in range(0, count, lanes(block)):
        x, y, z, mass = unzip_quads(quads, first + 4 * at)
        r = _radius(x, y, z, block)
        inverse = 1.0 / r
        store(block, _T + at, (r - edge) * rate if is_inside else edge * inverse)
        store(block, _NX + at, x * inverse)
        store(block, _NY + at, y * inverse)
        store(block, _NZ + at, z * inverse)
        store(block, _INVERSE + at, inverse)
        store(block, _REAL + at, mass)


@inlined
def _quintic(table: Array, at: int, powers: Vectors) -> tuple[Array, Array]:
    """A polynomial and its derivative, which is the sum of the tails of Σ aⱼ tʲ⁻¹.

    That takes half the products of Horner's rule, and many processors add in units of their own.
    """
    t, square, cube, fourth = powers
    slope = tail = fourth * element(table, at + 5)
    tail = cube * element(table, at + 4) + tail
    slope += tail
    tail = square * element(table, at + 3) + tail
    slope += tail
    tail = t * element(table, at + 2) + tail
    slope += tail
    tail += element(table, at + 1)
    return t * tail + element(table, at), slope + tail


@inlined
def _first_term(table: Array, at: int, powers: Vectors) -> Vectors:
    """A sum over powers of u by Horner's rule is held as its value and its slopes in t and u."""
    value, slope = _quintic(table, at, powers)
    return value, slope, fill(table, 0.0)


@inlined
def _next_term(sums: Vectors, table: Array, at: int, powers: Vectors, u: Array) -> Vectors:
    value, slope = _quintic(table, at, powers)
    return sums[0] * u + value, sums[1] * u + slope, sums[2] * u + sums[0]


@inlined
def _terms(harmonics: Harmonics, m: int) -> int:
    """How many powers of n_z go with m."""
    return (harmonics[0] - m >> harmonics[2] - 1) + 1


@inlined
def _in_nz(sums: Vectors, nz: Array, m: int) -> Vectors:
    """With even l the sums were in n_z², and an odd m has a factor n_z besides."""
    value, d_t, d_z = sums[0], sums[1], sums[2] * (nz + nz)
    return (value * nz, d_t * nz, d_z * nz + value) if m & 1 else (value, d_t, d_z)


@inlined
def _series(table: Array, slab: int, harmonics: Harmonics, block: Array, lane: int) -> Vectors:
    """One slab's polynomial, and its derivatives in t, n_x, n_y and n_z."""
    t, nx, ny = load(block, _T + lane), load(block, _NX + lane), load(block, _NY + lane)
    nz, even_l = load(block, _NZ + lane), harmonics[2] == 2
    at, stride, u = slab * POWERS, table.shape[1], nz * nz if even_l else nz
    powers = t, t * t, t * t * t, (t * t) * (t * t)
    c = _first_term(table, at, powers)
    for _ in range(_terms(harmonics, 0) - 1):
        at += stride
        c = _next_term(c, table, at, powers, u)
    value, d_t, d_z = _in_nz(c, nz, 0) if even_l else c
    d_x = d_y = imaginary = fill(table, 0.0)
    real = fill(table, 1.0)
    for m in range(1, harmonics[1] + 1):
        lower = real, imaginary
        real, imaginary = real * nx - imaginary * ny, real * ny + imaginary * nx
        if m & harmonics[3] - 1:
            continue
        terms = _terms(harmonics, m)
        at, to_sine = at + stride, terms * stride
        c, s = _first_term(table, at, powers), _first_term(table, at + to_sine, powers)
        for _ in range(terms - 1):
            at += stride
            c = _next_term(c, table, at, powers, u)
            s = _next_term(s, table, at + to_sine, powers, u)
        at += to_sine
        if even_l:
            c, s = _in_nz(c, nz, m), _in_nz(s, nz, m)
        d_x += m * (c[0] * lower[0] + s[0] * lower[1])
        d_y += m * (s[0] * lower[0] - c[0] * lower[1])
        value = value + c[0] * real + s[0] * imaginary
        d_t = d_t + c[1] * real + s[1] * imaginary
        d_z = d_z + c[2] * real + s[2] * imaginary
    return value, d_t, d_x, d_y, d_z


@inlined
def _fill_series(
    block: Array,
    table: Array,
    harmonics: Harmonics,
    cell: int,
    slabs: int,
    count: int,
    batch: Batch,
    done: int,
) -> None:
    """Meanwhile, what comes after this survey is fetched, from the row `done` on."""
    for slab in range(slabs):
        for at in range(0, count, lanes(block)):
            for more in range(0, lanes(block), 8):
                fetch_eight(batch, done + at + more, SURVEY)
            value, d_t, d_x, d_y, d_z = _series(table, cell + slab, harmonics, block, at)
            if slab:
                lower = t = load(block, _T + at)
                for _ in range(POWERS * slab - 2):
                    lower *= t
                d_t = load(block, _D_T + at) + lower * (t * d_t + POWERS * slab * value)
                value = load(block, _VALUE + at) + lower * t * value
                d_x = load(block, _D_X + at) + lower * t * d_x
                d_y = load(block, _D_Y + at) + lower * t * d_y
                d_z = load(block, _D_Z + at) + lower * t * d_z
            store(block, _VALUE + at, value)
            store(block, _D_T + at, d_t)
            store(block, _D_X + at, d_x)
            store(block, _D_Y + at, d_y)
            store(block, _D_Z + at, d_z)


@inlined
def _store_force(
    block: Array, edges: Array, cell: int, quads: Array, first: int, count: int
) -> None:
    """Put the acceleration and Φ in place of the quads. Only the part of ∂Φ/∂n across n pulls."""
    is_inside = cell < len(edges) - 1
    rate = 1 / (element(edges, cell + 1) - element(edges, cell)) if is_inside else 0.0
    for at in range(0, count, lanes(block)):
        nx, ny, nz = load(block, _NX + at), load(block, _NY + at), load(block, _NZ + at)
        d_x, d_y, d_z = load(block, _D_X + at), load(block, _D_Y + at), load(block, _D_Z + at)
        d_t, inverse = load(block, _D_T + at), load(block, _INVERSE + at)
        inward = d_t * rate if is_inside else 0.0 - d_t * load(block, _T + at) * inverse
        outward = (d_x * nx + d_y * ny + d_z * nz) * inverse - inward
        pull = outward * nx - d_x * inverse, outward * ny - d_y * inverse
        force = pull[0], pull[1], outward * nz - d_z * inverse, load(block, _VALUE + at)
        zip_quads(quads, first + 4 * at, force)


@inlined
def _slabs(harmonics: Harmonics, edges: Array, cell: int) -> int:
    return 1 if cell < len(edges) - 1 else (harmonics[0] + 1) // POWERS + 1


@stage
def add_force(
    table: Array,
    gain: Array,
    factor: float,
    cells: Cells,
    placement: Placement,
    start: int,
    only_left_out: bool,
    batch: Batch,
) -> None:
    """The survey finds the field. What a disk has left out is done block by block."""
    harmonics, edges, entries, limits = cells
    if only_left_out and not count_left_out(batch):
        return
    frame, sorter = (
        settled(placement, limits, batch),
        sorter_in(batch.room, start, len(edges), limits),
    )
    first_place = 0 if only_left_out else batch.at % SURVEY
    block = scratch(batch.room, WORK, limits)
    if batch.is_survey or only_left_out:
        if not first_place:
            clear(sorter, len(edges))
        sort_block(sorter, frame, entries, limits, 0, only_left_out, first_place, batch)
        if batch.is_last or first_place + BLOCK == SURVEY or only_left_out:
            close_pages(sorter, len(edges))
            done = batch.first - first_place
            for number in range(element(sorter.pages, 0)):
                first, cell, count = ready_page(sorter, number)
                _fill_polar(block, edges, cell, sorter.quads, first, count)
                slabs = _slabs(harmonics, edges, cell)
                _fill_series(block, table, harmonics, cell, slabs, count, batch, done)
                done += count
                _store_force(block, edges, cell, sorter.quads, first, count)
    for at in range(0, 0 if batch.is_survey else batch.count, lanes(block)):
        x, y, z, potential = gather_quads(sorter.quads, 0, sorter.places, first_place + at)
        add_field(batch, at, frame, (x, y, z), potential, factor * element(gain, 0))


@stage
def add_monopole_force(
    table: Array, gain: float, entries: Array, limits: Array, placement: Placement, batch: Batch
) -> None:
    """`add_force` for lmax = 0, where sorting would cost more than it saves.

    A row of `table` holds a cell's six coefficients, its inner edge, and dt/dr or 0 in the vacuum.
    """
    frame, count = settled(placement, limits, batch), batch.count
    block, rows = scratch(batch.room, WORK, limits), scratch(batch.room, WORK + _D_T, np.uint32)
    for at in range(0, count, lanes(block)):
        x, y, z = local(batch.room, at, frame, block)
        store(block, _NX + at, x)
        store(block, _NY + at, y)
        store(block, _NZ + at, z)
        store(block, _T + at, within(x * x + y * y + z * z, limits))
        r = _radius(x, y, z, block)
        store(block, _VALUE + at, r)
        store(block, _INVERSE + at, 1.0 / r)
    fill_cells(rows, 0, block, _T, count, entries)
    for at in range(0, count, lanes(block)):
        r, inverse = load(block, _VALUE + at), load(block, _INVERSE + at)
        a0, a1, a2, a3, a4, a5, edge, rate = look_up_rows(table, rows, at)
        t = where_less(0.0, rate, (r - edge) * rate, edge * inverse)
        value = a5 * t + a4
        slope = a5 * t + value
        for coefficient in (a3, a2, a1):
            value = value * t + coefficient
            slope = slope * t + value
        store(block, _T + at, slope * where_less(0.0, rate, 0.0 - rate, t * inverse) * inverse)
        store(block, _VALUE + at, value * t + a0)
    for at in range(0, count, lanes(block)):  # short loops overlap better than a long one
        x, y, z = load(block, _NX + at), load(block, _NY + at), load(block, _NZ + at)
        pull, value = load(block, _T + at), load(block, _VALUE + at)
        add_field(batch, at, frame, (pull * x, pull * y, pull * z), value, gain)


@inlined
def _with_powers(sums: Vectors, weight: Array, block: Array, lane: int) -> Vectors:
    """sums + weight × tʲ"""
    a, b = sums[1] + weight * load(block, _T + lane), sums[2] + weight * load(block, _SQUARE + lane)
    c = sums[3] + weight * load(block, _CUBE + lane)
    d = sums[4] + weight * load(block, _FOURTH + lane)
    return sums[0] + weight, a, b, c, d, sums[5] + weight * load(block, _FIFTH + lane)


@inlined
def _add_polar_moments(
    moments: Moments, at: int, terms: int, block: Array, source: int, count: int
) -> None:
    """For each k, add Σ weight × n_zᵏ tʲ, with the weights in the row `source`.

    Two terms at a time share their loads, and still fit into sixteen registers.
    """
    (sums, stride, mass), zero = moments, fill(block, 0.0)
    zeros: Vectors = zero, zero, zero, zero, zero, zero
    for term in range(terms - 1, 0, -2):
        first = second = zeros
        for lane in range(0, count, lanes(block)):
            weight, step = load(block, source + lane), load(block, _STEP + lane)
            first = _with_powers(first, weight, block, lane)
            second = _with_powers(second, weight * step, block, lane)
            if term > 1:
                store(block, _RUNNING + lane, weight * step * step)
        source = _RUNNING
        accumulate(sums, at + term * stride, totals(first), mass)
        accumulate(sums, at + (term - 1) * stride, totals(second), mass)
    if terms & 1:
        last = zeros
        for lane in range(0, count, lanes(block)):
            last = _with_powers(last, load(block, source + lane), block, lane)
        accumulate(sums, at, totals(last), mass)


@inlined
def _add_moments(
    moments: Moments, slab: int, harmonics: Harmonics, block: Array, count: int
) -> None:
    at = slab * POWERS
    for m in range(harmonics[1] + 1):
        for lane in range(0, count if m else 0, lanes(block)):
            real, imaginary = load(block, _REAL + lane), load(block, _IMAGINARY + lane)
            nx, ny = load(block, _NX + lane), load(block, _NY + lane)
            store(block, _REAL + lane, real * nx - imaginary * ny)
            store(block, _IMAGINARY + lane, real * ny + imaginary * nx)
        if m & harmonics[3] - 1:
            continue
        terms = _terms(harmonics, m)
        for row in range(_REAL, _RUNNING if m else _IMAGINARY, _ROW):
            source = _RUNNING if m & harmonics[2] - 1 else row
            for lane in range(0, count if source == _RUNNING else 0, lanes(block)):
                store(block, source + lane, load(block, row + lane) * load(block, _NZ + lane))
            _add_polar_moments(moments, at, terms, block, source, count)
            at += terms * moments[1]


@stage
def deposit(
    weights: int,
    place: int,
    length: int,
    cells: Cells,
    placement: Placement,
    start: int,
    only_left_out: bool,
    batch: Batch,
) -> None:
    """Add Σ weight × (each monomial of the table) to the sums: the transpose of `add_force`."""
    harmonics, edges, entries, limits = cells
    sorter = sorter_in(batch.room, start, len(edges), limits)
    if not batch.at:
        clear(sorter, len(edges))
    if not only_left_out or count_left_out(batch):
        frame = settled(placement, limits, batch)
        sort_block(sorter, frame, entries, limits, weights, only_left_out, 0, batch)
    if batch.is_last:
        close_pages(sorter, len(edges))
    block = scratch(batch.room, WORK, limits)
    moments = scratch(batch.sums, place, np.float64), length, batch.mass_unit
    for number in range(element(sorter.pages, 0)):
        first, cell, count = ready_page(sorter, number)
        for slab in range(_slabs(harmonics, edges, cell)):
            _fill_polar(block, edges, cell, sorter.quads, first, count)
            for at in range(0, count, lanes(block)):
                t, nz = load(block, _T + at), load(block, _NZ + at)
                for _power in range(POWERS * slab):
                    store(block, _REAL + at, load(block, _REAL + at) * t)
                store(block, _SQUARE + at, t * t)
                store(block, _CUBE + at, t * t * t)
                store(block, _FOURTH + at, (t * t) * (t * t))
                store(block, _FIFTH + at, (t * t) * (t * t * t))
                store(block, _STEP + at, nz * nz if harmonics[2] == 2 else nz)
                store(block, _IMAGINARY + at, fill(block, 0.0))
            store(block, _REAL + count, fill(block, 0.0))  # the padding weighs nothing
            _add_moments(moments, cell + slab, harmonics, block, count)
    put(sorter.pages, 0, 0)
