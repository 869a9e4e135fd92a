"""Does a satellite sink in linear theory as it does in a simulation?

    python benchmarks/friction.py [CASE ...]

A simulated satellite feels every particle, and so every harmonic. The theory needs a high lmax to
match that. Distances are from the halo's center.
"""

import sys

import numpy as np
from common import Targets, evolve, say

from halowake import models
from halowake.basis import sturm_liouville
from halowake.ics import Component, Galaxy
from halowake.ics.quiet import QuietStart
from halowake.linear import Resolution
from halowake.linear.sinking import sink
from halowake.nbody import Simulation
from halowake.nbody.records import satellite_motion
from halowake.support.mpi import launched_world

# The halo, the satellite's share of its mass, its scale, pericenter and apocenter, and the step.
CASES = {
    "king": (models.King(3, 28, 10), 0.01, 1.0, 7.0, 14.0, 0.5),
    "hernquist": (models.Hernquist(1, 1), 0.01, 0.3, 1.5, 3.0, 0.1),
    "heavy": (models.Hernquist(1, 1), 0.1, 0.5, 2.5, 5.0, 0.1),
}
PARTICLES, LMAX, ORBITS, TOLERANCE = 200_000, 12, 3, 0.05


def apocenters(distances: np.ndarray) -> np.ndarray:
    inner = distances[1:-1]
    return inner[(inner > distances[:-2]) & (inner >= distances[2:])][:ORBITS]


def run_case(case: str, targets: Targets) -> None:
    model, share, scale, pericenter, apocenter, step = CASES[case]
    orbit = models.SatelliteOrbit(model, pericenter, apocenter)
    satellite = models.Satellite(share * model.mass, orbit, scale, live=True)
    quiet = QuietStart(sobol=True, mirror=True)
    halo = Component(model, sturm_liouville(model, 6, 12), PARTICLES, center="follow", quiet=quiet)
    galaxy, end = Galaxy({"halo": halo}, satellite), (ORBITS - 0.3) * orbit.radial_period
    theory = sink(galaxy, end, Resolution(lmax=LMAX), launched_world())
    simulation = Simulation(galaxy, 1, launched_world())
    distances = [
        np.linalg.norm(satellite_motion(state.extras)[0] - simulation.centers["halo"].position)
        for state in evolve(simulation, step, end, 5 * step)
    ]
    simulated, predicted = apocenters(np.array(distances)), apocenters(theory.distances)
    say(f"\n{case}: apocenters {simulated.round(3)} simulated, {predicted.round(3)} in theory")
    count = min(len(simulated), len(predicted))
    miss = abs(predicted[:count] / simulated[:count] - 1).max()
    targets.at_most("  largest relative difference", miss, TOLERANCE)


def main() -> None:
    targets = Targets()
    for case in sys.argv[1:] or CASES:
        run_case(case, targets)
    targets.exit()


if __name__ == "__main__":
    main()
