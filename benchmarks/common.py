"""What the N-body benchmarks share."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from halowake.nbody import Options, Simulation
from halowake.nbody.diagnostics import Measurement
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run
from halowake.support.mpi import launched_world

threadpool_limits(1)

HALOWAKE = [sys.executable, "-m", "halowake.runs"]
MPIRUN = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"


def start(name: str, settings: Sequence[str] = (), options: Options | None = None) -> Simulation:
    """A ready-made run, on the ranks that were launched."""
    run = load_run(name, settings)
    return Simulation(build_galaxy(run), run.seed, launched_world(), options)


def evolve(simulation: Simulation, step: float, end: float, every: float) -> Iterator[Measurement]:
    """Yield at the start and after each interval, with the particles at that same time."""
    yield simulation.synchronize()
    for _ in range(round(end / every)):
        for _ in range(round(every / step)):
            simulation.step(step)
        yield simulation.synchronize()


def seconds(task: Callable[[], object], repeats: int = 1) -> float:
    started = time.perf_counter()
    for _ in range(repeats):
        task()
    return (time.perf_counter() - started) / repeats


def say(text: str) -> None:
    if launched_world().is_root:
        print(text, flush=True)


class Targets:
    """Prints figures beside their targets. The exit status is 1 if one is missed."""

    def __init__(self) -> None:
        self._missed = False

    def at_most(self, what: str, value: float, limit: float) -> None:
        self._report(what, value, f"at most {limit:g}", value <= limit)

    def at_least(self, what: str, value: float, limit: float) -> None:
        self._report(what, value, f"at least {limit:g}", value >= limit)

    def _report(self, what: str, value: float, target: str, met: bool) -> None:
        say(f"{what:<58} {value:10.3g}   {target:<16} {'ok' if met else 'MISSED'}")
        self._missed |= not met

    def exit(self) -> None:
        sys.exit(int(self._missed))
