"""Deposit and force kernels of a disk expansion, in single or double precision.

    Φ = Σ Bᵢ(R) Bⱼ(|z|) (plain[node] + Σ waves[node, k] {cos φ, sin φ, cos 2φ, …}[k])

Four cubic B-splines meet each cell in R and in z. Each side of the plane has its own table of
nodes (i, j), which starts one node across the plane. The waves come in quads of two m each,
and those in octets. The sums over nodes are vectorized across an octet, and all else across
particles.

A row of an axis's table describes a cell: its inner edge, the inverse of its width, and with t
running from 0 to 1 across it, the numbers a, b and c₀ … c₃ in

    B₀ = a (1 − t)³,        B₂ + B₃ = Σ cₖ tᵏ,        B₃ = b t³,        B₀ + B₁ + B₂ + B₃ = 1.

Lengths are in the placement's unit, and the tables' values in `gain`. The kernels work in the
precision of the axes. They leave out the particles outside the sphere that fits the grid, and list
them for the stage of the vacuum, which comes next.
"""

from typing import Any

import numpy as np

from ..support.jit import inlined
from ..support.lanes import (
    absolute,
    accumulate,
    element,
    fill,
    lanes,
    load,
    load_octet,
    load_octets,
    load_quad,
    load_shifted,
    prefetch,
    put,
    sqrt,
    store,
    tiny,
    where_less,
)
from ..support.numerics import Array
from ..support.shuffles import (
    first_octet,
    gather_quads,
    look_up_rows,
    octet_times,
    quad_times,
    spread_octets,
    total,
    trade_octets,
    zip_octets,
    zip_quads,
)
from ..support.stages import Batch, scratch, stage
from .block_kernels import whole_vectors
from .cell_kernels import fill_cells, within
from .node_kernels import Layout, fold, stored_quads
from .row_kernels import BLOCK, LEFT_OUT, WORK, Placement, Settled, add_field, local, settled

Vectors = tuple[Array, ...]
# The table of the cells, and their finder.
Axis = tuple[Array, Array, Array]

# A block of particles has these rows. _REAL and _IMAGINARY hold e^(imφ) as m advances.
_INSIDE, _R, _Z, _R_KEY, _Z_KEY, _INVERSE, _COS, _SIN = range(0, 8 * BLOCK, BLOCK)
_REAL, _IMAGINARY, _VALUE, _D_R, _D_Z, _D_PHI = range(8 * BLOCK, 14 * BLOCK, BLOCK)
# Then come six rows of weights for each axis, and room for four octets for each particle.
_ACROSS, _UP, _OCTETS = range(14 * BLOCK, 27 * BLOCK, 6 * BLOCK)
_ROOM = 32
_END = _OCTETS + _ROOM * BLOCK
# A block's offsets into the tables of the two axes, and into a table of a quad for each node.
_RADIAL_CELL, _VERTICAL_CELL, _NODE, _OFFSETS = range(0, 4 * BLOCK, BLOCK)


@inlined
def _fill_geometry(
    block: Array, frame: Settled, radial: Axis, vertical: Axis, batch: Batch
) -> None:
    """Those that lie outside are listed, and put at the origin with a weight of zero."""
    outside, size = fill(block, 0), element(radial[0], radial[0].size - 8)
    for at in range(0, batch.count, lanes(block)):
        x, y, z = local(batch.room, at, frame, block)
        square = x * x + y * y + z * z
        # The shift in x gives φ = 0 on the axis, where Φ/R then keeps its limit.
        x = where_less(square, size * size, x, 0.0) + tiny(block)
        y, z = where_less(square, size * size, y, 0.0), where_less(square, size * size, z, 0.0)
        R, inside = sqrt(x * x + y * y), where_less(square, size * size, 1.0, 0.0)
        inverse = 1.0 / R
        outside += 1.0 - inside
        store(block, _INSIDE + at, inside)
        store(block, _R + at, R)
        store(block, _Z + at, z)
        store(block, _R_KEY + at, within(R, radial[2]))
        store(block, _Z_KEY + at, within(absolute(z), vertical[2]))
        store(block, _INVERSE + at, inverse)
        store(block, _COS + at, x * inverse)
        store(block, _SIN + at, y * inverse)
    listed, found = scratch(batch.room, LEFT_OUT, np.uint32), 0
    for p in range(batch.count if total(outside) > 0 else 0):
        put(listed, 1 + found, p)
        found += element(block, _INSIDE + p) == 0
    put(listed, 0, found)


@inlined
def _fill_offsets(
    offsets: Array, block: Array, count: int, layout: Layout, radial: Axis, vertical: Axis
) -> None:
    fill_cells(offsets, _RADIAL_CELL, block, _R_KEY, count, radial[1])
    fill_cells(offsets, _VERTICAL_CELL, block, _Z_KEY, count, vertical[1])
    for p in range(count):
        i, j = element(offsets, _RADIAL_CELL + p), element(offsets, _VERTICAL_CELL + p)
        lower_side = 4 * layout[1] if element(block, _Z + p) < 0 else 0
        put(offsets, _NODE + p, lower_side + (np.uint32(i * layout[0] + j) << 2))


@inlined
def _tail_sums(value: Array, table: Array, offsets: Array, at: int) -> Vectors:
    """B₁ + B₂ + B₃, B₂ + B₃ and B₃, which weigh the steps from node to node; then their slopes."""
    edge, rate, a, b, c0, c1, c2, c3 = look_up_rows(table, offsets, at)
    t = (value - edge) * rate
    u = 1.0 - t
    first = (1.0 - a) + a * t * (1.0 + u + u * u)  # exact near the axis, where a = 1
    inner = c3 * t + c2
    middle = inner * t + c1
    slope = (c3 * t + inner) * t + middle
    steep = 3.0 * rate
    return (
        first,
        middle * t + c0,
        b * t * (t * t),
        steep * a * (u * u),
        rate * slope,
        steep * b * (t * t),
    )


@inlined
def _fill_weights(block: Array, offsets: Array, count: int, radial: Axis, vertical: Axis) -> None:
    for axis in range(2):
        table, row = (vertical[0], _UP) if axis else (radial[0], _ACROSS)
        for at in range(0, count, lanes(block)):
            value = absolute(load(block, _R + axis * BLOCK + at))
            weights = _tail_sums(value, table, offsets, axis * BLOCK + at)
            for k in range(6):
                store(block, row + k * BLOCK + at, weights[k])


@inlined
def _three(block: Array, at: int) -> Vectors:
    return load(block, at), load(block, at + BLOCK), load(block, at + 2 * BLOCK)


@inlined
def _three_of_one(block: Array, at: int) -> tuple[float, float, float]:
    return element(block, at), element(block, at + BLOCK), element(block, at + 2 * BLOCK)


@inlined
def _interpolated(start: Array, steps: Vectors, weights: Any, slopes: Any) -> tuple[Array, Array]:
    """Value and slope, from the first of four nodes and the steps to the others."""
    value = start + steps[0] * weights[0] + steps[1] * weights[1] + steps[2] * weights[2]
    return value, steps[0] * slopes[0] + steps[1] * slopes[1] + steps[2] * slopes[2]


@inlined
def _through(a: Array, b: Array, c: Array, d: Array, weights: Any, slopes: Any) -> Vectors:
    return _interpolated(a, (b - a, c - b, d - c), weights, slopes)


@inlined
def _plain_column(plain: Array, start: int, offsets: Array, block: Array, at: int) -> Vectors:
    node = gather_quads(plain, start, offsets, _NODE + at)
    up = _three(block, _UP + at), _three(block, _UP + 3 * BLOCK + at)
    return _interpolated(node[0], node[1:], *up)


@inlined
def _fill_plain_force(block: Array, offsets: Array, count: int, plain: Array, height: int) -> None:
    for at in range(0, count, lanes(block)):
        a = _plain_column(plain, 0, offsets, block, at)
        b = _plain_column(plain, 4 * height, offsets, block, at)
        c = _plain_column(plain, 8 * height, offsets, block, at)
        d = _plain_column(plain, 12 * height, offsets, block, at)
        across = _three(block, _ACROSS + at), _three(block, _ACROSS + 3 * BLOCK + at)
        value, d_R = _through(a[0], b[0], c[0], d[0], *across)
        store(block, _VALUE + at, value)
        store(block, _D_R + at, d_R)
        store(block, _D_Z + at, _through(a[1], b[1], c[1], d[1], *across)[0])
        store(block, _D_PHI + at, fill(block, 0.0))
        store(block, _REAL + at, fill(block, 1.0))
        store(block, _IMAGINARY + at, fill(block, 0.0))


@inlined
def _across(waves: Array, at: int, stride: int, block: Array, p: int) -> Vectors:
    """Sixteen numbers of a column of nodes, at one particle's R, and their slopes in R."""
    a, b = load_octets(waves, at), load_octets(waves, at + stride)
    c, d = load_octets(waves, at + 2 * stride), load_octets(waves, at + 3 * stride)
    weights = _three_of_one(block, _ACROSS + p), _three_of_one(block, _ACROSS + 3 * BLOCK + p)
    return _through(a, b, c, d, *weights)


@inlined
def _fill_octets(
    block: Array, offsets: Array, count: int, waves: Array, start: int, height: int, batch: Batch
) -> None:
    """Each particle's octet of amplitudes, and their slopes in R and z."""
    for p in range(count):
        prefetch(batch.positions, 3 * (batch.first + BLOCK + p))
        at = start + 2 * element(offsets, _NODE + p)
        a, b = trade_octets(*_across(waves, at, 8 * height, block, p))
        c, d = trade_octets(*_across(waves, at + 16, 8 * height, block, p))
        up = _three_of_one(block, _UP + p), _three_of_one(block, _UP + 3 * BLOCK + p)
        value_and_d_R, d_z = _through(a, b, c, d, *up)
        store(block, _OCTETS + _ROOM * p, value_and_d_R)
        store(block, _OCTETS + _ROOM * p + 16, first_octet(d_z))


@inlined
def _next_waves(block: Array, at: int, step: int) -> Vectors:
    """cos mφ and sin mφ for the next two m."""
    cos, sin = load(block, _COS + at), load(block, _SIN + at)
    if step == 2:
        cos, sin = cos * cos - sin * sin, 2.0 * cos * sin
    real, imaginary = load(block, _REAL + at), load(block, _IMAGINARY + at)
    a, b = real * cos - imaginary * sin, real * sin + imaginary * cos
    c, d = a * cos - b * sin, a * sin + b * cos
    store(block, _REAL + at, c)
    store(block, _IMAGINARY + at, d)
    return a, b, c, d


@inlined
def _dot(left: Vectors, right: Vectors) -> Array:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2] + left[3] * right[3]


@inlined
def _turning(a: Vectors, waves: Vectors, m: int, step: int) -> Array:
    """∂Φ/∂φ of two orders, from their amplitudes."""
    lower, higher = a[1] * waves[0] - a[0] * waves[1], a[3] * waves[2] - a[2] * waves[3]
    return m * lower + (m + step) * higher


@inlined
def _two_nodes(block: Array, at: int, waves: Vectors, step: int) -> Vectors:
    """Φ, ∂Φ/∂φ and ∂Φ/∂R of a lone quad, at one node and at the next."""
    a = spread_octets(block, at, _ROOM)
    lower = _dot(a[:4], waves), _turning(a[:4], waves, step, step)
    upper = _dot(a[4:], waves), _turning(a[4:], waves, step, step)
    slopes = spread_octets(block, at + 16, _ROOM)
    return *lower, _dot(slopes[:4], waves), *upper, _dot(slopes[4:], waves)


@inlined
def _add_sums(block: Array, at: int, value: Array, d_phi: Array, d_R: Array, d_z: Array) -> None:
    store(block, _VALUE + at, load(block, _VALUE + at) + value)
    store(block, _D_PHI + at, load(block, _D_PHI + at) + d_phi)
    store(block, _D_R + at, load(block, _D_R + at) + d_R)
    store(block, _D_Z + at, load(block, _D_Z + at) + d_z)


@inlined
def _add_waves(block: Array, count: int, m: int, step: int) -> None:
    """Sum the amplitudes of four orders, from m on, with their waves."""
    for at in range(0, count, lanes(block)):
        low, octets = _next_waves(block, at, step), _OCTETS + _ROOM * at
        high, a = _next_waves(block, at, step), spread_octets(block, octets, _ROOM)
        value = _dot(a[:4], low) + _dot(a[4:], high)
        d_phi = _turning(a[:4], low, m, step) + _turning(a[4:], high, m + 2 * step, step)
        a = spread_octets(block, octets + 8, _ROOM)
        d_R = _dot(a[:4], low) + _dot(a[4:], high)
        a = spread_octets(block, octets + 16, _ROOM)
        _add_sums(block, at, value, d_phi, d_R, _dot(a[:4], low) + _dot(a[4:], high))


@inlined
def _add_lone_quad(
    block: Array, offsets: Array, count: int, waves: Array, layout: Layout, batch: Batch
) -> None:
    """With only two m, sixteen numbers hold four nodes. Their sums are interpolated in z."""
    step = layout[2]
    for p in range(count):
        prefetch(batch.positions, 3 * (batch.first + BLOCK + p))
        value, d_R = _across(waves, element(offsets, _NODE + p), 4 * layout[0], block, p)
        store(block, _OCTETS + _ROOM * p, value)
        store(block, _OCTETS + _ROOM * p + 16, d_R)
    for at in range(0, count, lanes(block)):
        w, first = _next_waves(block, at, step), _OCTETS + _ROOM * at
        a, b = _two_nodes(block, first, w, step), _two_nodes(block, first + 8, w, step)
        up = _three(block, _UP + at), _three(block, _UP + 3 * BLOCK + at)
        value, d_z = _through(a[0], a[3], b[0], b[3], *up)
        d_phi = _through(a[1], a[4], b[1], b[4], *up)[0]
        d_R = _through(a[2], a[5], b[2], b[5], *up)[0]
        _add_sums(block, at, value, d_phi, d_R, d_z)


@inlined
def _pull(block: Array, at: int) -> Vectors:
    """Minus the acceleration."""
    inside = load(block, _INSIDE + at)
    cos, sin = inside * load(block, _COS + at), inside * load(block, _SIN + at)
    d_R, along = load(block, _D_R + at), load(block, _D_PHI + at) * load(block, _INVERSE + at)
    x, y, z = d_R * cos - along * sin, d_R * sin + along * cos, inside * load(block, _D_Z + at)
    return x, y, where_less(load(block, _Z + at), 0.0, 0.0 - z, z)


@inlined
def _locate(
    layout: Layout, radial: Axis, vertical: Axis, frame: Settled, batch: Batch
) -> tuple[Array, Array]:
    """The block with its geometry, and its offsets."""
    offsets = scratch(batch.room, WORK, np.uint32)
    block = scratch(batch.room, WORK + _OFFSETS // 2, radial[2])
    _fill_geometry(block, frame, radial, vertical, batch)
    _fill_offsets(offsets, block, whole_vectors(batch.count, block), layout, radial, vertical)
    return block, offsets


@stage
def add_force(
    plain: Array,
    waves: Array,
    gain: Array,
    factor: float,
    layout: Layout,
    radial: Axis,
    vertical: Axis,
    placement: Placement,
    batch: Batch,
) -> None:
    """Add the field of these tables."""
    (height, side, step, quads), frame = layout, settled(placement, plain, batch)
    block, offsets = _locate(layout, radial, vertical, frame, batch)
    count = whole_vectors(batch.count, block)
    _fill_weights(block, offsets, count, radial, vertical)
    _fill_plain_force(block, offsets, count, plain, height)
    if quads == 1:
        _add_lone_quad(block, offsets, count, waves, layout, batch)
    for quad in range(0, quads if quads > 1 else 0, 2):
        _fill_octets(block, offsets, count, waves, 8 * side * quad, height, batch)
        _add_waves(block, count, step * (2 * quad + 1), step)
    for at in range(0, count, lanes(block)):
        depth = 0.0 - load(block, _INSIDE + at) * load(block, _VALUE + at)
        add_field(batch, at, frame, _pull(block, at), depth, -factor * element(gain, 0))


@inlined
def _splines(value: Array, table: Array, offsets: Array, at: int) -> Vectors:
    tails = _tail_sums(value, table, offsets, at)
    return 1.0 - tails[0], tails[0] - tails[1], tails[1] - tails[2], tails[2]


@inlined
def _deposit_plain(plain: Array, block: Array, offsets: Array, height: int, batch: Batch) -> None:
    for p in range(batch.count):
        prefetch(batch.velocities, 3 * (batch.first + BLOCK + p))
        prefetch(batch.masses, batch.first + BLOCK + p)
        at, column = element(offsets, _NODE + p), load_quad(block, _UP + 4 * p)
        for i in range(4):
            accumulate(plain, at + 4 * i * height, column, element(block, _ACROSS + i * BLOCK + p))


@inlined
def _deposit_octets(
    grid: Array, start: int, block: Array, offsets: Array, count: int, height: int
) -> None:
    for p in range(count):
        at, wave = start + 2 * element(offsets, _NODE + p), load_octet(block, _OCTETS + 8 * p)
        lower, upper = octet_times(wave, load_quad(block, _UP + 4 * p))
        for i in range(4):
            weight = element(block, _ACROSS + i * BLOCK + p)
            accumulate(grid, at, lower, weight)
            accumulate(grid, at + 16, upper, weight)
            at += 8 * height


@inlined
def _deposit_lone_quad(
    grid: Array, block: Array, offsets: Array, count: int, layout: Layout
) -> None:
    """The transpose of `_add_lone_quad`."""
    for at in range(0, count, lanes(block)):
        zip_quads(block, _OCTETS + 4 * at, _next_waves(block, at, layout[2]))
    for p in range(count):
        at = element(offsets, _NODE + p)
        column = quad_times(load_quad(block, _OCTETS + 4 * p), load_quad(block, _UP + 4 * p))
        for i in range(4):
            weight = element(block, _ACROSS + i * BLOCK + p)
            accumulate(grid, at + 4 * i * layout[0], column, weight)


@stage
def deposit(
    place: int,
    layout: Layout,
    radial: Axis,
    vertical: Axis,
    placement: Placement,
    weights: int,
    start: int,
    batch: Batch,
) -> None:
    """Add Σ weight × (each product of splines and waves) to the `halves` at `place` in the sums.

    Single precision sums only one chunk's particles.
    """
    (height, side, step, quads), count, like = layout, batch.count, radial[2]
    # `fold` reads before the first node.
    plain = scratch(batch.room, start + 32, like)
    waves = scratch(batch.room, start + 32 + side * like.itemsize, like)
    for at in range(-32, 0 if batch.at else 8 * side * (1 + stored_quads(quads)), lanes(like)):
        store(plain, at, fill(like, 0.0))
    block, offsets = _locate(layout, radial, vertical, settled(placement, like, batch), batch)
    for at in range(0, count, lanes(block)):
        across = _splines(load(block, _R + at), radial[0], offsets, _RADIAL_CELL + at)
        weight = load_shifted(batch.room, weights + at, 1 / batch.mass_unit, 0.0, like)
        weight *= load(block, _INSIDE + at)
        for i in range(4):
            store(block, _ACROSS + i * BLOCK + at, weight * across[i])
        up = _splines(absolute(load(block, _Z + at)), vertical[0], offsets, _VERTICAL_CELL + at)
        zip_quads(block, _UP + 4 * at, up)
        store(block, _REAL + at, fill(block, 1.0))
        store(block, _IMAGINARY + at, fill(block, 0.0))
    _deposit_plain(plain, block, offsets, height, batch)
    if quads == 1:
        _deposit_lone_quad(waves, block, offsets, count, layout)
    for quad in range(0, quads if quads > 1 else 0, 2):
        for at in range(0, count, lanes(block)):
            low = _next_waves(block, at, step)
            zip_octets(block, _OCTETS + 8 * at, low + _next_waves(block, at, step))
        _deposit_octets(waves, 8 * side * quad, block, offsets, count, height)
    if batch.is_last:
        fold(scratch(batch.sums, place, np.float64), plain, waves, layout, batch.mass_unit)
