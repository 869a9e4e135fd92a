"""Two ranks and two threads against one, and the costs from which large runs are projected.

    python benchmarks/scaling.py

It starts mpirun itself, and needs two idle cores.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from common import MPIRUN, Targets, say, seconds, start

from halowake.nbody import Options, Simulation
from halowake.runs import galaxy
from halowake.support.mpi import World, launched_world

ROUNDS, REPEATS = 30, 4
STEP, NAP = 0.1, 0.05
BILLION, MANY_RANKS = 1e9, 256
# Assumed, not measured: gigabit Ethernet, and an Allreduce by recursive doubling.
LATENCY, BYTES_PER_SECOND = 50e-6, 1e8


def on_root_alone(world: World, task: Callable[[], object]) -> float:
    """Its seconds. The other rank sleeps, or its waiting would take a core from a thread."""
    if not world.is_root:
        time.sleep(NAP)
    return world.from_root(partial(seconds, task, REPEATS))


def rates(
    world: World, alone: Callable[[], object], together: Callable[[], float]
) -> tuple[float, float, float]:
    """The work that two cores do, over that of one: apart, together, and the ratio of those.

    Two cores are often slower side by side than alone, so two independent runs give the machine's
    limit. Each figure is a median over rounds, which time all three within a second.
    """
    rounds = []
    for _ in range(ROUNDS):
        one = on_root_alone(world, alone)
        apart = sum(one / taken for taken in world.from_every_rank(seconds(alone, REPEATS)))
        shared = one / together()
        rounds.append((apart, shared, shared / apart))
    return tuple(np.median(rounds, axis=0))


def on_two_ranks() -> None:
    """Under mpirun: the paper's galaxy on both ranks, and a halo on two threads of the root."""
    world, million = launched_world(), ["components.halo.particles=1e6"]
    if hasattr(os, "sched_setaffinity"):  # mpirun may have bound the root to one core
        os.sched_setaffinity(0, set().union(*world.from_every_rank(os.sched_getaffinity(0))))
    shared = partial(start("weinberg98").step, STEP)
    alone = partial(Simulation(galaxy("weinberg98"), 1).step, STEP)
    of_ranks = rates(world, alone, partial(seconds, shared, REPEATS))
    halo = galaxy("king-halo", settings=million)
    alone, shared = (
        partial(Simulation(halo, 1, None, Options(threads=n)).step, STEP) for n in (1, 2)
    )
    of_threads = rates(world, alone, partial(on_root_alone, world, shared))
    say(
        json.dumps(
            {"weinberg98 on two ranks": of_ranks, "a halo of 10⁶ on two threads": of_threads}
        )
    )


class CountingWorld(World):
    sent = 0

    def sum_in_place(self, buffer: np.ndarray) -> None:
        self.sent += buffer.nbytes


def step_costs(particles: int) -> tuple[float, int]:
    """Seconds and bytes of one pass over the paper's galaxy."""
    settings = [f"components.{name}.particles={particles // 2}" for name in ("halo", "disk")]
    world = CountingWorld()
    one_level = galaxy("weinberg98", settings=[*settings, "components.disk.substeps=1"])
    step = partial(Simulation(one_level, 1, world).step, STEP / 4)
    best = min(seconds(step) for _ in range(ROUNDS))
    world.sent = 0
    step()
    return best, world.sent


def project() -> float:
    """Print the costs of a pass, and return the fixed one in seconds."""
    (fixed, sent), (whole, _) = step_costs(4), step_costs(many := 1_000_000)
    each = (whole - fixed) / many
    say(f"a pass: {1e9 * each:.0f} ns a particle, {1e3 * fixed:.2f} ms fixed, {sent:,} bytes sent")
    work = each * BILLION / MANY_RANKS
    exchange = np.log2(MANY_RANKS) * (LATENCY + sent / BYTES_PER_SECOND)
    say(
        f"projected for {BILLION:.0e} particles on {MANY_RANKS} ranks: {1e3 * work:.0f} ms "
        f"of work, {1e3 * fixed:.1f} ms fixed, {1e3 * exchange:.1f} ms of exchange"
    )
    return fixed


def main() -> None:
    targets = Targets()
    targets.at_most("fixed cost of a pass over weinberg98, ms", 1e3 * project(), 0.2)
    command = [MPIRUN, "-n", "2", sys.executable, __file__]
    on_ranks = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=900)
    for name, (apart, shared, ratio) in json.loads(on_ranks.stdout).items():
        say(f"{name}: {shared:.2f} times as fast as one core; two independent runs {apart:.2f}")
        targets.at_least(f"{name}, over two independent runs", ratio, 0.95)
    targets.exit()


if __name__ == "__main__":
    main() if launched_world().size == 1 else on_two_ranks()
