"""The commands as Python functions. The command line calls these too."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, is_dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

from ..analysis.results import (
    CheckResults,
    Report,
    Results,
    SampleResults,
    SeriesResults,
    SimulationResults,
    load_results,
)
from ..ics.galaxy import Galaxy
from ..nbody.simulation import Simulation
from ..nbody.sources import UsersForce
from ..support.errors import suggestion
from .build import build_galaxy
from .build.describe import describe_galaxy
from .job.failures import failing_together
from .job.job import Job, working_job
from .ready_runs import init
from .run_file import RunSource, Setting, as_toml, load_run
from .schema import RunFile
from .schema.common import dotted
from .tasks import convert as converting
from .tasks.run_field import whole_field

__all__ = [
    "check",
    "compare",
    "convert",
    "galaxy",
    "init",
    "load",
    "modes",
    "noise",
    "paper",
    "report",
    "sample",
    "simulate",
    "solve",
    "whole_field",
]

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result", bound=Results)
Run = RunSource | Galaxy
Folder = str | PathLike[str]

_SHARED_ARGUMENTS = """

    `run` is a run file, the name of a ready-made run, a run file's tables as a dict, or a `Galaxy`.
    A keyword named after a table or a top-level key of the run file sets those keys, as in
    `time={"end": 10}` or `seed=3`, and None removes one. Numbers are in model units, or are
    quantities. `settings` is a list of what `--set` takes. Results go into the folder `output`,
    and replace earlier ones only with `overwrite`. Under MPI, every rank makes the same call.
    """


def _takes_a_run(function: Function) -> Function:
    """`output` names both the folder and a table of the run file, so a dict is the table."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if isinstance(kwargs.get("output"), Mapping):
            table = {"output": kwargs.pop("output")}
            kwargs["settings"] = _settings(kwargs.get("settings", ()), table)
        return function(*args, **kwargs)

    call.__doc__ = (function.__doc__ or "").rstrip() + _SHARED_ARGUMENTS
    return cast(Function, call)


@_takes_a_run
def check(
    run: Run,
    output: Folder | None = None,
    *,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    **tables: Any,
) -> CheckResults:
    """Validate a run, and describe its equilibrium, its stability and its cost.

    This is `halowake check`. Without `output`, nothing is written.
    """
    from .tasks.check import check

    with _job("check", run, settings, tables) as job:
        summary = check(job, _path(output), overwrite)
        return CheckResults(_path(output), summary)


@_takes_a_run
def sample(
    run: Run,
    output: Folder | None = None,
    *,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    **tables: Any,
) -> SampleResults:
    """Draw the particles at t = 0, and write them as a snapshot. This is `halowake ics`."""
    from .tasks.sample import sample

    with _job("ics", run, settings, tables) as job:
        return _read(SampleResults, job, sample(job, _path(output), overwrite))


@_takes_a_run
def simulate(
    run: Run,
    output: Folder | None = None,
    *,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    resume: bool = False,
    force: UsersForce | None = None,
    measure: Callable[[Simulation], None] | None = None,
    **tables: Any,
) -> SimulationResults:
    """Run the N-body simulation, or `resume` it from its checkpoint. This is `halowake run`.

    `force(time, positions)` gets positions of shape (N, 3) and returns further accelerations of
    that shape, in model units. It may be called from several threads. `measure(simulation)` is
    called after each step.
    """
    from .tasks.simulate import simulate

    with _job("run", run, settings, tables) as job:
        folder = simulate(job, _path(output), overwrite, resume, force, measure)
        return _read(SimulationResults, job, folder)


@_takes_a_run
def solve(
    run: Run,
    output: Folder | None = None,
    *,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    **tables: Any,
) -> SeriesResults:
    """Find the linear response to the satellite. This is `halowake linear`."""
    from .tasks.solve import respond

    with _job("linear", run, settings, tables) as job:
        return _read(SeriesResults, job, respond(job, _path(output), overwrite))


@_takes_a_run
def modes(
    run: Run,
    output: Folder | None = None,
    *,
    component: str | None = None,
    l: int | None = None,
    m: int | None = None,
    bending: bool = False,
    damped: bool = False,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    **tables: Any,
) -> Results:
    """Find the eigenmodes of a sphere or a disk. This is `halowake modes`.

    Give the degree `l` for a sphere. For a disk give the order `m`, with `bending` for its vertical
    modes. `damped` also seeks modes that decay. The result's `summary["modes"]` lists each mode's
    `frequency` and `growth_rate`, in inverse model time units.
    """
    from .tasks.modes import Request, find_modes

    request = Request(component, l, m, bending, damped)
    with _job("modes", run, settings, tables) as job:
        return _read(Results, job, find_modes(job, request, _path(output), overwrite))


@_takes_a_run
def compare(
    run: Run,
    output: Folder | None = None,
    *,
    simulated: Sequence[Folder] | Folder = (),
    predicted: Folder | None = None,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    **tables: Any,
) -> Results:
    """Run both engines, and compare them with error bars. This is `halowake compare`.

    Finished simulations can be given as `simulated`, and a finished linear result as `predicted`.
    The result's `summary["verdict"]` says whether the engines agree.
    """
    from .studies.compare import compare

    folders = [simulated] if isinstance(simulated, str | PathLike) else simulated
    with _job("compare", run, settings, tables) as job:
        folder = compare(job, list(map(Path, folders)), _path(predicted), _path(output), overwrite)
        return _read(Results, job, folder)


@_takes_a_run
def noise(
    run: Run,
    output: Folder | None = None,
    *,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    **tables: Any,
) -> Results:
    """Measure the particle noise of an ensemble, and predict it. This is `halowake noise`."""
    from .studies.noise import study

    with _job("noise", run, settings, tables) as job:
        return _read(Results, job, study(job, _path(output), overwrite))


def paper(
    output: Folder = "paper",
    *,
    settings: Sequence[str] = (),
    overwrite: bool = False,
    **tables: Any,
) -> Results:
    """Redraw the figures of Weinberg (1998), and test its claims. This is `halowake paper`.

    The models are the paper's, so only the resolution may change, as in `linear={"refine": 2}`.
    """
    from .studies.paper import redraw

    with _job("paper", "standard-warp", settings, tables) as job:
        return _read(Results, job, redraw(job, Path(output), overwrite))


def report(folder: Folder, *, animate: bool = False) -> Report:
    """Make one self-contained HTML page of a result or its folder. This is `halowake report`.

    With `animate` the page also shows the warp and the wake as they change.
    """
    from .tasks.report import make_report

    with failing_together() as world:
        return Report(world.from_root(lambda: make_report(Path(folder), animate)), animate)


@functools.wraps(converting.convert)
def convert(*args: Any, **kwargs: Any) -> converting.Conversion:
    with failing_together() as world:
        return world.from_root(lambda: converting.convert(*args, **kwargs))


def load(folder: Folder) -> Results:
    """Open the output folder of any command, with its series and snapshots if it has them."""
    return load_results(Path(folder))


def galaxy(run: Run, *, settings: Sequence[str] = (), **tables: Any) -> Galaxy:
    """The `Galaxy` that every command makes of a run, for `Simulation` or `LinearSolver`.

    The arguments are those of `simulate`.
    """
    return build_galaxy(load_run(_source(run), _settings(settings, tables)))


def _job(
    command: str, run: Run, settings: Sequence[str], tables: dict[str, Any]
) -> AbstractContextManager[Job]:
    return working_job(command, _source(run), _settings(settings, tables))


def _read(kind: type[Result], job: Job, folder: Path) -> Result:
    """The root writes the last files, and other hosts may not see them, so it reads for all."""
    return job.world.from_root(lambda: kind(folder))


def _source(run: Run) -> RunSource:
    return describe_galaxy(run) if isinstance(run, Galaxy) else run


def _settings(settings: Sequence[Setting], tables: dict[str, Any]) -> list[Setting]:
    return [*([settings] if isinstance(settings, str) else settings), *_keywords(tables)]


def _keywords(tables: dict[str, Any]) -> Iterator[Setting]:
    for name, value in tables.items():
        if name not in RunFile.model_fields:
            raise TypeError(
                f"'{name}' is no argument, and no table of the run file. "
                + suggestion(name, RunFile.model_fields)
            )
        keys = asdict(value) if is_dataclass(value) else value  # type: ignore[arg-type]
        if name == "noise" and isinstance(keys, dict):  # a case that changes nothing has no keys
            yield from ((f"noise.cases.{case}", {}) for case in keys.get("cases") or ())
        yield from ((key, as_toml(item)) for key, item in dotted({name: keys}))


def _path(folder: Folder | None) -> Path | None:
    return None if folder is None else Path(folder)
