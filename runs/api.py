"""The commands as Python functions.

A `run` is a file, the name of a ready-made run, or a run file's tables as a dict. `settings` are
what `--set` takes. Under MPI, every rank makes the same calls.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..analysis.results import Results, SeriesResults, SimulationResults, load_results
from ..ics.galaxy import Galaxy
from ..nbody.simulation import Simulation
from ..nbody.sources import UsersForce
from .build import build_galaxy
from .job.job import Job
from .linear_keys import for_particles
from .run_file import RunSource, load_run
from .tasks import simulate as command_run
from .tasks import solve as command_linear
from .tasks.run_field import whole_field

__all__ = ["galaxy", "load", "simulate", "solve", "whole_field"]


def simulate(
    run: RunSource,
    output: str | Path,
    *,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    resume: bool = False,
    force: UsersForce | None = None,
    measure: Callable[[Simulation], None] | None = None,
) -> SimulationResults:
    """Do what `halowake run` does.

    `force(time, positions)` returns further accelerations for a chunk of particles, and may be
    called from several threads. `measure(simulation)` is called after each step.
    """
    job = for_particles(Job("run", run, _listed(settings)))
    folder = command_run.simulate(job, Path(output), overwrite, resume, force, measure)
    return SimulationResults(_once_written(job, folder))


def solve(
    run: RunSource, output: str | Path, *, settings: Sequence[str] = (), overwrite: bool = False
) -> SeriesResults:
    """Do what `halowake linear` does."""
    with Job("linear", run, _listed(settings)).working() as job:
        command_linear.respond(job, Path(output), overwrite)
    return SeriesResults(_once_written(job, Path(output)))


def load(folder: str | Path) -> Results:
    """The output folder of any command, with its series and snapshots if it has them."""
    return load_results(folder)


def galaxy(run: RunSource, *, settings: Sequence[str] = ()) -> Galaxy:
    """The models, bases and satellite of a run, for `Simulation` or `LinearSolver`."""
    return build_galaxy(load_run(run, _listed(settings)))


def _listed(settings: Sequence[str]) -> Sequence[str]:
    return [settings] if isinstance(settings, str) else settings


def _once_written(job: Job, folder: Path) -> Path:
    """The root writes the last files, so the other ranks wait for it."""
    return job.world.from_root(lambda: folder)
