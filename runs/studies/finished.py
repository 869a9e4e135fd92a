"""Check that a finished result describes the galaxy of a run file."""

from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.results import SimulationResults
from ...ics.galaxy import Galaxy
from ...support.errors import InputError, warn
from ..schema import RunFile
from ..schema.common import dotted


def satellite_mass(run: RunFile) -> float:
    return run.satellite.mass if run.satellite else 0.0


def require_same_bases(results: SimulationResults, galaxy: Galaxy) -> None:
    """Coefficients of different functions cannot be compared."""
    for name, series in results.series.items():
        basis = galaxy.basis(name) if name in galaxy.live else None
        ours, theirs = basis.tables() if basis else {}, series.basis.tables()
        if ours.keys() != theirs.keys() or not all(_alike(ours[k], theirs[k]) for k in ours):
            raise InputError(
                f"{results.folder} has another basis for '{name}' than the run file. Give both "
                "engines the same model and basis."
            )


def _alike(one: Any, other: Any) -> bool:
    one, other = np.asarray(one, float), np.asarray(other, float)
    return one.shape == other.shape and bool(
        np.linalg.norm(one - other) <= 1e-3 * np.linalg.norm(one)
    )


def warn_of_differences(own: RunFile, run: RunFile, folder: Path) -> None:
    """Name the keys in which a finished result describes another galaxy than `run`."""
    sampling = {"particles", "quiet", "substeps"}
    ignored = {"components": {"__all__": sampling}, "satellite": {"mass"}}
    tables = {"components", "satellite"} if satellite_mass(own) else {"components"}
    theirs, ours = (
        dict(dotted(one.model_dump(include=tables, exclude=ignored)))  # type: ignore[arg-type]
        for one in (own, run)
    )
    keys = [key for key in theirs | ours if theirs.get(key) != ours.get(key)]
    if keys:
        warn(f"{folder} differs from the run file in {', '.join(keys)}.")
