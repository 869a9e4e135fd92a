"""The engine's own loops over particles: leapfrog, point masses, and sums for diagnostics."""

import numpy as np

from ..basis.cell_kernels import find_cell
from ..support.jit import inlined, kernel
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
def add_plummer_force(
    mass: float,
    squared_scale: float,
    center: Array,
    positions: Array,
    accelerations: Array,
    potentials: Array,
) -> None:
    cx, cy, cz = center[0], center[1], center[2]
    p, a = positions.reshape(-1), accelerations.reshape(-1)
    for i in range(len(potentials)):
        x, y, z = p[3 * i] - cx, p[3 * i + 1] - cy, p[3 * i + 2] - cz
        inverse = 1 / np.sqrt(x * x + y * y + z * z + squared_scale)
        pull = mass * inverse * inverse * inverse
        a[3 * i] -= pull * x
        a[3 * i + 1] -= pull * y
        a[3 * i + 2] -= pull * z
        potentials[i] -= mass * inverse


@kernel
def add_center_sums(
    sums: Array, center: Array, reach: float, masses: Array, positions: Array, velocities: Array
) -> None:
    """Add Σ w {1, x − center, v}, with w = m / (1 + d²/reach²)³."""
    total = sx = sy = sz = vx = vy = vz = 0.0
    for i in range(len(masses)):
        x, y, z = (
            positions[i, 0] - center[0],
            positions[i, 1] - center[1],
            positions[i, 2] - center[2],
        )
        weight = masses[i] / (1 + (x * x + y * y + z * z) * (1 / reach**2)) ** 3
        total, sx, sy, sz = total + weight, sx + weight * x, sy + weight * y, sz + weight * z
        vx += weight * velocities[i, 0]
        vy += weight * velocities[i, 1]
        vz += weight * velocities[i, 2]
    for k, value in enumerate((total, sx, sy, sz, vx, vy, vz)):
        sums[k] += value


@kernel
def add_bulk_sums(
    sums: Array,
    center: Array,
    masses: Array,
    positions: Array,
    velocities: Array,
    accelerations: Array,
) -> None:
    """Add Σ m {1, x, v, x × v, v²/2, (x − center)·a}."""
    for k in range(3):
        after, last = (k + 1) % 3, (k + 2) % 3
        place = momentum = spin = kinetic = virial = 0.0
        for i in range(len(masses)):
            m, x, v = masses[i], positions[i, k], velocities[i, k]
            place += m * x
            momentum += m * v
            spin += m * (x * velocities[i, after] - v * positions[i, after])
            kinetic += m * v * v / 2
            virial += m * (x - center[k]) * accelerations[i, k]
        sums[1 + k] += place
        sums[4 + k] += momentum
        sums[7 + last] += spin
        sums[10] += kinetic
        sums[11] += virial
    sums[0] += masses.sum()


RING_SUMS = 12


@kernel
def add_ring_sums(
    sums: Array, waves: Array, width: float, center: Array, masses: Array, positions: Array
) -> None:
    """In rings of equal width, add Σ m {1, x, y, z, x², xy, xz, y², yz, z², R, m} to `sums`.

    To `waves`, add Σ m {1, z} × {cos kφ, sin kφ}.
    """
    cx, cy, cz = center[0], center[1], center[2]
    for i in range(len(masses)):
        x, y, z = positions[i, 0] - cx, positions[i, 1] - cy, positions[i, 2] - cz
        R = np.sqrt(x * x + y * y)
        if not R < width * len(sums):
            continue
        ring, m = min(int(R / width), len(sums) - 1), masses[i]
        for k, value in enumerate((1.0, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z, R, m)):
            sums[ring, k] += m * value
        wave, turn = complex(m, 0), complex(x, y) * (1 / (R + 1e-300))
        for k in range(waves.shape[2]):
            for row, factor in enumerate((1.0, z)):
                waves[ring, row, k, 0] += factor * wave.real
                waves[ring, row, k, 1] += factor * wave.imag
            wave *= turn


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


@kernel
def kick_and_work(
    positions: Array,
    velocities: Array,
    depths: Array,
    accelerations: Array,
    equilibrium: Array,
    anisotropy: float,
    duration: float,
) -> None:
    """Kick, and take from each depth what the disturbance adds to E + anisotropy × L²/2."""
    x, v = positions.reshape(-1), velocities.reshape(-1)
    a, a0 = accelerations.reshape(-1), equilibrium.reshape(-1)
    for i in range(len(depths)):
        xx = xv = xa = va = 0.0
        for k in range(3 * i, 3 * i + 3):
            mean, extra = v[k] + a[k] * (duration / 2), a[k] - a0[k]
            v[k] += a[k] * duration
            xx, xv, xa, va = xx + x[k] ** 2, xv + x[k] * mean, xa + x[k] * extra, va + mean * extra
        depths[i] -= duration * (va + anisotropy * (xx * va - xv * xa))


@inlined
def _broken_line(table: tuple[float, Array, Array, Array, Array, Array], depth: float) -> float:
    deepest, nodes, values, slopes, guesses, upper_edges = table
    depth = min(max(depth, 0.0), nodes[-1])
    cell = np.uint64(find_cell(depth / (deepest - depth), guesses, upper_edges))
    return values[cell] + slopes[cell] * (depth - nodes[cell])


@kernel
def departures(
    table: tuple[float, Array, Array, Array, Array, Array],
    masses: Array,
    depths: Array,
    first_depths: Array,
    volumes: Array,
) -> Array:
    """m − V f₀ of each particle, and −V f₀ of its ghost."""
    weights = np.empty(len(masses))
    for i in range(len(masses)):
        f = _broken_line(table, depths[i])
        if depths[i] > 2 * first_depths[i]:
            f += _broken_line(table, depths[i] - 2 * first_depths[i])
        weights[i] = masses[i] - volumes[i] * f
    return weights
