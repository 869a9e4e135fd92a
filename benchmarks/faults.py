"""Kill two-rank runs at random moments, resume them, and compare every bit with an unbroken run.

    python benchmarks/faults.py [--large] [--kills 50] [--cold-starts 10] [--seed 0]

A run is killed several times on its way to the end. Then one that was killed goes on with other
numbers of ranks, and four ranks start on empty caches. With --large the run has a million
particles, so that the ranks write their snapshots and checkpoints side by side.
"""

import argparse
import hashlib
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from shutil import rmtree
from tempfile import TemporaryDirectory

import numpy as np
from common import MPIRUN, Targets

from halowake.analysis import SimulationResults
from halowake.analysis.results import read_summary
from halowake.formats.gadget import FORMAT_VERSION
from halowake.nbody.checkpoint import read_checkpoint, stored_state
from halowake.support import hdf5, layout

RUN = [str(Path(__file__).with_name("faults.toml"))]
LARGE = ["components.halo.particles=1000001", "time.end=1.52", "checkpoint.every_minutes=0.05"]
PATIENCE_SECONDS = 900
# Forces are good to 1e-5, and a position is their double integral over a few units of time.
ROUND_OFF = 1e-5
KILLS_IN_A_RUN = 6  # at least
VICTIMS = {"both ranks": (0, 1), "rank 0": (0,), "rank 1": (1,)}
WRITES = {
    "writing a checkpoint": (".checkpoint.*.partial", "checkpoint/.state*.partial"),
    "writing a snapshot": ("snapshots/.snapshot*.partial",),
    "writing the series": (".coefficients.*.partial",),
}
MOMENTS = ["starting", "stepping", "stepping", "stepping", *WRITES]
RANK = """
import os, pathlib, sys
from halowake.support.mpi import launcher_rank
pathlib.Path(sys.argv.pop(1), f"pid{launcher_rank()}").write_text(str(os.getpid()))
from halowake.analysis.figures import sets
from halowake.basis import series
from halowake.runs.cli import main
sets.draw_simulation = lambda results: []
series.SHORTEST_WAIT_SECONDS = 0  # so that a short run rewrites its series as a long one does
main()
"""


class Attempt:
    """One `mpirun halowake run --resume`. A hang raises TimeoutError."""

    def __init__(
        self,
        folder: Path,
        run: Sequence[str],
        ranks: int = 2,
        mpirun: str = MPIRUN,
        **variables: str,
    ) -> None:
        self._notes = folder.with_name("attempt")
        rmtree(self._notes, ignore_errors=True)
        self._notes.mkdir()
        rank = [sys.executable, "-c", RANK, self._notes, "run", *run, "-o", folder, "--resume"]
        self._deadline = time.monotonic() + PATIENCE_SECONDS
        with (self._notes / "log").open("w") as log:
            self._process = subprocess.Popen(
                [mpirun, "-n", str(ranks), *rank],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | variables,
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

    def signal_launcher(self, number: int) -> None:
        self._process.send_signal(number)

    def kill(self, ranks: tuple[int, ...], number: int = signal.SIGKILL) -> None:
        for rank in ranks:
            with suppress(ProcessLookupError):
                os.kill(int((self._notes / f"pid{rank}").read_text()), number)

    def status(self) -> int:
        self.reaches(lambda: False)
        return self._process.returncode


def contents(folder: Path) -> dict[str, np.ndarray]:
    """Every number that a reader finds there now; of a snapshot's arrays, a digest."""
    if (folder / layout.CHECKPOINT).exists():
        read_checkpoint(folder / layout.CHECKPOINT)
        with stored_state(folder / layout.CHECKPOINT) as state:
            assert all(len(rows[:]) == len(rows) for rows in state.rows.values())
    if not (folder / layout.COEFFICIENTS).exists():
        return {}
    results = SimulationResults(folder)
    found = {"time": results.times, **results.stored.records}
    for path in (path for snapshot in results.snapshots for path in snapshot.files):
        with hdf5.open_hdf5(path, "snapshot", FORMAT_VERSION) as file:
            for key, data in hdf5.load(file).items():
                found[f"{path.name}/{key}"] = np.frombuffer(hashlib.sha1(data).digest(), np.uint8)
    if (table := folder / layout.DIAGNOSTICS).exists():
        found["table"] = np.loadtxt(table, delimiter=",", skiprows=2, ndmin=2)
    return found


def is_start_of(part: dict[str, np.ndarray], whole: dict[str, np.ndarray]) -> bool:
    return all(data.tobytes() == whole[key][: len(data)].tobytes() for key, data in part.items())


def records_in(folder: Path) -> int:
    table = folder / layout.DIAGNOSTICS
    return table.read_bytes().count(b"\n") - 2 if table.exists() else 0


def is_doing(folder: Path, what: str) -> bool:
    return any(any(folder.glob(scratch)) for scratch in WRITES[what])


def interrupt(
    folder: Path, run: list[str], moment: str, victims: str, records: int, delay: float
) -> str | None:
    """Returns what the run was doing when it died, or None if it came to its end."""
    attempt = Attempt(folder, run)
    sign = ("Setting up", "Resuming") if moment == "starting" else ("steps to t",)
    alive = attempt.reaches(lambda: any(words in attempt.log for words in sign))
    if alive and moment != "starting":
        alive = attempt.reaches(lambda: records_in(folder) >= records) and attempt.lasts(delay)
    if alive and moment in WRITES:
        alive = attempt.reaches(lambda: is_doing(folder, moment), 0.0005)
    if alive:
        attempt.kill(VICTIMS[victims])
    if attempt.status() == 0:
        return None
    if not alive:
        raise RuntimeError(f"the run failed by itself:\n{attempt.log}")
    if moment == "starting":
        return moment
    return next((what for what in WRITES if is_doing(folder, what)), "stepping")


def kill_and_resume(
    scratch: Path, run: list[str], wanted: int, dice: random.Random, targets: Targets
) -> None:
    unbroken = Attempt(scratch / "unbroken", run)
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
            records = records_in(folder) + dice.randint(0, all_records // KILLS_IN_A_RUN)
            records = min(records, all_records)
            if (
                doing := interrupt(folder, run, moment, victims, records, dice.uniform(0, pace))
            ) is None:
                break
            kills.append((doing, victims))
            readable &= is_start_of(found := contents(folder), expected)
            print(
                f"{len(kills)}: {victims}, {doing}, {len(found.get('time', []))} records",
                flush=True,
            )
        else:
            readable &= Attempt(folder, run).status() == 0
        found = contents(folder)
        same = is_start_of(found, expected) and is_start_of(expected, found)
        print(f"the resumed run is {'identical' if same else 'DIFFERENT'}", flush=True)
        recovered += (len(kills) - before) * (same and readable)
    for tally in map(Counter, zip(*kills, strict=True)):
        print(", ".join(f"{what}: {count}" for what, count in tally.items()))
    targets.at_least("kills from which the run resumed to the same bits", recovered, wanted)


def change_ranks(scratch: Path, run: list[str], targets: Targets) -> None:
    """Two ranks are killed, three go on and are killed, and one finishes."""
    folder, unbroken = scratch / "changed", SimulationResults(scratch / "unbroken")
    for ranks, share in ((2, 0.3), (3, 0.7)):
        attempt, records = Attempt(folder, run, ranks), share * len(unbroken.times)
        if not attempt.reaches(lambda records=records: records_in(folder) >= records):
            raise RuntimeError(attempt.log)
        attempt.kill((1,))
        attempt.status()
    if (attempt := Attempt(folder, run, 1)).status():
        raise RuntimeError(attempt.log)
    snapshots = SimulationResults(folder).snapshots
    print("files in each snapshot:", *(len(snapshot.files) for snapshot in snapshots))
    ours, theirs = snapshots[-1], unbroken.snapshots[-1]
    difference = max(
        abs(ours.rows(name, "positions") - theirs.rows(name, "positions")).max()
        for name in theirs.counts
    )
    targets.at_most("largest change of a position, after 2, 3 and 1 ranks", difference, ROUND_OFF)


def start_cold(scratch: Path, count: int, targets: Targets) -> None:
    outcomes = []
    for number in range(count):
        folder, cache = scratch / f"cold{number}", str(scratch / f"cache{number}")
        attempt = Attempt(folder, [*RUN, "--set=time.end=0.2"], 4, HALOWAKE_CACHE=cache)
        if attempt.status() == 0:
            outcomes.append(contents(folder))
        print(f"cold start {number + 1}: {attempt.log if attempt.status() else 'ok'}", flush=True)
    alike = sum(is_start_of(found, outcomes[0]) for found in outcomes)
    targets.at_least("cold starts of four ranks that gave the same bits", alike, count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--cold-starts", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options, targets = parser.parse_args(), Targets()
    run = RUN + [f"--set={setting}" for setting in LARGE] * options.large
    with TemporaryDirectory() as scratch:
        if options.kills:
            kill_and_resume(Path(scratch), run, options.kills, random.Random(options.seed), targets)
            change_ranks(Path(scratch), run, targets)
        if options.cold_starts:
            start_cold(Path(scratch), options.cold_starts, targets)
    targets.exit()


if __name__ == "__main__":
    main()
