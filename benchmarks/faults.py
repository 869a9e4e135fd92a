"""Kill two-rank runs at random moments, resume them, and compare every bit with an unbroken run.

    python benchmarks/faults.py [--kills 50] [--cold-starts 10] [--seed 0]

A run is killed several times on its way to the end. Then four ranks start on empty caches.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from shutil import rmtree, which
from tempfile import TemporaryDirectory

import numpy as np
from common import Targets

from halowake.analysis import SimulationResults
from halowake.analysis.results import read_summary
from halowake.nbody.checkpoint import read_checkpoint
from halowake.support import hdf5, layout

RUN = Path(__file__).with_name("faults.toml")
PATIENCE_SECONDS = 900
MOST_RECORDS_BETWEEN_KILLS = 5
VICTIMS = {"both ranks": (0, 1), "rank 0": (0,), "rank 1": (1,)}
WRITES = {
    "writing a checkpoint": ".checkpoint.*.partial",
    "writing a snapshot": "snapshots/.*.partial",
    "writing the series": ".coefficients.*.partial",
}
MOMENTS = ["starting", "stepping", "stepping", "stepping", *WRITES]
RANK = """
import os, pathlib, sys
from halowake.support.mpi import launcher_rank
pathlib.Path(sys.argv.pop(1), f"pid{launcher_rank()}").write_text(str(os.getpid()))
from halowake.basis import series
from halowake.runs.cli import main
series.SHORTEST_WAIT_SECONDS = 0  # so that a short run rewrites its series as a long one does
main()
"""


class Attempt:
    """One `mpirun halowake run --resume`. A hang raises TimeoutError."""

    def __init__(self, folder: Path, ranks: int = 2, *more: str, **environment: str) -> None:
        self._notes = folder.with_name("attempt")
        rmtree(self._notes, ignore_errors=True)
        self._notes.mkdir()
        mpirun = which("mpirun", path=Path(sys.executable).parent) or "mpirun"
        rank = [sys.executable, "-c", RANK, self._notes, "run", RUN, "-o", folder, "--resume"]
        self._deadline = time.monotonic() + PATIENCE_SECONDS
        with (self._notes / "log").open("w") as log:
            self._process = subprocess.Popen(
                [mpirun, "-n", str(ranks), *rank, *more],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | environment,
            )

    @property
    def log(self) -> str:
        return (self._notes / "log").read_text()

    def reaches(self, condition: Callable[[], object], interval: float = 0.02) -> bool:
        """False if the attempt ends first."""
        while self._process.poll() is None:
            if condition():
                return True
            if time.monotonic() > self._deadline:
                self.kill(tuple(range(len(list(self._notes.glob("pid*"))))))
                raise TimeoutError(f"the run hangs:\n{self.log}")
            time.sleep(interval)
        return False

    def lasts(self, seconds: float) -> bool:
        end = time.monotonic() + seconds
        return self.reaches(lambda: time.monotonic() > end, 0.002)

    def kill(self, ranks: tuple[int, ...]) -> None:
        for rank in ranks:
            with suppress(ProcessLookupError):
                os.kill(int((self._notes / f"pid{rank}").read_text()), signal.SIGKILL)

    def status(self) -> int:
        self.reaches(lambda: False)
        return self._process.returncode


def contents(folder: Path) -> dict[str, np.ndarray]:
    """Every number that a reader finds there now."""
    if (folder / layout.CHECKPOINT).exists():
        read_checkpoint(folder / layout.CHECKPOINT)
    if not (folder / layout.COEFFICIENTS).exists():
        return {}
    results = SimulationResults(folder)
    found = {"time": results.times, **results.stored.records}
    for snapshot in results.snapshots:
        with hdf5.open_hdf5(snapshot.path, "snapshot", 1) as file:
            found |= {f"{snapshot.path.name}/{key}": data for key, data in hdf5.load(file).items()}
    if (table := folder / layout.DIAGNOSTICS).exists():
        found["table"] = np.loadtxt(table, delimiter=",", skiprows=2, ndmin=2)
    return found


def is_start_of(part: dict[str, np.ndarray], whole: dict[str, np.ndarray]) -> bool:
    return all(data.tobytes() == whole[key][: len(data)].tobytes() for key, data in part.items())


def records_in(folder: Path) -> int:
    table = folder / layout.DIAGNOSTICS
    return table.read_bytes().count(b"\n") - 2 if table.exists() else 0


def interrupt(folder: Path, moment: str, victims: str, records: int, delay: float) -> str | None:
    """Returns what the run was doing when it died, or None if it came to its end."""
    attempt = Attempt(folder)
    sign = ("Setting up", "Resuming") if moment == "starting" else ("steps to t",)
    alive = attempt.reaches(lambda: any(words in attempt.log for words in sign))
    if alive and moment != "starting":
        alive = attempt.reaches(lambda: records_in(folder) >= records) and attempt.lasts(delay)
    if alive and moment in WRITES:
        alive = attempt.reaches(lambda: any(folder.glob(WRITES[moment])), 0.0005)
    if alive:
        attempt.kill(VICTIMS[victims])
    if attempt.status() == 0:
        return None
    if not alive:
        raise RuntimeError(f"the run failed by itself:\n{attempt.log}")
    if moment == "starting":
        return moment
    return next((what for what, left in WRITES.items() if any(folder.glob(left))), "stepping")


def kill_and_resume(scratch: Path, wanted: int, dice: random.Random, targets: Targets) -> None:
    unbroken = Attempt(scratch / "unbroken")
    if unbroken.status():
        raise RuntimeError(unbroken.log)
    expected = contents(scratch / "unbroken")
    all_records = len(expected["time"])
    pace = read_summary(scratch / "unbroken")["stepping_seconds"] / all_records
    kills: list[tuple[str, str]] = []
    recovered = 0
    while len(kills) < wanted:
        folder, before, readable = scratch / "broken", len(kills), True
        rmtree(folder, ignore_errors=True)
        while len(kills) < wanted and records_in(folder) < all_records:
            moment, victims = dice.choice(MOMENTS), dice.choice(list(VICTIMS))
            records = min(
                records_in(folder) + dice.randint(0, MOST_RECORDS_BETWEEN_KILLS), all_records
            )
            if (
                doing := interrupt(folder, moment, victims, records, dice.uniform(0, pace))
            ) is None:
                break
            kills.append((doing, victims))
            readable &= is_start_of(found := contents(folder), expected)
            print(f"{len(kills)}: {victims}, {doing}, {len(found.get('time', []))} records")
        else:
            readable &= Attempt(folder).status() == 0
        found = contents(folder)
        same = is_start_of(found, expected) and is_start_of(expected, found)
        print(f"the resumed run is {'identical' if same else 'DIFFERENT'}", flush=True)
        recovered += (len(kills) - before) * (same and readable)
    for tally in map(Counter, zip(*kills, strict=True)):
        print(", ".join(f"{what}: {count}" for what, count in tally.items()))
    targets.at_least("kills from which the run resumed to the same bits", recovered, wanted)


def start_cold(scratch: Path, count: int, targets: Targets) -> None:
    outcomes = []
    for number in range(count):
        folder, cache = scratch / f"cold{number}", str(scratch / f"cache{number}")
        attempt = Attempt(folder, 4, "--set=time.end=0.2", HALOWAKE_CACHE=cache)
        if attempt.status() == 0:
            outcomes.append(contents(folder))
        print(f"cold start {number + 1}: {attempt.log if attempt.status() else 'ok'}", flush=True)
    alike = sum(is_start_of(found, outcomes[0]) for found in outcomes)
    targets.at_least("cold starts of four ranks that gave the same bits", alike, count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--cold-starts", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options, targets = parser.parse_args(), Targets()
    with TemporaryDirectory() as scratch:
        if options.kills:
            kill_and_resume(Path(scratch), options.kills, random.Random(options.seed), targets)
        if options.cold_starts:
            start_cold(Path(scratch), options.cold_starts, targets)
    targets.exit()


if __name__ == "__main__":
    main()
