"""Energy conservation of an isolated live King halo over 100 time units, at three steps.

python benchmarks/energy.py
"""

import numpy as np
from common import Targets, evolve, say, start

STEPS = (0.4, 0.2, 0.1)


def largest_error(step: float) -> float:
    energies = np.array([state.energy for state in evolve(start("king-halo"), step, 100, 2)])
    return float(abs(energies / energies[0] - 1).max())


def main() -> None:
    errors = [largest_error(step) for step in STEPS]
    for step, error in zip(STEPS, errors, strict=True):
        say(f"step {step}: largest |ΔE/E| = {error:.2e}")
    order = np.polyfit(np.log(STEPS), np.log(errors), 1)[0]
    targets = Targets()
    targets.at_most(f"energy error at step {STEPS[-1]}", errors[-1], 1e-5)
    targets.at_most(
        f"order of convergence is {order:.2f}; its distance from 2", abs(order - 2), 0.1
    )
    targets.exit()


if __name__ == "__main__":
    main()
