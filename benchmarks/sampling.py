"""How much noise each quiet start leaves.

python benchmarks/sampling.py
"""

import numpy as np
from common import evolve, say, start

from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run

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
    say(f"{'quiet':<40}{'radial':>10}{'vertical':>10}")
    for quiet in STARTS:
        radial, vertical = force_noise(quiet)
        say(f"{quiet:<40}{radial:10.2%}{vertical:10.2%}")


if __name__ == "__main__":
    main()
