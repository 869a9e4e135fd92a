"""What it costs to draw a halo, and how much noise each quiet start leaves.

python benchmarks/sampling.py
"""

import resource
import sys
import time

import numpy as np
from common import Targets, evolve, say, start

from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run

MANY = 10_000_000
STARTS = [
    "{}",
    "{sobol=true}",
    "{mirror=true}",
    "{copies=4}",
    "{mass_power=2}",
    "{mirror=true,sobol=true,mass_power=2}",
]
SEEDS = 8
RADIUS = 2.86  # 20 kpc in the paper's units


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (sys.platform == "darwin" or 1024)


def cost(targets: Targets) -> None:
    galaxy = build_galaxy(load_run("king-halo", [f"components.halo.particles={MANY}"]))
    before, started = peak_bytes(), time.process_time()
    galaxy.particles("halo", seed=1)
    targets.at_most(f"CPU seconds to draw {MANY:,} particles", time.process_time() - started, 30)
    targets.at_most("bytes for each, of which 56 are kept", (peak_bytes() - before) / MANY, 64)


def force_noise(quiet: str) -> np.ndarray:
    """The rms radial and vertical error on a ring in the plane, over the model's force there."""
    azimuth = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    outward = np.c_[np.cos(azimuth), np.sin(azimuth), 0 * azimuth]
    pull = build_galaxy(load_run("king-halo")).model("halo").dphi_dr(RADIUS)
    errors = []
    for seed in range(SEEDS):
        halo = ["components.halo.particles=20000", f"components.halo.quiet={quiet}"]
        simulation = start("king-halo", [f"seed={seed}", *halo])
        basis = simulation.wiring.bases["halo"]
        for state in evolve(simulation, 0.5, 50, 5):
            force = basis.field(state.coefficients["halo"]).evaluate(RADIUS * outward)[0] / pull
            errors.append([(force * outward).sum(axis=1) + 1, force[:, 2]])
    return np.sqrt(np.mean(np.square(errors), axis=(0, 2)))


def main() -> None:
    targets = Targets()
    cost(targets)
    say(f"\n{'quiet':<40}{'radial':>10}{'vertical':>10}")
    for quiet in STARTS:
        radial, vertical = force_noise(quiet)
        say(f"{quiet:<40}{radial:10.2%}{vertical:10.2%}")
    targets.exit()


if __name__ == "__main__":
    main()
