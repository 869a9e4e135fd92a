"""Block steps against one shared step in a Hernquist halo, at the same energy error.

    python benchmarks/block_steps.py [PARTICLES]

The error and the cost of a shared step are taken as powers of its length, through two runs.
"""

import sys
import time

import numpy as np
from common import Targets, evolve, say, start

from halowake.nbody import Options

PARTICLES = int(float(sys.argv[1])) if len(sys.argv) > 1 else 500_000
END, EVERY = 100.0, 5.0
SHARED_RATES = 20, 80  # steps in unit time
SETTINGS = [
    'components.halo.model={ kind = "hernquist" }',
    "components.halo.basis.kind=hernquist-ostriker",
    f"components.halo.particles={PARTICLES}",
]


def error_and_cost(step: float, options: Options) -> tuple[float, float]:
    simulation = start("king-halo", SETTINGS, options)
    started = time.process_time()
    energies = np.array([state.energy for state in evolve(simulation, step, END, EVERY)])
    cost = time.process_time() - started
    error = float(np.sqrt(np.mean((energies[1:] / energies[0] - 1) ** 2)))
    counts = simulation.level_counts["halo"]
    rate = np.average(2.0 ** np.arange(len(counts)), weights=counts) / step
    say(f"{options.levels} levels, {rate:.1f} steps in unit time: ΔE/E {error:.2e} in {cost:.1f} s")
    return error, cost


def main() -> None:
    error, cost = error_and_cost(1.0, Options(levels=7, angle=6))
    errors, costs = np.log([error_and_cost(1 / rate, Options()) for rate in SHARED_RATES]).T
    along = (np.log(error) - errors[0]) / (errors[1] - errors[0])
    if not 0 < along < 1.3:
        sys.exit("the shared steps are too far from that error; change SHARED_RATES")
    rate = SHARED_RATES[0] * (SHARED_RATES[1] / SHARED_RATES[0]) ** along
    say(f"one shared step has that error with {rate:.0f} steps in unit time")
    targets = Targets()
    gain = np.exp(costs[0] + along * (costs[1] - costs[0])) / cost
    targets.at_least("block steps, times faster", gain, 5)
    targets.exit()


if __name__ == "__main__":
    main()
