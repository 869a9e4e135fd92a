"""Block steps against one shared step in a Hernquist halo, at the same energy error.

    python benchmarks/block_steps.py [PARTICLES]

The shared step is halved until it is the more accurate, and its cost is then interpolated.
"""

import sys
import time

import numpy as np
from common import Targets, evolve, say, start

from halowake.nbody import Options

PARTICLES = int(float(sys.argv[1])) if len(sys.argv) > 1 else 500_000
END, EVERY = 100.0, 5.0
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
    say(f"step {step:g}, {options.levels} levels: rms ΔE/E = {error:.2e} in {cost:.1f} s")
    return error, cost


def main() -> None:
    error, cost = error_and_cost(1.0, Options(levels=7, angle=6))
    shared = [error_and_cost(step := 1 / 32, Options())]
    if shared[0][0] < error:
        sys.exit("the first shared step is already the more accurate; lengthen it")
    while shared[-1][0] > error:
        shared.append(error_and_cost(step := step / 2, Options()))
    errors, costs = np.log(shared[:-3:-1]).T
    targets = Targets()
    gain = np.exp(np.interp(np.log(error), errors, costs)) / cost
    targets.at_least("block steps, times faster", gain, 5)
    targets.exit()


if __name__ == "__main__":
    main()
