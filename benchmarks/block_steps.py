"""Block steps against one shared step in a Hernquist halo, at the same energy error.

    python benchmarks/block_steps.py [PARTICLES]

The energy's error is a random walk, whose rms differs by a factor of two from seed to seed, so it
is pooled over several. The error and the cost of a shared step are taken as powers of its length,
through two lengths.
"""

import sys
import time

import numpy as np
from common import Targets, evolve, say, start

from halowake.nbody import Options

PARTICLES = int(float(sys.argv[1])) if len(sys.argv) > 1 else 500_000
END, EVERY, SEEDS = 100.0, 5.0, range(1, 5)
SHARED_RATES = 20, 80  # steps in unit time
SETTINGS = [
    'components.halo.model={ kind = "hernquist" }',
    "components.halo.basis.kind=hernquist-ostriker",
    f"components.halo.particles={PARTICLES}",
]


def measured(seed: int, step: float, options: Options) -> tuple[float, float, float]:
    """The mean square error, the seconds, and a particle's steps in unit time."""
    simulation = start("king-halo", [*SETTINGS, f"seed={seed}"], options)
    started = time.process_time()
    energies = np.array([state.energy for state in evolve(simulation, step, END, EVERY)])
    cost = time.process_time() - started
    error = float(np.sqrt(np.mean((energies[1:] / energies[0] - 1) ** 2)))
    counts = simulation.level_counts["halo"]
    rate = np.average(2.0 ** np.arange(len(counts)), weights=counts) / step
    what = f"seed {seed}, {options.levels} levels, {rate:.1f} steps in unit time"
    say(f"{what}: ΔE/E {error:.2e} in {cost:.1f} s")
    return error**2, cost, rate


def main() -> None:
    ways = [(1.0, Options(levels=7, angle=6)), *((1 / rate, Options()) for rate in SHARED_RATES)]
    runs = [[measured(seed, *way) for way in ways] for seed in SEEDS]
    blocks, longer, shorter = np.log(np.mean(runs, axis=0))
    along = (blocks[0] - longer[0]) / (shorter[0] - longer[0])
    if not 0 < along < 1.5:
        sys.exit("the shared steps are too far from that error; change SHARED_RATES")
    shared = longer + along * (shorter - longer)
    say(
        f"ΔE/E is {np.exp(blocks[0] / 2):.2e} with {np.exp(blocks[2]):.1f} block steps in unit time"
    )
    say(f"one shared step has that error with {np.exp(shared[2]):.0f} steps in unit time")
    targets = Targets()
    targets.at_least("block steps, times faster", np.exp(shared[1] - blocks[1]), 5)
    targets.exit()


if __name__ == "__main__":
    main()
