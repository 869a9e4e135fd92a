"""The engine's own loops over particles: the leapfrog, the satellite, and sorting by level."""

import numpy as np

from ..basis.block_kernels import power_of_two
from ..basis.cell_kernels import find_cell
from ..basis.row_kernels import (
    ACCELERATION,
    MASS,
    POSITION,
    ROW,
    SAVED,
    VELOCITY,
    WORK,
    Vectors,
    add_field,
    local,
    plus,
    store_three,
    three,
    three_zeros,
)
from ..support.jit import kernel
from ..support.lanes import (
    element,
    fill,
    lanes,
    load,
    load_shifted,
    prefetch,
    put,
    sqrt,
    store,
    tiny,
)
from ..support.numerics import Array
from ..support.shuffles import store_points, total
from ..support.stages import Batch, scratch, stage

# How many rows ahead a move asks for memory.
_AHEAD = 48


@stage
def save_forces(clears: bool, batch: Batch) -> None:
    """Copy the accelerations and the potentials so far."""
    rows = batch.room
    for at in range(0, MASS - ACCELERATION, lanes(rows)):
        store(rows, SAVED + at, load(rows, ACCELERATION + at))
    for at in range(ACCELERATION, MASS if clears else 0, lanes(rows)):
        store(rows, at, fill(rows, 0.0))


@stage
def close_kick(batch: Batch) -> None:
    """Finish the kick of the last step."""
    rows = batch.room
    for at in range(0, batch.count, lanes(rows)):
        v = plus(three(rows, VELOCITY + at), batch.closing, three(rows, ACCELERATION + at))
        store_three(rows, VELOCITY + at, v)


@stage
def kick_kick_drift(closes: bool, opens: bool, batch: Batch) -> None:
    """Close the last step's kick, open the next, drift, and put the particles back.

    The kicks are added one by one, so that stopping for output between them changes no bit.
    """
    rows, first, step = batch.room, 3 * batch.first, batch.step
    closing, opening = batch.closing * closes, step / 2 * opens
    whole = batch.count & -lanes(rows)
    for at in range(0, batch.count, lanes(rows)):
        a = three(rows, ACCELERATION + at)
        v = plus(plus(three(rows, VELOCITY + at), closing, a), opening, a)
        x = plus(three(rows, POSITION + at), step, v)
        store_three(rows, POSITION + at, x)
        store_three(rows, VELOCITY + at, v)
        if at < whole:
            store_points(batch.positions, first + 3 * at, x)
            store_points(batch.velocities, first + 3 * at, v)
    for p in range(whole, batch.count):
        for k in range(3):
            put(batch.positions, first + 3 * p + k, element(rows, POSITION + k * ROW + p))
            put(batch.velocities, first + 3 * p + k, element(rows, VELOCITY + k * ROW + p))


@stage
def add_plummer_pulls(
    bodies: Array,
    numbers: Array,
    factor: float,
    like: Array,
    weights: int,
    place: int,
    batch: Batch,
) -> None:
    """Add the field of Plummer spheres, and to the sums the field of the row `weights` at each.

    That is a force and a potential per unit of its mass, which hold while that mass is still zero.
    With 0 for `weights` there are no sums. `numbers` are a body's mass and scale, and a typical
    length. The work is in the precision of `like`.
    """
    rows, mass, scale, unit = batch.room, factor * numbers[0], numbers[1], power_of_two(numbers[2])
    # A particle right on a point mass gets no force, in place of a NaN.
    core = (scale / unit) ** 2 + tiny(like) * tiny(like)
    block = scratch(rows, WORK, like)
    for body in range(len(bodies)):
        frame = (bodies[body, 0], bodies[body, 1], bodies[body, 2]), like, False, 1 / unit
        force, depth = three_zeros(like), fill(like, 0.0)
        for at in range(0, batch.count, lanes(like)):  # the slow root is apart from what waits
            x, y, z = offsets = local(rows, at, frame, like)
            store_three(block, 4 * ROW + at, offsets)
            store(block, 7 * ROW + at, 1.0 / sqrt(core + x * x + y * y + z * z))
        for at in range(0, batch.count, lanes(like)):
            (x, y, z), inverse = three(block, 4 * ROW + at), load(block, 7 * ROW + at)
            square = inverse * inverse
            pull: Vectors = x * inverse * square, y * inverse * square, z * inverse * square
            if weights:
                weight = load_shifted(rows, weights + at, 1 / batch.mass_unit, 0.0, like)
                force, depth = plus(force, weight, pull), depth + weight * inverse
            if body:
                pull = plus(pull, 1.0, three(block, at))
                inverse += load(block, 3 * ROW + at)
            if body == len(bodies) - 1:
                add_field(batch, at, frame, pull, inverse, -mass / unit)
            else:
                store_three(block, at, pull)
                store(block, 3 * ROW + at, inverse)
        if weights:
            for k in range(3):
                batch.sums[place + 4 * body + k] += total(force[k]) * (batch.mass_unit / unit**2)
            batch.sums[place + 4 * body + 3] -= total(depth) * (batch.mass_unit / unit)


@kernel
def add_to_first_row(sums: Array) -> None:
    """All others, in their order. The rows hold whole vectors."""
    length = sums.shape[1]
    for start in range(length, sums.size, max(length, 1)):
        for at in range(0, length, lanes(sums)):
            store(sums, at, load(sums, at) + load(sums, start + at))


@kernel
def move_rows(target: Array, target_rows: Array, source: Array, source_rows: Array) -> None:
    """target[target_rows] = source[source_rows], for numbers or for points."""
    width, last = 3 if source.ndim > 1 else 1, len(source_rows) - 1
    for i in range(len(source_rows)):
        ahead = min(i + _AHEAD, last)
        prefetch(source, width * element(source_rows, ahead))
        prefetch(target, width * element(target_rows, ahead))
        start, place = width * element(source_rows, i), width * element(target_rows, i)
        for k in range(width):
            put(target, place + k, element(source, start + k))


@kernel
def sort_by_level(levels: Array, order: Array, count: int) -> Array:
    """Fill `order` with the rows, level by level, and return where each level starts."""
    starts = np.zeros(count + 1, np.int64)
    for level in levels:
        starts[level + 1] += 1
    for level in range(count):
        starts[level + 1] += starts[level]
    ends = starts.copy()
    for row, level in enumerate(levels):
        order[ends[level]] = row
        ends[level] += 1
    return starts


@kernel
def slots_by_level(levels: Array, starts: Array, lowest: int) -> tuple[Array, Array]:
    """The rows from the level `lowest` up, and their places among these once they are sorted."""
    ends, count = starts - starts[lowest], 0
    rows, slots = np.empty(ends[-1], np.uint32), np.empty(ends[-1], np.uint32)
    for row, level in enumerate(levels):
        if level >= lowest:
            rows[count], slots[count] = row, ends[level]
            ends[level] += 1
            count += 1
    return rows, slots


@kernel
def choose_levels(
    levels: Array,
    highest: int,
    table: tuple[Array, Array, Array, Array, Array],
    center: Array,
    motion: Array,
    positions: Array,
    velocities: Array,
) -> int:
    """The level that the table gives just inside each pericenter. Counts those above `highest`."""
    radii, potentials, by_radius, guesses, upper_edges = table
    unresolved = 0
    for i in range(len(levels)):
        squared_r = squared_v = outward = 0.0
        for k in range(3):
            x, v = positions[i, k] - center[k], velocities[i, k] - motion[k]
            squared_r, squared_v, outward = squared_r + x * x, squared_v + v * v, outward + x * v
        outer = min(find_cell(squared_r, guesses, upper_edges), len(radii) - 2)
        phase = (np.sqrt(squared_r) - radii[outer]) / (radii[outer + 1] - radii[outer])
        potential = potentials[outer] + min(phase, 1) * (potentials[outer + 1] - potentials[outer])
        twice_energy, squared_spin = squared_v + 2 * potential, squared_r * squared_v - outward**2
        inner, outer = 0, outer + 1
        while outer - inner > 1:
            middle = (inner + outer) // 2
            reaches = (twice_energy - 2 * potentials[middle]) * radii[middle] ** 2 >= squared_spin
            inner, outer = (inner, middle) if reaches else (middle, outer)
        levels[i] = min(by_radius[inner], highest)
        unresolved += by_radius[inner] > highest
    return unresolved
