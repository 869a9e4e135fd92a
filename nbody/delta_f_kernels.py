"""The loops over δf particles; `delta_f` explains their weights."""

import numpy as np

from ..basis.cell_kernels import find_cell
from ..basis.row_kernels import ACCELERATION, POSITION, ROW, SAVED, VELOCITY, WEIGHT, WIDEST
from ..support.jit import inlined, kernel
from ..support.lanes import element, put
from ..support.numerics import Array
from ..support.stages import Batch, stage

# The greatest depth; the nodes, values and slopes of f₀; and what `find_cell` needs.
Table = tuple[float, Array, Array, Array, Array, Array]


@stage
def kick_and_work(is_linearized: bool, anisotropy: float, closes: bool, batch: Batch) -> None:
    """Kick, and take from each depth what the disturbance adds to E + anisotropy × L²/2.

    It closes the last step's kick, or opens the next. The equilibrium's accelerations are the saved
    ones, and a linearized particle is kicked by them alone.
    """
    rows, depths = batch.room, batch.extras[0]
    duration = batch.closing if closes else batch.step / 2
    for p in range(batch.count):
        xx = xv = xa = va = 0.0
        for axis in range(3):
            k = axis * ROW + p
            x, v = element(rows, POSITION + k), element(rows, VELOCITY + k)
            full, quiet = element(rows, ACCELERATION + k), element(rows, SAVED + k)
            felt = quiet if is_linearized else full
            mean, extra = v + felt * (duration / 2), full - quiet
            put(rows, VELOCITY + k, v + felt * duration)
            xx, xv, xa, va = xx + x * x, xv + x * mean, xa + x * extra, va + mean * extra
        work = duration * (va + anisotropy * (xx * va - xv * xa))
        put(depths, batch.first + p, element(depths, batch.first + p) - work)


@inlined
def _broken_line(table: Table, depth: float) -> tuple[float, float]:
    """f₀ and its slope."""
    deepest, nodes, values, slopes, guesses, upper_edges = table
    depth = min(max(depth, 0.0), nodes[-1])
    cell = np.uint64(find_cell(depth / (deepest - depth), guesses, upper_edges))
    return values[cell] + slopes[cell] * (depth - nodes[cell]), slopes[cell]


@inlined
def _departure(
    table: Table, is_linearized: bool, masses: Array, extras: tuple[Array, ...], row: int
) -> float:
    """m − V f₀ of a particle, and −V f₀ of its ghost. To first order that is −V f₀′ ΔQ.

    A particle with no volume keeps its mass.
    """
    depth, first, volume = element(extras[0], row), element(extras[1], row), element(extras[2], row)
    if is_linearized:
        change = _broken_line(table, first)[1] * (depth - first)
        return -volume * change if volume else element(masses, row)
    f = _broken_line(table, depth)[0]
    if depth > 2 * first:
        f += _broken_line(table, depth - 2 * first)[0]
    return element(masses, row) - volume * f


@kernel
def departures(
    table: Table, is_linearized: bool, masses: Array, extras: tuple[Array, Array, Array]
) -> Array:
    """The weights of particles with these depths, first depths and volumes."""
    weights = np.empty(len(masses))
    for row in range(len(masses)):
        weights[row] = _departure(table, is_linearized, masses, extras, row)
    return weights


@stage
def weigh(table: Table, is_linearized: bool, batch: Batch) -> None:
    """Put the `departures` into the row of the weights."""
    for p in range(batch.count):
        weight = _departure(table, is_linearized, batch.masses, batch.extras, batch.first + p)
        put(batch.room, WEIGHT + p, weight)
    for p in range(batch.count, batch.count + WIDEST - 1 & -WIDEST):
        put(batch.room, WEIGHT + p, 0.0)
