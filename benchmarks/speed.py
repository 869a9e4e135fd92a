"""Time per particle of a whole step on one core, beside galpy's coefficient pass; and memory.

    python benchmarks/speed.py

All contestants take turns, and each keeps its best time, so a noisy machine treats them alike.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable

import numpy as np
from common import Targets, say, start
from galpy.potential import scf_compute_coeffs_nbody

PARTICLES = 200_000
ROUNDS = 7
STEPS_PER_ROUND = 10
YARDSTICK = "galpy scf_compute_coeffs_nbody, lmax 4, nmax 10"
HALO, DISK = "halo step, lmax 4, nmax 10", "disk step, mmax 4, 16 × 8 functions"


def stepper(name: str, *settings: str) -> Callable[[], float]:
    simulation = start(name, settings)

    def seconds_per_step() -> float:
        started = time.perf_counter()
        for _ in range(STEPS_PER_ROUND):
            simulation.step(0.02)
        return (time.perf_counter() - started) / STEPS_PER_ROUND

    return seconds_per_step


def galpy_pass() -> Callable[[], float]:
    halo = start("king-halo", [f"components.halo.particles={PARTICLES}"]).particles["halo"]
    positions = np.ascontiguousarray(halo.positions.T)

    def seconds() -> float:
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            scf_compute_coeffs_nbody(positions, 10, 5, mass=halo.masses, a=6.0)
        return time.perf_counter() - started

    return seconds


def peak_memory(particles: int) -> int:
    """Bytes, for a whole `halowake run`: sampling, steps, snapshots and figures."""
    settings = [f"--set=components.{name}.particles={particles // 2}" for name in ("halo", "disk")]
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "halowake.runs", "run", "weinberg98", "-o", folder, "--set=time.end=0.04"]
        child = subprocess.Popen([sys.executable, *command, *settings], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("the run for the memory figure failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    # Memory comes first, because a child's peak counts what its parent held when it started.
    few, many = 4_000_000, 10_000_000
    smaller, larger = peak_memory(few), peak_memory(many)

    halo = ("king-halo", f"components.halo.particles={PARTICLES}")
    disk = ("weinberg98", f"components.disk.particles={PARTICLES}", "components.halo.rigid=true")
    contestants = {
        YARDSTICK: galpy_pass(),
        HALO: stepper(*halo),
        "halo step, lmax 4, nmax 40": stepper(*halo, "components.halo.basis.nmax=40"),
        DISK: stepper(*disk, "components.disk.feels=[disk]"),
        "the same, with rigid halo, bulge and satellite": stepper(*disk),
    }
    best = dict.fromkeys(contestants, np.inf)
    for _ in range(ROUNDS):
        for name, timed in contestants.items():
            best[name] = min(best[name], timed())

    say(f"{f'N = {PARTICLES:,}':<50} {'ns per particle':>16} {'times galpy':>12}")
    for name, seconds in best.items():
        say(f"{name:<50} {1e9 * seconds / PARTICLES:16.0f} {best[YARDSTICK] / seconds:12.1f}")
    say("")
    targets = Targets()
    targets.at_least("halo step, times faster than galpy", best[YARDSTICK] / best[HALO], 20)
    targets.at_least("disk step, times faster than galpy", best[YARDSTICK] / best[DISK], 8)
    targets.at_most("bytes for each further particle", (larger - smaller) / (many - few), 120)
    targets.at_most(f"peak bytes per particle at N = {many:,}", larger / many, 120)
    targets.exit()


if __name__ == "__main__":
    main()
