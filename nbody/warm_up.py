"""Compile, or load from the cache, the kernels that a simulation will call."""

import numpy as np

from ..formats.particles import Particles
from . import kernels
from .centers import Center
from .levels import Levels, probe
from .options import Options
from .sources import SatelliteField
from .wiring import Wiring


def compile_kernels(wiring: Wiring, options: Options) -> None:
    """Call each once. Only the precision that the wiring uses is compiled."""
    # One point lies far out, where a disk's field calls on the spherical kernels.
    points, ones, origin = np.array([[1e-9, 0, 0], [1e30, 0, 0]]), np.ones(2), np.zeros(3)
    for basis in wiring.bases.values():
        basis.field(basis.coefficients(points, ones)).evaluate(points)
    for field in wiring.fields.values():
        field.evaluate(points)
    if wiring.satellite:
        SatelliteField(np.zeros((1, 3)), 0.0, 1.0).evaluate(points)
    kernels.kick(points, points, 0.0)
    kernels.kick_kick_drift(points, points, np.zeros((2, 3)), 0.0, 0.0)
    kernels.sort_by_level(np.zeros(2, np.uint8), rows := np.zeros(2, np.uint32), 1)
    if options.levels:
        particles = Particles(ones, points, 0 * points)
        Levels(0, 1, 2).choose(particles, Center(), probe([], origin, 1.0, False), 1.0)
        for column in (ones, points):
            kernels.gather(column, rows, column)
            kernels.scatter(column, rows, column)
