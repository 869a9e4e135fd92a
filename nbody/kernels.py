"""The engine's own loops over particles: the leapfrog, and sorting by level."""

import numpy as np

from ..basis.cell_kernels import find_cell
from ..support.jit import kernel
from ..support.numerics import Array


@kernel
def kick(velocities: Array, accelerations: Array, duration: float) -> None:
    v, a = velocities.reshape(-1), accelerations.reshape(-1)
    for i in range(len(v)):
        v[i] += a[i] * duration


@kernel
def kick_kick_drift(
    positions: Array, velocities: Array, accelerations: Array, closing: float, step: float
) -> None:
    """Close the last step's kick, open the next, and drift.

    The kicks are added one by one, so that stopping for output between them changes no bit.
    """
    x, v, a = positions.reshape(-1), velocities.reshape(-1), accelerations.reshape(-1)
    for i in range(len(v)):
        synchronous = v[i] + a[i] * closing
        v[i] = synchronous + a[i] * (step / 2)
        x[i] += v[i] * step


@kernel
def gather(column: Array, rows: Array) -> Array:
    width, source = (3 if column.ndim > 1 else 1), column.reshape(-1)
    chunk = np.empty((len(rows), *column.shape[1:]))
    target = chunk.reshape(-1)
    for i, row in enumerate(rows):
        for k in range(width):
            target[width * i + k] = source[width * np.int64(row) + k]
    return chunk


@kernel
def scatter(column: Array, rows: Array, chunk: Array) -> None:
    width, source, target = (3 if column.ndim > 1 else 1), chunk.reshape(-1), column.reshape(-1)
    for i, row in enumerate(rows):
        for k in range(width):
            target[width * np.int64(row) + k] = source[width * i + k]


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
