"""Sums over particles: for centers and axes, for the budget, and for what is recorded."""

import numpy as np

from ..support.jit import kernel, summing_kernel
from ..support.numerics import Array
from .rings import COLUMNS

RING_SUMS = len(COLUMNS)


@summing_kernel
def force_and_torque(masses: Array, positions: Array, accelerations: Array) -> Array:
    """Σ m a, and then Σ m x × a."""
    p, a = positions.reshape(-1), accelerations.reshape(-1)
    fx = fy = fz = tx = ty = tz = 0.0
    for i in range(len(masses)):
        x, y, z = p[3 * i], p[3 * i + 1], p[3 * i + 2]
        ax, ay, az = masses[i] * a[3 * i], masses[i] * a[3 * i + 1], masses[i] * a[3 * i + 2]
        fx, fy, fz = fx + ax, fy + ay, fz + az
        tx, ty, tz = tx + (y * az - z * ay), ty + (z * ax - x * az), tz + (x * ay - y * ax)
    return np.array([fx, fy, fz, tx, ty, tz])


@summing_kernel
def power(masses: Array, velocities: Array, accelerations: Array) -> float:
    """Σ m v·a."""
    v, a = velocities.reshape(-1), accelerations.reshape(-1)
    total = 0.0
    for i in range(len(masses)):
        k = 3 * i
        total += masses[i] * (v[k] * a[k] + v[k + 1] * a[k + 1] + v[k + 2] * a[k + 2])
    return total


@summing_kernel
def add_center_sums(
    sums: Array, center: Array, reach: float, masses: Array, positions: Array, velocities: Array
) -> None:
    """Add Σ w {1, x − center, v}, with w = m / (1 + d²/reach²)³."""
    cx, cy, cz, narrowness = center[0], center[1], center[2], 1 / reach**2
    p, v = positions.reshape(-1), velocities.reshape(-1)
    total = sx = sy = sz = vx = vy = vz = 0.0
    for i in range(len(masses)):
        x, y, z = p[3 * i] - cx, p[3 * i + 1] - cy, p[3 * i + 2] - cz
        w = masses[i] / (1 + (x * x + y * y + z * z) * narrowness) ** 3
        total, sx, sy, sz = total + w, sx + w * x, sy + w * y, sz + w * z
        vx, vy, vz = vx + w * v[3 * i], vy + w * v[3 * i + 1], vz + w * v[3 * i + 2]
    for k, value in enumerate((total, sx, sy, sz, vx, vy, vz)):
        sums[k] += value


@summing_kernel
def add_inertia_sums(
    sums: Array, center: Array, reach: float, masses: Array, positions: Array
) -> None:
    """Add Σ w {1, x, y, z} × {1, x, y, z} about the center, with w as in `add_center_sums`."""
    cx, cy, cz, narrowness = center[0], center[1], center[2], 1 / reach**2
    p = positions.reshape(-1)
    total = sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
    for i in range(len(masses)):
        x, y, z = p[3 * i] - cx, p[3 * i + 1] - cy, p[3 * i + 2] - cz
        w = masses[i] / (1 + (x * x + y * y + z * z) * narrowness) ** 3
        wx, wy, wz = w * x, w * y, w * z
        total, sx, sy, sz = total + w, sx + wx, sy + wy, sz + wz
        xx, xy, xz = xx + wx * x, xy + wx * y, xz + wx * z
        yy, yz, zz = yy + wy * y, yz + wy * z, zz + wz * z
    rows = (total, sx, sy, sz), (sx, xx, xy, xz), (sy, xy, yy, yz), (sz, xz, yz, zz)
    for j, row in enumerate(rows):
        for k, value in enumerate(row):
            sums[j, k] += value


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


@kernel
def add_ring_sums(
    sums: Array, waves: Array, width: float, center: Array, masses: Array, positions: Array
) -> None:
    """In rings of equal width, add the columns that `rings.COLUMNS` names to `sums`.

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
