"""Stages that sum over particles: for centers and axes, for the budget, and for the records.

Each adds to the pass's sums from a `place` on.
"""

from typing import Any

import numpy as np

from ..basis.row_kernels import (
    ACCELERATION,
    MASS,
    POSITION,
    POTENTIAL,
    ROW,
    SAVED,
    VELOCITY,
    WIDEST,
    WORK,
    Placement,
    Vectors,
    local,
    plus,
    settled,
    store_three,
    three,
    three_zeros,
)
from ..support.jit import inlined, kernel
from ..support.lanes import accumulate, element, fill, lanes, load, store, where_less
from ..support.numerics import Array
from ..support.shuffles import totals
from ..support.stages import Batch, scratch, stage
from .rings import COLUMNS, WAVES

RING_SUMS = len(COLUMNS)
_LANES = np.arange(float(WIDEST))


@inlined
def _cross(a: Vectors, b: Vectors) -> Vectors:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _dot(a: Vectors, b: Vectors) -> Array:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _offsets(rows: Array, at: int, center: Array) -> Vectors:
    x, y, z = three(rows, POSITION + at)
    return x - element(center, 0), y - element(center, 1), z - element(center, 2)


@stage
def add_push(row: int, places: tuple[int, ...], factors: tuple[float, ...], batch: Batch) -> None:
    """Σ m a and then Σ m x × a, of the accelerations in `row`, times a factor for each place."""
    rows = batch.room
    force = torque = three_zeros(rows)
    for at in range(0, batch.count, lanes(rows)):
        mass, pull = load(rows, MASS + at), three(rows, row + at)
        force = plus(force, mass, pull)
        torque = plus(torque, mass, _cross(three(rows, POSITION + at), pull))
    push = totals(force + torque)
    for k in range(len(places)):
        if factors[k]:
            accumulate(batch.sums, places[k], push, factors[k])


@stage
def add_power(place: int, of_total: float, of_saved: float, batch: Batch) -> None:
    """Σ m v·a, where a has these shares of the accelerations and of the saved ones."""
    rows, power = batch.room, fill(batch.room, 0.0)
    for at in range(0, batch.count, lanes(rows)):
        x, y, z = three(rows, SAVED + at)
        pull: Vectors = x * of_saved, y * of_saved, z * of_saved
        if of_total:
            pull = plus(pull, of_total, three(rows, ACCELERATION + at))
        power += load(rows, MASS + at) * _dot(three(rows, VELOCITY + at), pull)
    accumulate(batch.sums, place, totals((power,)), 1.0)


@stage
def take_energy(row: int, place: int, batch: Batch) -> None:
    """Σ m Φ of the potentials that go with the accelerations in `row`. It clears them."""
    rows, energy, first = batch.room, fill(batch.room, 0.0), row + POTENTIAL - ACCELERATION
    for at in range(0, batch.count, lanes(rows)):
        energy += load(rows, MASS + at) * load(rows, first + at)
        store(rows, first + at, fill(rows, 0.0))
    accumulate(batch.sums, place, totals((energy,)), 1.0)


@inlined
def _inner_weight(rows: Array, at: int, offsets: Vectors, reach: float) -> Array:
    """m / (1 + d²/reach²)³"""
    fading = 1.0 + _dot(offsets, offsets) * (1 / reach**2)
    return load(rows, MASS + at) / (fading * fading * fading)


@stage
def add_center_sums(place: int, center: Array, reach: float, batch: Batch) -> None:
    """Σ w {1, x − center, v}, with a weight w that favors the inner particles."""
    rows, total = batch.room, fill(batch.room, 0.0)
    where = motion = three_zeros(rows)
    for at in range(0, batch.count, lanes(rows)):
        offsets = _offsets(rows, at, center)
        weight = _inner_weight(rows, at, offsets, reach)
        total, where = total + weight, plus(where, weight, offsets)
        motion = plus(motion, weight, three(rows, VELOCITY + at))
    accumulate(batch.sums, place, totals((total, *where, *motion)), 1.0)


@stage
def add_inertia_sums(place: int, center: Array, reach: float, batch: Batch) -> None:
    """Σ w {1, x, y, z, xx, xy, xz, yy, yz, zz} about the center, with w as for the center."""
    rows = batch.room
    total = yy = yz = zz = fill(rows, 0.0)
    first = by_x = three_zeros(rows)
    for at in range(0, batch.count, lanes(rows)):
        x, y, z = offsets = _offsets(rows, at, center)
        weight = _inner_weight(rows, at, offsets, reach)
        total, first = total + weight, plus(first, weight, offsets)
        by_x = plus(by_x, weight * x, offsets)
        yy, yz, zz = yy + weight * y * y, yz + weight * y * z, zz + weight * z * z
    accumulate(batch.sums, place, totals((total, *first, *by_x)), 1.0)
    accumulate(batch.sums, place + 7, totals((yy, yz, zz)), 1.0)


@kernel
def short_axis(sums: Array, earlier: Array) -> Array:
    """From the inertia sums, on the side of the `earlier` axis, which stays if they fix none.

    The tensor's adjugate has the short axis as its longest, so that only this one survives squaring
    again and again. LAPACK takes as long as a pass over two thousand particles.
    """
    x, y, z = sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0]
    xx, xy, xz = sums[4] / sums[0] - x * x, sums[5] / sums[0] - x * y, sums[6] / sums[0] - x * z
    yy, yz, zz = sums[7] / sums[0] - y * y, sums[8] / sums[0] - y * z, sums[9] / sums[0] - z * z
    rows = (xx, xy, xz), (xy, yy, yz), (xz, yz, zz)
    a, b, c = _cross(rows[1], rows[2]), _cross(rows[2], rows[0]), _cross(rows[0], rows[1])
    for _ in range(20):
        a, b, c = _over(a, b, c, a[0] + b[1] + c[2])
        ab, ac, bc = _dot(a, b), _dot(a, c), _dot(b, c)
        a, b, c = (_dot(a, a), ab, ac), (ab, _dot(b, b), bc), (ac, bc, _dot(c, c))
    x, y, z = a if a[0] > max(b[1], c[2]) else b if b[1] > c[2] else c
    length = np.sqrt(x * x + y * y + z * z)
    if not 0 < length < np.inf:
        return earlier
    length = np.copysign(length, x * earlier[0] + y * earlier[1] + z * earlier[2])
    return np.array([x / length, y / length, z / length])


@inlined
def _over(a: Any, b: Any, c: Any, size: float) -> Any:
    first, second = (a[0] / size, a[1] / size, a[2] / size), (b[0] / size, b[1] / size, b[2] / size)
    return first, second, (c[0] / size, c[1] / size, c[2] / size)


@stage
def add_bulk_sums(place: int, center: Array, row: int, batch: Batch) -> None:
    """Σ m {1, x, v, x × v, v²/2, (x − center)·a}, with the accelerations in `row`."""
    rows = batch.room
    total = kinetic = virial = fill(rows, 0.0)
    where = momentum = spin = three_zeros(rows)
    for at in range(0, batch.count, lanes(rows)):
        mass, x, v = load(rows, MASS + at), three(rows, POSITION + at), three(rows, VELOCITY + at)
        total, where, momentum = total + mass, plus(where, mass, x), plus(momentum, mass, v)
        spin, kinetic = plus(spin, mass, _cross(x, v)), kinetic + 0.5 * mass * _dot(v, v)
        virial += mass * _dot(_offsets(rows, at, center), three(rows, row + at))
    accumulate(batch.sums, place, totals((total, *where, *momentum)), 1.0)
    accumulate(batch.sums, place + 7, totals((*spin, kinetic, virial)), 1.0)


@stage
def add_sums_beyond(place: int, center: Array, radius: float, batch: Batch) -> None:
    """The number and the mass of the particles beyond a radius, and the mass of all."""
    rows = batch.room
    number = mass = total = fill(rows, 0.0)
    for at in range(0, batch.count, lanes(rows)):
        offsets, weight = _offsets(rows, at, center), load(rows, MASS + at)
        is_beyond = where_less(radius * radius, _dot(offsets, offsets), 1.0, 0.0)
        number += where_less(load(_LANES, 0) + at, batch.count, is_beyond, 0.0)
        mass, total = mass + is_beyond * weight, total + weight
    accumulate(batch.sums, place, totals((number, mass, total)), 1.0)


@stage
def add_ring_sums(
    place: int, waves_place: int, rings: int, width: float, placement: Placement, batch: Batch
) -> None:
    """In rings of equal width, the columns that `rings.COLUMNS` names.

    The waves are Σ m {1, z} × {cos kφ, sin kφ}.
    """
    rows, frame = batch.room, settled(placement, batch.room, batch)
    sums, waves = scratch(batch.sums, place, rows), scratch(batch.sums, waves_place, rows)
    for at in range(0, batch.count, lanes(rows)):
        store_three(rows, WORK + at, local(rows, at, frame, rows))
    for p in range(batch.count):
        x, y = element(rows, WORK + p), element(rows, WORK + ROW + p)
        z, m, R = element(rows, WORK + 2 * ROW + p), element(rows, MASS + p), np.sqrt(x * x + y * y)
        if not R < width * rings:
            continue
        ring = min(int(R / width), rings - 1)
        for k, value in enumerate((1.0, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z, R, m)):
            sums[np.uint64(ring * RING_SUMS + k)] += m * value
        wave, turn = complex(m, 0), complex(x, y) * (1 / (R + 1e-300))
        for k in range(WAVES):
            for row, factor in enumerate((1.0, z)):
                at = 2 * ((2 * ring + row) * WAVES + k)
                waves[np.uint64(at)] += factor * wave.real
                waves[np.uint64(at + 1)] += factor * wave.imag
            wave *= turn
