"""Compile, or load from the cache, the kernels that a simulation will call."""

import numpy as np

from ..basis.base import Frame
from ..basis.program import Program
from ..basis.row_kernels import ACCELERATION
from ..formats.particles import Particles
from . import kernels, sum_kernels
from .centers import Center
from .levels import Levels, probe
from .options import Options
from .sources import SatelliteField
from .wiring import Wiring


def compile_kernels(wiring: Wiring, options: Options) -> None:
    """Call or bind each once. Only the precision that the wiring uses is compiled."""
    points, ones, origin = np.ones((2, 3)), np.ones(2), np.zeros(3)
    program, rows = Program(), np.zeros(2, np.uint32)
    for basis in wiring.bases.values():
        basis.field(basis.coefficients(points, ones)).add_stages(program, Frame())
    for field in wiring.fields.values():
        field.add_stages(program, Frame())
    if satellite := wiring.satellite:
        is_mixed = options.precision == "mixed" and not satellite.live
        SatelliteField(points, 0.0, 1.0, is_mixed).add_stages(program, Frame())
    for delta_f in wiring.delta_f.values():
        delta_f.add_equilibrium(program)
        delta_f.add_kick(program, closes=True)
        delta_f.add_weights(program)
    _bind_leapfrog_and_sums(program, wiring)
    kernels.add_to_first_row(program.zero_sums())
    kernels.sort_by_level(np.zeros(2, np.uint8), rows, 1)
    if options.levels:
        particles = Particles(ones, points, 0 * points)
        Levels(0, 1, 2).choose(particles, Center(), probe([], origin, 1.0, False), 1.0)
        kernels.slots_by_level(np.zeros(2, np.uint8), np.array([0, 2]), 0)
        for column in (ones, points):
            kernels.move_rows(column, rows, column, rows)


def _bind_leapfrog_and_sums(program: Program, wiring: Wiring) -> None:
    origin = np.zeros(3)
    program.add(kernels.close_kick)
    program.add(kernels.kick_kick_drift, True, True)
    program.add(sum_kernels.add_push, ACCELERATION, (0, 0, 0), (0.0, 0.0, 0.0))
    program.add(sum_kernels.take_energy, ACCELERATION, 0)
    program.add(sum_kernels.add_bulk_sums, 0, origin, ACCELERATION)
    program.add(sum_kernels.add_sums_beyond, 0, origin, 1.0)
    if wiring.delta_f or any("driving" in roles for roles in wiring.roles.values()):
        program.add(kernels.save_forces, False)
        program.add(sum_kernels.add_power, 0, 0.0, 0.0)
    if any(wiring.leaders.values()):
        program.add(sum_kernels.add_center_sums, 0, origin, 1.0)
    if wiring.turning:
        program.add(sum_kernels.add_inertia_sums, 0, origin, 1.0)
        sum_kernels.short_axis(np.zeros(10), origin)
    if wiring.disk_radii:
        program.add(sum_kernels.add_ring_sums, 0, 0, 1, 1.0, Frame().placement())
