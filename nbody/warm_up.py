"""Compile, or load from the cache, the kernels that a simulation will call."""

import numpy as np

from ..formats.particles import Particles
from . import kernels
from .centers import Center
from .levels import Levels, probe
from .options import Options
from .wiring import Wiring


def compile_kernels(wiring: Wiring, options: Options) -> None:
    # One point lies far out, where a disk's field calls on the spherical kernels.
    points, ones, origin = np.array([[1e-9, 0, 0], [1e30, 0, 0]]), np.ones(2), np.zeros(3)
    for basis in wiring.bases.values():
        basis.field(basis.coefficients(points, ones)).evaluate(points)
    for field in wiring.fields.values():
        field.evaluate(points)
    kernels.kick(points, points, 0.0)
    kernels.kick_kick_drift(points, points, points, 0.0, 0.0)
    kernels.add_bulk_sums(np.zeros(12), origin, ones, points, points, points)
    kernels.sort_by_level(np.zeros(2, np.uint8), rows := np.zeros(2, np.uint32), 1)
    if wiring.satellite:
        kernels.add_plummer_force(0.0, 1.0, origin, points, points, ones)
    if any(wiring.leaders.values()):
        kernels.add_center_sums(np.zeros(7), origin, 1.0, ones, points, points)
    if wiring.disk_radii:
        sums = np.zeros((1, kernels.RING_SUMS)), np.zeros((1, 2, 1, 2))
        kernels.add_ring_sums(*sums, 1.0, origin, ones, points)
    particles = Particles(ones, points, 0 * points)
    for delta_f in wiring.delta_f.values():
        chunk = delta_f.columns(particles) | {"positions": points, "velocities": 0 * points}
        delta_f.kick(chunk, points, delta_f.equilibrium_accelerations(points), 0.0)
    if options.levels:
        Levels(0, 1, 2).choose(particles, Center(), probe([], origin, 1.0, False), 1.0)
        for column in (ones, points):
            kernels.scatter(column, rows, kernels.gather(column, rows))
