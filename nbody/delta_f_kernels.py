"""The loops over δf particles; `delta_f` explains their weights."""

import numpy as np

from ..basis.cell_kernels import find_cell
from ..support.jit import inlined, kernel
from ..support.numerics import Array

# The greatest depth; the nodes, values and slopes of f₀; and what `find_cell` needs.
Table = tuple[float, Array, Array, Array, Array, Array]


@kernel
def kick_and_work(
    positions: Array,
    velocities: Array,
    depths: Array,
    accelerations: Array,
    equilibrium: Array,
    is_linearized: bool,
    anisotropy: float,
    duration: float,
) -> None:
    """Kick, and take from each depth what the disturbance adds to E + anisotropy × L²/2.

    A linearized particle is kicked by the equilibrium alone.
    """
    x, v = positions.reshape(-1), velocities.reshape(-1)
    a, a0 = accelerations.reshape(-1), equilibrium.reshape(-1)
    for i in range(len(depths)):
        xx = xv = xa = va = 0.0
        for k in range(3 * i, 3 * i + 3):
            felt = a0[k] if is_linearized else a[k]
            mean, extra = v[k] + felt * (duration / 2), a[k] - a0[k]
            v[k] += felt * duration
            xx, xv, xa, va = xx + x[k] ** 2, xv + x[k] * mean, xa + x[k] * extra, va + mean * extra
        depths[i] -= duration * (va + anisotropy * (xx * va - xv * xa))


@inlined
def _broken_line(table: Table, depth: float) -> tuple[float, float]:
    """f₀ and its slope."""
    deepest, nodes, values, slopes, guesses, upper_edges = table
    depth = min(max(depth, 0.0), nodes[-1])
    cell = np.uint64(find_cell(depth / (deepest - depth), guesses, upper_edges))
    return values[cell] + slopes[cell] * (depth - nodes[cell]), slopes[cell]


@kernel
def departures(
    table: Table,
    masses: Array,
    depths: Array,
    first_depths: Array,
    volumes: Array,
) -> Array:
    """m − V f₀ of each particle, and −V f₀ of its ghost."""
    weights = np.empty(len(masses))
    for i in range(len(masses)):
        f = _broken_line(table, depths[i])[0]
        if depths[i] > 2 * first_depths[i]:
            f += _broken_line(table, depths[i] - 2 * first_depths[i])[0]
        weights[i] = masses[i] - volumes[i] * f
    return weights


@kernel
def linear_departures(
    table: Table, masses: Array, depths: Array, first_depths: Array, volumes: Array
) -> Array:
    """`departures` to first order, −V f₀′ ΔQ. A particle with no volume keeps its mass."""
    weights = np.empty(len(masses))
    for i in range(len(masses)):
        change = _broken_line(table, first_depths[i])[1] * (depths[i] - first_depths[i])
        weights[i] = -volumes[i] * change if volumes[i] else masses[i]
    return weights
