"""Two ranks and two threads against one, and the costs from which large runs are projected.

    python benchmarks/scaling.py

It starts mpirun itself, and needs two idle cores.
"""

import subprocess
import sys
from functools import partial

import numpy as np
from common import MPIRUN, Targets, say, seconds, start

from halowake.nbody import Options, Simulation
from halowake.runs import galaxy
from halowake.support.mpi import World, launched_world

ROUNDS = 40
STEP = 0.1
BILLION, MANY_RANKS = 1e9, 256
# Assumed, not measured: gigabit Ethernet, and an Allreduce by recursive doubling.
LATENCY, BYTES_PER_SECOND = 50e-6, 1e8


def typical_ratio(times: list[tuple[float, float]]) -> float:
    """The median over rounds, each of which timed both contestants within a second."""
    return float(np.median([slow / fast for slow, fast in times]))


def ranks_speedup() -> None:
    """Under mpirun: the root steps the whole galaxy, then each rank does, and then they share it.

    The second gives the machine's own limit, for two cores are often slower together than alone.
    """
    world = launched_world()
    shared = start("weinberg98")
    alone = Simulation(galaxy("weinberg98"), 1)
    times, limits = [], []
    for _ in range(ROUNDS):
        one = world.from_root(lambda: seconds(partial(alone.step, STEP), 5))
        side_by_side = world.from_every_rank(seconds(partial(alone.step, STEP), 5))
        limits.append((2 * one, max(side_by_side)))
        shared.step(STEP)  # so that the ranks start together
        times.append((one, seconds(partial(shared.step, STEP), 5)))
    say(f"{typical_ratio(times)} {typical_ratio(limits)}")


def threads_speedup() -> float:
    million = ["components.halo.particles=1e6"]
    one, two = (start("king-halo", million, Options(threads=count)) for count in (1, 2))
    steps = partial(one.step, STEP), partial(two.step, STEP)
    return typical_ratio([(seconds(steps[0], 4), seconds(steps[1], 4)) for _ in range(ROUNDS)])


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


def project() -> None:
    (fixed, sent), (whole, _) = step_costs(4), step_costs(many := 1_000_000)
    each = (whole - fixed) / many
    say(f"a pass: {1e9 * each:.0f} ns a particle, {1e3 * fixed:.2f} ms fixed, {sent:,} bytes sent")
    work = each * BILLION / MANY_RANKS
    exchange = np.log2(MANY_RANKS) * (LATENCY + sent / BYTES_PER_SECOND)
    say(
        f"projected for {BILLION:.0e} particles on {MANY_RANKS} ranks: {1e3 * work:.0f} ms "
        f"of work, {1e3 * fixed:.1f} ms fixed, {1e3 * exchange:.1f} ms of exchange"
    )


def main() -> None:
    project()
    command = [MPIRUN, "-n", "2", sys.executable, __file__]
    on_ranks = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=900)
    speedup, limit = map(float, on_ranks.stdout.split())
    say(f"two independent runs side by side do {limit:.2f} times the work of one")
    targets = Targets()
    targets.at_least("weinberg98 on two ranks, times faster", speedup, 1.8)
    targets.at_least("a million particles on two threads, times faster", threads_speedup(), 1.8)
    targets.exit()


if __name__ == "__main__":
    main() if launched_world().size == 1 else ranks_speedup()
