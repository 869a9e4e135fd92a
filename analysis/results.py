"""Read an output folder."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..basis.series import read_series
from ..formats.gadget import Snapshot
from ..support import layout
from ..support.errors import InputError
from ..support.files import require_version
from ..support.numerics import Array
from ..support.text import read_text
from .warp import Warp, measure_warp


def read_summary(folder: Path | str) -> dict[str, Any]:
    """The summary.json of any command."""
    path = Path(folder) / layout.SUMMARY
    text = read_text(path)
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged or cut short. Copy it again, or restore it.") from None
    expected = {"halowake_version": str, "command": str, "warnings": list, "figures": list}
    if not isinstance(summary, dict) or not isinstance(summary.get("format_version"), int):
        raise InputError(f"{path} is not a halowake summary.")
    require_version(path, "summary", summary["format_version"], layout.SUMMARY_VERSION)
    for key, kind in expected.items():
        if not isinstance(summary.get(key), kind):
            raise InputError(f"{path} is not a halowake summary: it lacks '{key}'.")
    return summary


class Results:
    """What every command leaves in its folder."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)

    @property
    def summary(self) -> dict[str, Any]:
        return read_summary(self.folder)

    @property
    def figures(self) -> dict[str, Path]:
        return {Path(name).stem: self.folder / name for name in self.summary["figures"]}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.folder)!r})"


class SeriesResults(Results):
    """`series[name]` is a component's coefficient series, simulated or linear."""

    def __init__(self, folder: Path | str) -> None:
        super().__init__(folder)
        self.stored = stored = read_series(self.folder / layout.COEFFICIENTS)
        self.series, self.times, self.units = stored.components, stored.times, stored.units


class SimulationResults(SeriesResults):
    """`snapshots` are in time order, and `diagnostics` holds the columns of diagnostics.csv.

    The run may still be going.
    """

    def __init__(self, folder: Path | str) -> None:
        # Listed first, so that the series reaches at least as far as the last of them.
        paths = layout.snapshot_paths(Path(folder))
        super().__init__(folder)
        self.snapshots = [Snapshot(path) for path in paths]
        self.diagnostics: dict[str, Array] = layout.diagnostic_columns(
            self.times, self.stored.records
        )

    def centers(self, name: str) -> Array:
        return self.stored.records[f"components/{name}/center"]

    @cached_property
    def warps(self) -> dict[str, Warp]:
        """For each disk that has enough particles."""
        found = {
            key.split("/")[1]: measure_warp(self.times, sums)
            for key, sums in self.stored.records.items()
            if key.startswith("components/") and key.endswith("/rings")
        }
        return {name: warp for name, warp in found.items() if warp is not None}

    def lagrangian_radii(self, name: str, fractions: Array, snapshot: int = -1) -> Array:
        """Radii about the component's center that enclose these fractions of its mass."""
        chosen = self.snapshots[snapshot]
        center = self.centers(name)[np.argmin(abs(self.times - chosen.time))]
        # Bins of 0.03% in radius, so that no more than a piece need be in memory.
        edges = np.linspace(-80, 80, 2**19 + 1)
        histogram = np.zeros(len(edges) - 1)
        for piece in chosen.pieces(name):
            r = np.clip(np.linalg.norm(piece.positions - center, axis=1), 1e-34, 1e34)
            histogram += np.histogram(np.log(r), len(histogram), (-80, 80), weights=piece.masses)[0]
        enclosed = np.r_[0, np.cumsum(histogram)]
        return np.exp(np.interp(np.asarray(fractions) * enclosed[-1], enclosed, edges))


def load_results(folder: Path | str) -> Results:
    folder = Path(folder)
    if (folder / layout.COEFFICIENTS).exists():
        is_simulated = bool(layout.snapshot_paths(folder))
        return SimulationResults(folder) if is_simulated else SeriesResults(folder)
    if not (folder / layout.SUMMARY).exists():
        raise InputError(f"{folder} holds no results of halowake. Give the folder that -o named.")
    return Results(folder)
