"""Ten million particles on one core: peak memory, sampling, and the time per particle.

python benchmarks/large_run.py
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from common import HALOWAKE, Targets, say, seconds, start

from halowake.runs import galaxy
from halowake.support.mpi import World

FEW, MANY = 1_000_000, 10_000_000
RUNS = {"king-halo": ["halo"], "weinberg98": ["halo", "disk"]}
# The most seconds for drawing. Each particle of a disk is mixed for about a thousand steps.
SAMPLING = {"king-halo": 30, "weinberg98": 120}


def sized(run: str, particles: int) -> list[str]:
    return [f"components.{name}.particles={particles // len(RUNS[run])}" for name in RUNS[run]]


def peak_memory(run: str) -> int:
    """Bytes, for a whole `halowake run`: sampling, steps, snapshots, checkpoints and figures."""
    settings = [f"--set={setting}" for setting in [*sized(run, MANY), "time.end=0.2"]]
    with tempfile.TemporaryDirectory() as folder:
        command = [*HALOWAKE, "run", run, "-o", folder, *settings]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{run} failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def sampling_seconds(run: str) -> float:
    built = galaxy(run, settings=sized(run, MANY))
    return seconds(lambda: [built.particles(name, 1, World()) for name in RUNS[run]])


def growth_in_cost() -> float:
    steps = {n: partial(start("king-halo", sized("king-halo", n)).step, 0.1) for n in (FEW, MANY)}
    rounds = [{n: seconds(step, MANY // n) for n, step in steps.items()} for _ in range(7)]
    few, many = (min(times[n] for times in rounds) / n for n in steps)
    say(f"king-halo: {1e9 * few:.1f} ns a particle at N = 1e6, and {1e9 * many:.1f} at 1e7")
    return many / few


def main() -> None:
    targets = Targets()
    # Memory comes first, because a child's peak counts what its parent held when it started.
    for run in RUNS:
        targets.at_most(f"{run}: peak bytes a particle", peak_memory(run) / MANY, 100)
    for run in RUNS:
        targets.at_most(f"{run}: seconds of sampling", sampling_seconds(run), SAMPLING[run])
    targets.at_most("time a particle at 1e7, over that at 1e6", growth_in_cost(), 1.3)
    targets.exit()


if __name__ == "__main__":
    main()
