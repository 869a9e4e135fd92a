"""Time the linear solver on one core, from an empty cache, compilation aside.

python benchmarks/linear_speed.py        (about a minute)
"""

import os
import resource
import tempfile
import time
from dataclasses import replace

import numpy as np
from common import Targets, say

from halowake.linear import LinearSolver
from halowake.linear.kernels import compile_kernels
from halowake.models import SatelliteOrbit
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run

CONVERGED_PLUMMER_RATE = 0.0479


def plummer(targets: Targets) -> None:
    run, start = load_run("plummer-roi", []), time.process_time()
    galaxy = build_galaxy(run)
    mode = LinearSolver(galaxy).modes(galaxy.live[0], 2).modes[0]
    targets.at_most(
        "Plummer growth rate and its error estimate, CPU s", time.process_time() - start, 2
    )
    targets.at_most("    its error", abs(mode.growth_rate / CONVERGED_PLUMMER_RATE - 1), 0.01)


def standard(targets: Targets) -> None:
    run, radii = load_run("weinberg98", []), np.linspace(0.1, 4, 40)
    start = time.process_time()
    galaxy = build_galaxy(run)
    solver = LinearSolver(galaxy)
    response = solver.steady()
    response.series("halo", np.linspace(0, 175, 351))
    for m in range(5):
        if f"m = {m}" not in response.withheld.get("disk", {}):
            response.surface_density("disk", m, radii)
    response.height("disk", 1, radii)
    targets.at_most(
        "weinberg98: wake, in-plane response, warp, CPU s", time.process_time() - start, 30
    )
    targets.at_most(
        "    peak memory, GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, 2
    )
    say(f"    error estimates: {response.errors}")

    orbit = galaxy.satellite.path
    polar = SatelliteOrbit(orbit.potential, orbit.pericenter, orbit.apocenter, inclination=90)
    tasks = {
        "another orientation and mass": lambda: solver.steady(
            replace(galaxy.satellite, path=polar, mass=0.2)
        ),
        "the solution in time, to t = 175": lambda: solver.evolve(175.0),
        "all again, from the cache on disk": lambda: LinearSolver(build_galaxy(run)).steady(),
    }
    for label, task in tasks.items():
        start = time.process_time()
        task()
        say(f"    {label}: {time.process_time() - start:.1f} CPU s")


if __name__ == "__main__":
    compile_kernels()
    results = Targets()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HALOWAKE_CACHE"] = folder
        plummer(results)
        standard(results)
    results.exit()
