"""The linear theory that a simulation should be compared with."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.compare.signals import Signals, predicted_signals
from ...analysis.results import SimulationResults, read_summary
from ...ics.galaxy import Galaxy
from ...support import layout
from ...support.errors import InputError, concerning, warn
from ..build import build_galaxy, build_schedule
from ..job.job import Job
from ..run_file import load_run
from ..schema import RunFile
from ..schema.compare import CompareTable
from ..tasks.modes import Request, find_modes
from ..tasks.solve import solve_and_store
from .ensemble import amended
from .finished import require_same_bases, satellite_mass, warn_of_differences

FOLDER = "linear"
_LEAST_RECORDS = 200
# The basis of the simulation, its ramp, and its disk's thickness and dispersion.
_MATCHED = {"solution": "time", "run_basis": True, "warm": True}


@dataclass(frozen=True)
class Theory:
    """`summary` is that of `halowake linear`, or of `halowake modes`, which gives no `signals`."""

    summary: dict[str, Any]
    signals: Signals | None


def matched_job(job: Job, table: CompareTable, end: float) -> Job:
    every = min(build_schedule(job.run).coefficients_every or end, end / _LEAST_RECORDS)
    run = amended(job.run, "linear", end=end, **_MATCHED)
    run, galaxy = amended(run, "output", coefficients_every=every), job.galaxy
    if table.linear_settings:
        run, galaxy = job.world.from_root(lambda: _with_settings(run, table.linear_settings))
    return job.derived("modes" if table.mode else "linear", run, galaxy)


def _with_settings(run: RunFile, settings: list[str]) -> tuple[RunFile, Galaxy]:
    with concerning("compare.linear_settings"):
        run = load_run(run, settings)
        return run, build_galaxy(run)


def solve_theory(theory: Job, table: CompareTable, folder: Path) -> None:
    """Every rank must call it."""
    if mode := table.mode:
        is_disk = theory.galaxy.components[mode.component].is_disk
        l, m = (None, mode.order) if is_disk else (mode.order, None)
        find_modes(theory, Request(mode.component, l, m, False, False), folder, True)
        return
    summary = solve_and_store(theory, folder)[1]
    if theory.world.is_root:
        theory.write_summary(folder, summary)
    theory.close()


def theory_in(folder: Path) -> Path:
    """A linear result's folder itself, or that of a comparison."""
    return folder / FOLDER if (folder / FOLDER / layout.SUMMARY).is_file() else folder


def read_theory(folder: Path, job: Job, table: CompareTable, end: float) -> Theory:
    command = "modes" if table.mode else "linear"
    summary = read_summary(folder)
    if summary.get("command") != command:
        raise InputError(f"{folder} holds no result of `halowake {command}`. Check the path.")
    for warning in summary["warnings"]:
        warn(warning)
    own = load_run(folder / layout.RUN_FILE)
    if mode := table.mode:
        if (summary["component"], summary["harmonic"][4:]) != (mode.component, str(mode.order)):
            raise InputError(
                f"{folder} holds the {summary['harmonic']} modes of '{summary['component']}', "
                "which compare.mode does not ask for."
            )
        warn_of_differences(own, job.run, folder)
        return Theory(summary, None)
    if summary["solution"] != "time" or summary["end"] < end * (1 - 1e-9):
        raise InputError(
            f"{folder} does not follow the response from t = 0 to {end:g}. Solve it again with "
            f"--set linear.solution=time --set linear.end={end:g}."
        )
    if satellite_mass(own) != satellite_mass(job.run):
        warn(f"{folder} differs from the run file in satellite.mass.")
    warn_of_differences(own, job.run, folder)
    results = SimulationResults(folder)
    require_same_bases(results, job.galaxy)
    if loose := [key for key, value in _MATCHED.items() if getattr(own.linear, key) != value]:
        warn(f"{folder} is not matched to a simulation: set linear.{' and linear.'.join(loose)}.")
    return Theory(summary, predicted_signals(results, job.galaxy))
