"""Simulate runs from several seeds, for any study, and continue after an interruption."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...analysis.ensemble import Member, read_member, write_member
from ...analysis.watch import Watch
from ...basis.series import read_series
from ...ics.galaxy import Galaxy
from ...nbody.advice import check_step
from ...nbody.diagnostics import Measurement
from ...nbody.memory import check_disk
from ...nbody.recorder import run_and_record
from ...nbody.records import off_grid_records, records_of
from ...nbody.schedule import Schedule
from ...nbody.simulation import NonFiniteError
from ...support import layout
from ...support.errors import HalowakeWarning, InputError
from ...support.mpi import SharedInputError, World
from ...support.numerics import Array
from ...support.text import read_text
from ..build import build_galaxy, build_schedule
from ..job.job import Job
from ..job.launch import build_simulation, refuse_what_cannot_run
from ..job.progress import progress_bar
from ..run_file import resolved_text
from ..schema import RunFile


@dataclass
class Case:
    """One run, to be repeated over the seeds."""

    label: str
    run: RunFile

    @cached_property
    def galaxy(self) -> Galaxy:
        """All seeds share it, and with it its bases and distribution functions."""
        return build_galaxy(self.run)

    @cached_property
    def simulated(self) -> Galaxy:
        """The part of the galaxy that the members hold."""
        return self.galaxy

    @cached_property
    def schedule(self) -> Schedule:
        """With no snapshots but the first and the last."""
        return replace(build_schedule(self.run), snapshot_every=None)

    @property
    def cost(self) -> int:
        """Roughly, in steps of one particle."""
        parts = self.simulated.components.values()
        passes = sum((p.particle_count or 0) * p.substeps * (1 + p.quiet.delta_f) for p in parts)
        return (passes + 5000) * self.schedule.steps

    def check(self, ranks: int, ranks_here: int, folder: Path) -> None:
        """Refuse what cannot be simulated on so many `ranks`, and warn of a long step."""
        step, levels = self.schedule.step, self.run.time.levels if self.run.time else 0
        refuse_what_cannot_run(self.run, self.simulated, ranks, ranks_here)
        check_disk(self.simulated, self.schedule, folder)
        check_step(self.simulated, step, levels)


@dataclass(frozen=True)
class Task:
    """A member that is to be kept at `path`: an .h5 file, or else a simulation's folder."""

    case: Case
    seed: int
    path: Path

    @property
    def run(self) -> RunFile:
        """The run file that repeats this member alone."""
        return self.case.run.model_copy(update={"seed": self.seed, "compare": None, "noise": None})

    @property
    def is_packed(self) -> bool:
        """Whether it is kept as one file, with no snapshots."""
        return self.path.suffix == ".h5"

    def is_done(self) -> bool:
        """A file's name vouches for its settings. A folder's run file does."""
        try:
            if self.is_packed:
                return "time" in read_member(self.path).records
            return (
                read_text(self.path / layout.RUN_FILE) == resolved_text(self.run)
                and read_series(self.path / layout.COEFFICIENTS).times[-1] == self.case.schedule.end
            )
        except InputError:
            return False


def choose_folder(job: Job, output: Path | None, overwrite: bool) -> tuple[Path, bool]:
    """The study's folder, locked, and whether this very study was interrupted there."""
    folder = output or Path(f"{job.name}-{job.command}")

    def is_unfinished() -> bool:
        try:
            same = (folder / layout.RUN_FILE).read_bytes() == resolved_text(job.run).encode()
        except OSError:
            return False
        return same and not (folder / layout.SUMMARY).exists() and not layout.snapshot_paths(folder)

    resuming = job.world.from_root(is_unfinished)
    return job.choose_folder(folder, overwrite or resuming), resuming


def run_members(job: Job, tasks: Sequence[Task]) -> None:
    """Run those that are not done. Every rank must call it; only the root touches the disk.

    Packed members run on one rank each, so that the number of ranks changes no number. The ranks
    share a member that has a folder, or that reads particles from the root's disk.
    """
    world = job.world
    missing = world.from_root(lambda: _missing(job, tasks))
    files = [part.file for task in missing for part in task.case.run.components.values()]
    alone = all(task.is_packed for task in missing) and not any(files)
    team, width = (World(), world.size) if alone else (world, 1)
    done, rounds = 0, [missing[start : start + width] for start in range(0, len(missing), width)]
    with progress_bar("running", sum(r[0].case.cost for r in rounds), world.is_root) as progress:
        for batch in rounds:
            outcome: Member | Exception | None = None
            if world.rank % width < len(batch):
                task = batch[world.rank % width]
                pace = batch[0].case.cost / task.case.schedule.steps

                def report(steps: int, before: int = done, pace: float = pace) -> None:
                    progress(before + int(pace * steps))

                try:
                    outcome = (_packed if task.is_packed else _in_folder)(job, task, team, report)
                except (SharedInputError, NonFiniteError) as error:
                    outcome = type(error)(f"{task.case.label}, seed {task.seed}: {error}")
                except InputError as error:
                    if team.size > 1:  # the other ranks may be waiting for this one
                        raise
                    outcome = SharedInputError(f"{task.case.label}, seed {task.seed}: {error}")
            for task, found in zip(batch, world.at_root(outcome), strict=False):
                if isinstance(found, Member):
                    write_member(task.path, found)
            for failure in world.from_every_rank(isinstance(outcome, Exception) and outcome):
                if failure:
                    raise failure
            done += batch[0].case.cost


def _missing(job: Job, tasks: Sequence[Task]) -> list[Task]:
    """Members of like cost come together, so that no rank waits long for the others."""
    distinct = {task.path: task for task in tasks}.values()
    missing = [task for task in distinct if not task.is_done()]
    job.say(f"Simulations: {len(distinct) - len(missing)} found, {len(missing)} to run")
    if missing:
        job.say("After an interruption, the same command continues.")
    return sorted(missing, key=lambda task: (-task.case.cost, task.seed))


def _in_folder(job: Job, task: Task, team: World, progress: Callable[[int], None]) -> None:
    galaxy = task.case.simulated
    simulation, part = (
        build_simulation(task.run, galaxy, team),
        job.derived("run", task.run, galaxy),
    )
    part.open_folder(task.path)
    run_and_record(simulation, task.case.schedule, task.path, galaxy.units, progress)
    part.close()


def _packed(job: Job, task: Task, team: World, progress: Callable[[int], None]) -> Member:
    parallel = type(job.run.parallel)(threads=job.run.parallel.threads or 1)
    run, schedule = task.run.model_copy(update={"parallel": parallel}), task.case.schedule
    records: dict[str, list[Array]] = defaultdict(list)

    def keep(found: Measurement) -> None:
        records["time"].append(np.array(found.time))
        for name, part in found.bulk.items():
            records[f"components/{name}/center_of_mass"].append(np.array(part.center_of_mass))
        for key, value in records_of(found, simulation).items():
            if key.startswith("components/"):
                records[key].append(np.array(value))

    def inspect() -> Measurement:
        coefficients = simulation.coefficients
        for name, ratio in simulation.signal_to_noise().items():
            noise = coefficients[name] / np.where(ratio, ratio, np.inf)
            records[f"components/{name}/variances"].append(noise**2)
        found = simulation.synchronize()
        watch.inspect(found.time, records_of(found, simulation) | off_grid_records(simulation))
        return found

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HalowakeWarning)
        simulation = build_simulation(run, task.case.simulated, team)
        watch = Watch(simulation.wiring.bases, simulation.wiring.conserves_energy)
        inspect()
        for index in range(schedule.steps):
            simulation.time = schedule.time(index)
            if measurement := simulation.step(schedule.step, schedule.record_due(index)):
                keep(measurement)
            progress(index + 1)
        keep(inspect())
    notes = dict.fromkeys(str(item.message) for item in caught if item.category is HalowakeWarning)
    arrays = {key: np.array(values) for key, values in records.items()}
    return Member(task.seed, resolved_text(run), list(notes), arrays)
