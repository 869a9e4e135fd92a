"""Read the finished results that are compared, and check that they describe the run's galaxy."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.compare.signals import Signal, Signals, predicted_signals
from ...analysis.ensemble import Ensemble, Member, member_of
from ...analysis.results import read_summary
from ...basis.series import SeriesFile, read_series
from ...support import layout
from ...support.errors import InputError, warn
from ...support.numerics import Array
from ..job.job import Job
from ..run_file import load_run, resolved_text
from ..schema import RunFile
from ..schema.common import dotted
from ..schema.compare import CompareTable

LINEAR, NBODY = "linear", "nbody"
# The basis of the simulation, its ramp, and its disk's thickness and dispersion.
MATCHED = {"solution": "time", "run_basis": True, "warm": True}


def members_in(folder: Path) -> list[Path]:
    """A simulation's folder itself, or the simulations of a comparison."""
    for pattern in (layout.DIAGNOSTICS, f"{NBODY}/*/{layout.DIAGNOSTICS}"):
        if found := sorted(path.parent for path in folder.glob(pattern)):
            return found
    raise InputError(
        f"{folder} holds no simulation. Give the output of `halowake run` or `halowake compare`."
    )


def theory_in(folder: Path) -> Path:
    """A linear result's folder itself, or that of a comparison."""
    return folder / LINEAR if (folder / LINEAR / layout.SUMMARY).is_file() else folder


def read_ensembles(folders: Sequence[Path], job: Job) -> dict[float, Ensemble]:
    """Sort finished simulations by their satellite's mass over the job's, and by seed."""
    found: dict[float, dict[int, Member]] = defaultdict(dict)
    mass, times = _mass(job.run), None
    for folder in folders:
        own, stored = _own_run(folder, job), _series(folder, job)
        members = found[round(_mass(own) / mass, 9) if mass else 1.0]
        if own.seed in members:
            raise InputError(
                f"{folder} repeats the seed and the mass of another run. Leave it out."
            )
        if not np.array_equal(stored.times, times := stored.times if times is None else times):
            raise InputError(
                f"{folder} has other times than {folders[0]}. Finish it, or leave it out."
            )
        members[own.seed] = member_of(stored, own.seed, resolved_text(own))
    if 1.0 not in found:
        raise InputError(f"no simulation has satellite.mass = {mass:g}, as the run file does.")
    seeds, ensembles = sorted(found[1.0]), {}
    for factor, members in found.items():
        if sorted(members) != seeds:
            raise InputError(
                f"the runs with {factor:g} of the mass have the seeds {sorted(members)}, "
                f"and those with all of it have {seeds}. Give both the same."
            )
        ensembles[factor] = Ensemble([members[seed] for seed in seeds])
        ensembles[factor].pass_on_warnings(f"{factor:g} of the satellite's mass")
    return ensembles


def read_theory(
    folder: Path, job: Job, mode: Signal | None, end: float
) -> tuple[dict[str, Any], Array, Signals]:
    """The summary of `halowake linear` with its times and signals, or that of `halowake modes`."""
    command, summary = "modes" if mode else "linear", read_summary(folder)
    if summary["command"] != command:
        raise InputError(f"{folder} holds no result of `halowake {command}`. Check the path.")
    for warning in summary["warnings"]:
        warn(warning)
    own = _own_run(folder, job)
    if mode:
        if (summary["component"], summary["harmonic"]) != (mode.component, mode.label):
            raise InputError(
                f"{folder} holds the {summary['harmonic']} modes of '{summary['component']}', "
                "which compare.mode does not ask for."
            )
        return summary, np.zeros(0), {}
    if summary["solution"] != "time" or summary["end"] < end * (1 - 1e-9):
        raise InputError(
            f"{folder} does not follow the response from t = 0 to {end:g}. Solve it again with "
            f"--set linear.solution=time --set linear.end={end:g}."
        )
    if _mass(own) != _mass(job.run):
        warn(f"{folder} differs from the run file in satellite.mass.")
    table = job.run.compare or CompareTable()
    chosen = {text.partition("=")[0].strip() for text in table.linear_settings}
    wanted = {key: value for key, value in MATCHED.items() if f"linear.{key}" not in chosen}
    if loose := [key for key, value in wanted.items() if getattr(own.linear, key) != value]:
        warn(f"{folder} is not matched to a simulation: set linear.{' and linear.'.join(loose)}.")
    stored = _series(folder, job)
    return summary, stored.times, dict(predicted_signals(stored, job.galaxy))


def _mass(run: RunFile) -> float:
    return run.satellite.mass if run.satellite else 0.0


def _own_run(folder: Path, job: Job) -> RunFile:
    """The folder's run, with a warning of the keys in which it describes another galaxy."""
    own, satellite = load_run(folder / layout.RUN_FILE), job.galaxy.satellite
    sampling = {"particles", "quiet", "substeps", "axis"}
    ignored: Any = {"components": {"__all__": sampling}, "satellite": {"mass"}}
    tables = {"components", "satellite"} if _mass(own) else {"components"}
    theirs, ours = (
        dict(dotted(run.model_dump(include=tables, exclude=ignored))) for run in (own, job.run)
    )
    if satellite and own.satellite and own.time and _mass(own):
        softened = replace(satellite, scale=own.satellite.scale).softened_for(own.time.step)
        theirs["satellite.scale"], ours["satellite.scale"] = softened.scale, satellite.scale
    if keys := [key for key in theirs | ours if theirs.get(key) != ours.get(key)]:
        warn(f"{folder} differs from the run file in {', '.join(keys)}.")
    return own


def _series(folder: Path, job: Job) -> SeriesFile:
    """Coefficients of different functions cannot be compared."""
    stored = read_series(folder / layout.COEFFICIENTS)
    for name, series in stored.components.items():
        basis = job.galaxy.basis(name) if name in job.galaxy.live else None
        ours, theirs = basis.tables() if basis else {}, series.basis.tables()
        if ours.keys() != theirs.keys() or not all(_alike(ours[k], theirs[k]) for k in ours):
            raise InputError(
                f"{folder} has another basis for '{name}' than the run file. Give both "
                "engines the same model and basis."
            )
    return stored


def _alike(one: Any, other: Any) -> bool:
    one, other = np.asarray(one, float), np.asarray(other, float)
    return one.shape == other.shape and bool(
        np.linalg.norm(one - other) <= 1e-3 * np.linalg.norm(one)
    )
