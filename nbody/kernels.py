"""The engine's own loops over particles: leapfrog, point masses, and sums for diagnostics."""

import numpy as np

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


RING_SUMS = 12


@kernel
def add_ring_sums(
    sums: Array, width: float, center: Array, masses: Array, positions: Array
) -> None:
    """Add Σ m {1, x, y, z, x², xy, xz, y², yz, z², R, m} in rings of equal width."""
    for i in range(len(masses)):
        x, y, z = (
            positions[i, 0] - center[0],
            positions[i, 1] - center[1],
            positions[i, 2] - center[2],
        )
        R = np.sqrt(x * x + y * y)
        if R < width * len(sums):
            ring, m = min(int(R / width), len(sums) - 1), masses[i]
            for k, value in enumerate(
                (1.0, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z, R, m)
            ):
                sums[ring, k] += m * value
