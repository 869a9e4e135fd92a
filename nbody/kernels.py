"""The engine's own loops over particles: the leapfrog, the satellite, and sorting by level."""

import numpy as np

from ..basis.cell_kernels import find_cell
from ..support.jit import inlined, kernel
from ..support.lanes import (
    add_rows,
    element,
    fill,
    lanes,
    load,
    prefetch,
    put,
    read_numbers,
    read_points,
    sqrt,
    store,
    total,
)
from ..support.numerics import Array

Vectors = tuple[Array, ...]

# How many rows ahead a gather asks for memory.
_AHEAD = 24
# A block of particles has a row for each coordinate, and one for each body.
_BLOCK = 64
_Y, _Z, _INVERSE = range(_BLOCK, 4 * _BLOCK, _BLOCK)


@kernel
def kick(velocities: Array, accelerations: Array, duration: float) -> None:
    """Add duration × accelerations to the velocities."""
    v, a = velocities.reshape(-1), accelerations.reshape(-1)
    for i in range(len(v)):
        v[i] += a[i] * duration


@kernel
def kick_kick_drift(
    positions: Array, velocities: Array, accelerations: Array, closing: float, step: float
) -> None:
    """Close the last step's kick, open the next, drift, and clear the accelerations for reuse.

    The kicks are added one by one, so that stopping for output between them changes no bit.
    """
    x, v, a = positions.reshape(-1), velocities.reshape(-1), accelerations.reshape(-1)
    for i in range(len(v)):
        synchronous = v[i] + a[i] * closing
        v[i] = synchronous + a[i] * (step / 2)
        x[i] += v[i] * step
        a[i] = 0.0


@inlined
def _offsets(block: Array, at: int, bodies: Array, body: int) -> Vectors:
    x, y = load(block, at) - element(bodies, 3 * body), load(block, _Y + at)
    return (
        x,
        y - element(bodies, 3 * body + 1),
        load(block, _Z + at) - element(bodies, 3 * body + 2),
    )


@inlined
def _plummer(block: Array, at: int, bodies: Array, body: int) -> Vectors:
    """The acceleration and the potential that a unit mass at the particle gives a body."""
    x, y, z = _offsets(block, at, bodies, body)
    inverse = load(block, _INVERSE + body * _BLOCK + at)
    cubed = inverse * inverse * inverse
    return x * cubed, y * cubed, z * cubed, 0.0 - inverse


@inlined
def _plus(sums: Vectors, weight: Array, more: Vectors) -> Vectors:
    x, y = sums[0] + weight * more[0], sums[1] + weight * more[1]
    return x, y, sums[2] + weight * more[2], sums[3] + weight * more[3]


@kernel
def add_plummer_pulls(
    pulls: Array,
    mass: float,
    squared_scale: float,
    bodies: Array,
    masses: Array,
    positions: Array,
    accelerations: Array,
    potentials: Array,
) -> None:
    """Add the field of one or two Plummer spheres, and to `pulls` the particles' field at each.

    That is a force and a potential per unit of its mass, which hold while that mass is still zero.
    """
    block, zero = np.empty(_INVERSE + 2 * _BLOCK), fill(masses, 0.0)
    first: Vectors = zero, zero, zero, zero
    second = first
    for start in range(0, len(masses), _BLOCK):
        count = min(_BLOCK, len(masses) - start)
        for at in range(0, count, lanes(block)):
            x, y, z = read_points(positions, start + at, (0.0, 0.0, 0.0), 1.0, block)
            store(block, at, x)
            store(block, _Y + at, y)
            store(block, _Z + at, z)
            for body in range(len(bodies)):  # the slow root is apart from what waits for it
                x, y, z = _offsets(block, at, bodies, body)
                distance = sqrt(squared_scale + x * x + y * y + z * z)
                store(block, _INVERSE + body * _BLOCK + at, 1.0 / distance)
        for at in range(0, count, lanes(block)):
            weight, both = (
                read_numbers(masses, start + at, 1.0, block),
                _plummer(block, at, bodies, 0),
            )
            first = _plus(first, weight, both)
            if len(bodies) > 1:
                other = _plummer(block, at, bodies, 1)
                second, both = _plus(second, weight, other), _plus(both, zero + 1.0, other)
            add_rows(accelerations, start + at, (both[0], both[1], both[2]), -mass)
            add_rows(potentials, start + at, both[3], mass)
    for body in range(len(bodies)):
        for k in range(4):
            pulls[body, k] += total(second[k] if body else first[k])


@kernel
def gather(column: Array, rows: Array, part: Array) -> None:
    """part[:] = column[rows], for numbers or for points."""
    width = 3 if column.ndim > 1 else 1
    for i in range(len(rows)):
        prefetch(column, width * np.int64(element(rows, min(i + _AHEAD, len(rows) - 1))))
        for k in range(width):
            put(part, width * i + k, element(column, width * np.int64(element(rows, i)) + k))


@kernel
def scatter(column: Array, rows: Array, part: Array) -> None:
    """The inverse of `gather`."""
    width = 3 if column.ndim > 1 else 1
    for i in range(len(rows)):
        prefetch(column, width * np.int64(element(rows, min(i + _AHEAD, len(rows) - 1))))
        for k in range(width):
            put(column, width * np.int64(element(rows, i)) + k, element(part, width * i + k))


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
