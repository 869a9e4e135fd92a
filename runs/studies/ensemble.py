"""Simulate one run from several seeds, with and without its satellite, and read that back."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.compare.signals import Signals, simulated_signals
from ...analysis.results import SimulationResults
from ...analysis.watch import watch_series
from ...ics.galaxy import Galaxy
from ...nbody.advice import softened_for_step
from ...nbody.recorder import run_and_record
from ...support import layout
from ...support.errors import InputError, concerning
from ..build import build_schedule
from ..job.job import Job
from ..job.launch import build_simulation
from ..job.progress import progress_bar
from ..run_file import load_run
from ..schema import RunFile
from .finished import require_same_bases, satellite_mass, warn_of_differences

FOLDER = "nbody"


def amended(run: RunFile, table: str, **changes: Any) -> RunFile:
    return run.model_copy(update={table: getattr(run, table).model_copy(update=changes)})


def soften(job: Job) -> None:
    """Give the job the satellite that its step resolves, for every mass and for the theory."""
    galaxy = job.galaxy
    if galaxy.satellite is not None and job.run.time is not None:
        galaxy.satellite = softened_for_step(galaxy.satellite, job.run.time.step)
        job.run = amended(job.run, "satellite", scale=galaxy.satellite.scale)


def needs_twins(galaxy: Galaxy) -> bool:
    """δf weights alone stay exactly in equilibrium, so there is nothing to subtract."""
    parts = [galaxy.components[name] for name in galaxy.live]
    return not all(part.quiet.delta_f and part.lumps is None for part in parts)


def simulate_ensemble(job: Job, folder: Path, count: int, factors: Sequence[float]) -> list[Path]:
    """Run `count` seeds at each of these fractions of the satellite's mass, each in its own folder.

    Every rank must call it.
    """
    schedule, paths = replace(build_schedule(job.run), snapshot_every=None), []
    members = [(job.run.seed + index, factor) for index in range(count) for factor in factors]
    job.world.from_root(lambda: _clear(folder))
    job.say(f"Simulating {len(members)} runs of {schedule.steps:,} steps, to t = {schedule.end:g}")
    total = len(members) * schedule.steps
    with progress_bar("running", total, visible=job.world.is_root) as progress:
        for index, (seed, factor) in enumerate(members):
            member = _member(job, seed, factor)
            paths.append(folder / FOLDER / f"seed-{seed}-mass-{factor!r}")
            simulation = build_simulation(member.run, member.galaxy, job.world)
            member.open_folder(paths[-1])

            def advance(done: int, before: int = index * schedule.steps) -> None:
                progress(before + done)

            run_and_record(simulation, schedule, paths[-1], job.galaxy.units, advance)
            member.close()
    return paths


def _member(job: Job, seed: int, factor: float) -> Job:
    """Its galaxy shares the job's bases and distribution functions."""
    run, galaxy = job.run.model_copy(update={"seed": seed}), copy.copy(job.galaxy)
    if (satellite := galaxy.satellite) is not None:
        galaxy.satellite = replace(satellite, mass=factor * satellite.mass)
        run = amended(run, "satellite", mass=factor * satellite.mass)
    return job.derived("run", run, galaxy)


def _clear(folder: Path) -> None:
    """An earlier ensemble's members would pass for part of this one."""
    for path in (folder / FOLDER).glob("seed-*-mass-*"):
        for file in [path / layout.RUN_FILE, *layout.simulation_files(path)]:
            file.unlink(missing_ok=True)
        for empty in (path / layout.SNAPSHOTS, path):
            with suppress(OSError):  # the user's own files stay
                empty.rmdir()


def members_in(folder: Path) -> list[Path]:
    """A simulation's folder itself, or the simulations of a comparison."""
    for pattern in (layout.DIAGNOSTICS, f"{FOLDER}/*/{layout.DIAGNOSTICS}"):
        if found := sorted(path.parent for path in folder.glob(pattern)):
            return found
    raise InputError(
        f"{folder} holds no simulation. Give the output of `halowake run` or `halowake compare`."
    )


@dataclass(frozen=True)
class Ensemble:
    """`signals[factor]` has a member for each of `seeds`, less its twin if they are `paired`."""

    seeds: list[int]
    paired: bool
    signals: dict[float, list[Signals]]

    @property
    def times(self) -> np.ndarray:
        return self.signals[1.0][0].times


def read_ensemble(folders: Sequence[Path], run: RunFile, galaxy: Galaxy) -> Ensemble:
    """Sort finished simulations by seed, and by their satellite's mass over that of `run`."""
    found: dict[float, dict[int, Signals]] = {}
    for folder in folders:
        own, results = load_run(folder / layout.RUN_FILE), SimulationResults(folder)
        require_same_bases(results, galaxy)
        with concerning(str(folder)):
            watch_series(results.stored)
        warn_of_differences(_as_simulated(own, galaxy), run, folder)
        factor = round(satellite_mass(own) / satellite_mass(run), 9) if satellite_mass(run) else 1.0
        if own.seed in found.setdefault(factor, {}):
            raise InputError(
                f"{folder} repeats the seed and the mass of another run. Leave it out."
            )
        signals = found[factor][own.seed] = simulated_signals(results, galaxy)
        if not np.array_equal(signals.times, next(_members(found)).times):
            raise InputError(
                f"{folder} has other times than {folders[0]}. Finish it, or leave it out."
            )
    if 1.0 not in found:
        raise InputError(
            f"no simulation has satellite.mass = {satellite_mass(run):g}, as the run file does."
        )
    seeds = sorted(found[1.0])
    for factor, members in found.items():
        if sorted(members) != seeds:
            raise InputError(
                f"the runs with {factor:g} of the mass have the seeds {sorted(members)}, "
                f"and those with all of it have {seeds}. Give both the same."
            )
    twins = found.pop(0.0, None)
    by_factor = {
        factor: [members[seed] - twins[seed] if twins else members[seed] for seed in seeds]
        for factor, members in found.items()
    }
    return Ensemble(seeds, twins is not None, by_factor)


def _members(found: dict[float, dict[int, Signals]]) -> Iterator[Signals]:
    return (signals for members in found.values() for signals in members.values())


def _as_simulated(run: RunFile, galaxy: Galaxy) -> RunFile:
    """With the satellite's scale as the engine softened it."""
    if run.satellite is None or run.time is None or galaxy.satellite is None:
        return run
    satellite = replace(galaxy.satellite, scale=run.satellite.scale)
    return amended(run, "satellite", scale=softened_for_step(satellite, run.time.step).scale)
