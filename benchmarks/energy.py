"""The energy that the budget leaves unexplained in the ready-made runs, and its order in the step.

    python benchmarks/energy.py [RUN ...]

Each run is made as it stands. `king-halo` and `weinberg98` are then repeated for a while with half
and twice the step. The satellite keeps the size that the longest step resolves.
"""

import sys
from importlib.resources import files

import numpy as np
from common import Targets, evolve, say, start

from halowake.runs.run_file import load_run

REPEATED = {"king-halo": [], "weinberg98": ["satellite.scale=0.5", "satellite.ramp=0.25"]}


def largest_error(name: str, settings: list[str]) -> float:
    time = load_run(name, settings).time
    assert time is not None
    every = time.step * max(round(time.end / time.step / 100), 1)
    states = list(evolve(start(name, settings), time.step, time.end, every))
    kept = np.array([state.energy - state.inflow.work for state in states])
    return float(abs(kept / kept[0] - 1).max())


def simulable() -> list[str]:
    ready = sorted(path.name for path in (files("halowake.runs") / "ready").iterdir())
    names = [name.removesuffix(".toml") for name in ready if name.endswith(".toml")]
    return [name for name in names if load_run(name).time]


def main() -> None:
    targets, names = Targets(), sys.argv[1:] or simulable()
    for name in names:
        targets.at_most(f"{name}: energy error", largest_error(name, []), 1e-4)
    for name in sorted(REPEATED.keys() & names):
        time = load_run(name).time
        assert time is not None
        steps = time.step * np.array([2, 1, 0.5])
        errors = [
            largest_error(name, [*REPEATED[name], f"time.step={step}", "time.end=40"])
            for step in steps
        ]
        say(
            f"{name}: " + ", ".join(f"{e:.1e} at {s:g}" for e, s in zip(errors, steps, strict=True))
        )
        order = np.polyfit(np.log(steps), np.log(errors), 1)[0]
        targets.at_least(f"{name}: the order of convergence", order, 1.8)
    targets.exit()


if __name__ == "__main__":
    main()
