"""Run one simulation into its folder, from t = 0 or from a checkpoint."""

import math
import os
import shlex
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.report.run_lines import census
from ...analysis.results import SimulationResults
from ...analysis.satellites import arrival_summary
from ...analysis.scales import Scales
from ...analysis.stability import warn_of_instabilities
from ...analysis.start import describe_start, survey_start
from ...analysis.summary import summarize
from ...analysis.watch import Watch
from ...ics.galaxy import Galaxy
from ...models.arrival import Arrival
from ...nbody.advice import check_satellites, check_step
from ...nbody.aiming import find_start, host_of, launched
from ...nbody.checkpoint import stored_state
from ...nbody.memory import check_disk
from ...nbody.recorder import run_and_record
from ...nbody.schedule import Schedule
from ...nbody.simulation import NonFiniteError, Simulation
from ...nbody.sources import UsersForce
from ...nbody.stopping import Checkpointing, RunStoppedError
from ...support import layout
from ...support.errors import HalowakeWarning, WriteError, warn
from ...support.mpi import SharedInputError
from ...support.numerics import Array
from ..build import build_schedule
from ..job.job import Job
from ..job.launch import build_simulation, refuse_what_cannot_run
from ..job.progress import progress_bar
from ..job.resume import Beginning, adopt_bases, plan_beginning
from ..job.signals import deferring_signals

_SIGNIFICANT = 3
# Left over before a wall-time limit, for the start of Python and the end of MPI.
_SPARE_SHARE, _MOST_SPARE_SECONDS = 0.05, 60.0


def _levels(job: Job) -> int:
    return job.run.time.levels if job.run.time else 0


def require_runnable(job: Job) -> None:
    world, ranks_here = job.world, len(job.world.ranks_on_this_host())
    world.from_root(lambda: refuse_what_cannot_run(job.run, job.galaxy, world.size, ranks_here))


def simulate(
    job: Job,
    output: Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    force: UsersForce | None = None,
    measure: Callable[[Simulation], None] | None = None,
) -> Path:
    """Returns the output folder. Every rank calls `measure` after each step."""
    galaxy, world = job.galaxy, job.world
    if resume and overwrite:
        raise SharedInputError("--resume keeps results and --overwrite removes them. Give one.")
    with job.working():
        schedule = world.from_root(lambda: build_schedule(job.run))
        require_runnable(job)
        folder = job.choose_folder(output, overwrite or resume)
        beginning = world.from_root(
            lambda: plan_beginning(job, folder, schedule, resume, force is not None)
        )
        world.from_root(lambda: check_disk(galaxy, schedule, folder, beginning.time))
        asked = job.run.satellite
        simulation = _set_up(job, folder, beginning, force)
        facts: dict[str, Any] = {"steps": schedule.steps}
        if asked is not None and galaxy.satellite is not None:
            facts["satellite_scale"] = scale = galaxy.satellite.scale
            if scale > asked.scale:
                job.say(
                    f"The satellite is softened to {scale:.2g}, the least that this step resolves"
                )
        world.from_root(lambda: check_step(galaxy, schedule.step, _levels(job)))
        world.from_root(lambda: check_satellites(galaxy))
        job.open_folder(folder, keep_results=beginning.bookmark is not None)
        try:
            _advance(job, simulation, schedule, folder, beginning, measure)
        except (RunStoppedError, NonFiniteError, WriteError) as error:
            _explain_stop(job, folder, error, facts | beginning.notes.for_summary())
            raise
        facts |= {"finished": True, **beginning.notes.for_summary()}
        facts |= {"threads": simulation.options.threads, "shares": simulation.world.shares}
        details = _engine_details(simulation)
        del simulation  # the figures may need its memory
        if world.is_root:
            _report(job, folder, facts, details)
    return folder


def _set_up(job: Job, folder: Path, beginning: Beginning, force: UsersForce | None) -> Simulation:
    notes = beginning.notes
    with ExitStack() as stack:
        state, galaxy = None, job.galaxy
        if beginning.bookmark is None:
            job.say(f"Setting up {job.name}: bases, distribution functions, particles")
            end = job.run.time.end if job.run.time else None
            job.world.from_root(lambda: warn_of_instabilities(job.galaxy, end))
            galaxy = _aimed(job, force)
        else:
            job.say(f"Resuming {job.name} from t = {beginning.time:g}")
            for message in notes.warnings:
                warn(message)
            adopt_bases(job.galaxy, beginning.bases)
            state = stack.enter_context(stored_state(folder / layout.CHECKPOINT, job.world))
        simulation = build_simulation(job.run, galaxy, job.world, state, force=force)
    for name in simulation.particles if state is None else ():
        if (file := job.galaxy.components[name].file) is not None:
            notes.start[name] = survey_start(simulation, name, file.shape)
            job.say(describe_start(name, notes.start[name]))
    return simulation


def _arrival(galaxy: Galaxy) -> Arrival | None:
    """Where a live satellite has to arrive."""
    satellite = galaxy.satellite
    is_aimed = satellite and satellite.live and isinstance(satellite.path, Arrival)
    return satellite.path if is_aimed and satellite.path.time else None  # type: ignore


def _aimed(job: Job, force: UsersForce | None) -> Galaxy:
    """The galaxy, with a live satellite at the start from which it arrives where it is today."""
    if job.run.time is None or not _arrival(job.galaxy):
        return job.galaxy
    scales = Scales.of(job.galaxy.units)
    job.say("Finding the start from which the satellite arrives where it is today")

    def start(galaxy: Galaxy) -> Simulation:
        return build_simulation(job.run, galaxy, job.world, force=force)

    def report(particles: int, miss: Array) -> None:
        distance, speed = np.linalg.norm(miss.reshape(2, 3), axis=1)
        job.say(
            f"  a run with {particles:,} particles misses by {scales.length.text(distance)} and "
            f"{scales.speed.text(speed)}"
        )

    # The real run gives any warning that holds for it.
    with warnings.catch_warnings(action="ignore", category=HalowakeWarning):
        found = find_start(job.galaxy, job.run.time.step, start, report)
    return launched(job.galaxy, found)


def _advance(
    job: Job,
    simulation: Simulation,
    schedule: Schedule,
    folder: Path,
    beginning: Beginning,
    measure: Callable[[Simulation], None] | None,
) -> None:
    world, notes, resumed = job.world, beginning.notes, beginning.bookmark
    counts = {name: part.total for name, part in simulation.particles.items()}
    ranks = f"{world.size} ranks" if world.size > 1 else "1 rank"
    job.say(f"{census(counts)}; {schedule.steps:,} steps to t = {schedule.end:g} on {ranks}")
    if world.size > 1:  # some launchers kill the ranks too soon after Ctrl-C
        job.say(f"To stop with a checkpoint: touch {shlex.quote(str(folder / layout.STOP))}")
    lock = job.held(folder).lock if world.is_root else None
    watch = Watch(simulation.wiring.bases, simulation.wiring.conserves_energy)
    started = time.monotonic() - notes.stepping_seconds

    def current_notes() -> dict[str, Any]:
        notes.stepping_seconds = time.monotonic() - started
        return asdict(notes) | {"warnings": job.warnings}

    def after_step(simulation: Simulation) -> None:
        if lock is not None:
            lock.verify()
        if measure is not None:
            measure(simulation)

    first = resumed.steps if resumed else 0
    with (
        deferring_signals(job.owns_process) as signals,
        progress_bar("running", schedule.steps, world.is_root, first) as progress,
    ):
        every = 60 * job.run.checkpoint.every_minutes
        try:
            run_and_record(
                simulation,
                schedule,
                folder,
                job.galaxy.units,
                progress,
                after_step,
                on_record=watch.inspect,
                checkpointing=Checkpointing(every, _deadline(job), signals, current_notes),
                resumed=resumed,
            )
        finally:
            current_notes()


def _deadline(job: Job) -> float:
    """The run file's limit, or the end of the Slurm job if that comes first."""
    seconds = 3600 * (job.run.checkpoint.limit_hours or math.inf)
    slurm_end = os.environ.get("SLURM_JOB_END_TIME", "")
    if slurm_end.isdecimal() and (left := int(slurm_end) - time.time()) > 0:
        seconds = min(seconds, left + time.monotonic() - job.started)
    return job.started + seconds - min(_SPARE_SHARE * seconds, _MOST_SPARE_SECONDS)


def _explain_stop(job: Job, folder: Path, error: Exception, facts: dict[str, Any]) -> None:
    if not job.world.is_root:
        return
    if not isinstance(error, WriteError):
        job.write_summary(folder, facts | {"finished": False, "stopped": str(error)})
    if not (folder / layout.CHECKPOINT).exists():
        return
    if isinstance(error, NonFiniteError):
        error.add_note(f"The output up to then, and the last checkpoint, are in {folder}.")
    else:
        error.add_note(f"The checkpoint in {folder} is good: add --resume to continue from it.")


def _engine_details(simulation: Simulation) -> dict[str, dict[str, Any]]:
    """For each component. Every rank must call it."""
    details: dict[str, dict[str, Any]] = {
        name: {"level_counts": counts} for name, counts in simulation.level_counts.items()
    }
    for name, ratios in simulation.signal_to_noise().items():
        details[name]["significant_coefficients"] = int((ratios > _SIGNIFICANT).sum())
        details[name]["signal_to_noise"] = ratios.round(2)
    return details


def _report(job: Job, folder: Path, facts: dict[str, Any], details: dict[str, Any]) -> None:
    from ...analysis.figures.sets import draw_simulation
    from .sky import view_from_the_sun

    results = SimulationResults(folder)
    summary = summarize(results, warns=False)  # the run has given them
    if arrival := _arrival(job.galaxy):
        summary["satellite"] |= arrival_summary(results, arrival, host_of(job.galaxy))
    for name, part in summary["components"].items():
        part |= details[name]
    seen, views = view_from_the_sun(job, results)
    job.finish(folder, facts | summary | seen, views + draw_simulation(results))
