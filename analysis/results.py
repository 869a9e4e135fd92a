"""Read an output folder."""

import base64
import html
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..basis.series import read_series
from ..formats.gadget import Snapshot
from ..formats.particles import Particles
from ..support import layout
from ..support.errors import InputError
from ..support.files import require_version
from ..support.numerics import Array
from ..support.text import read_text
from .warp import Warp, recorded_warp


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
    """What every command leaves in its `folder`. Printing it gives the command's own report.

    A notebook also shows its warnings and figures. It can stand for its folder's path.
    """

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        self._summary: dict[str, Any] | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json, in model units and degrees."""
        return self._summary or read_summary(self.folder)

    @property
    def figures(self) -> dict[str, Path]:
        """The path of each figure, by its name."""
        return {Path(name).stem: self.folder / name for name in self.summary["figures"]}

    def __getstate__(self) -> dict[str, Any]:
        """A copy may go to a host that cannot see the folder."""
        return vars(self) | {"_summary": self.summary if self._has_summary() else None}

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.folder)!r})"

    def __str__(self) -> str:
        if not self._has_summary():
            return self._findings()
        where = f"Results in {self.folder} ({self.summary['wall_seconds']:.1f} s)"
        return "\n  ".join([f"{self._findings()}\n\n{where}", *map(str, self.figures.values())])

    def _has_summary(self) -> bool:
        return self._summary is not None or (self.folder / layout.SUMMARY).exists()

    def _findings(self) -> str:
        from .report.lines import lines

        if not self._has_summary():
            return f"The job in {self.folder} is not finished."
        return "\n".join(lines(self.summary)).strip("\n")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        parts = [f"<pre>{html.escape(self._findings())}</pre>"]
        if self._has_summary():
            parts += (f"<p><b>Warning:</b> {html.escape(w)}</p>" for w in self.summary["warnings"])
            for name, path in self.figures.items():
                # Only the name counts, so a summary from elsewhere cannot draw in other files.
                if (own := self.folder / layout.FIGURES / f"{path.stem}.png").is_file():
                    image = base64.b64encode(own.read_bytes()).decode()
                    source = f'src="data:image/png;base64,{image}" alt="{html.escape(name)}"'
                    parts.append(f'<img {source} style="max-width: 100%">')
        return "\n".join(parts)


class CheckResults(Results):
    """What `check` found. It has figures only if it was given a folder."""

    def __init__(self, folder: Path | None, summary: dict[str, Any]) -> None:
        super().__init__(folder or "")
        self._summary, self._is_written = summary, folder is not None

    def __repr__(self) -> str:
        return f"<the check of {self.summary['name']}>"

    def __str__(self) -> str:
        return super().__str__() if self._is_written else self._findings()


class SampleResults(Results):
    """Initial conditions: `snapshots` holds the one snapshot, at t = 0."""

    def __init__(self, folder: Path | str) -> None:
        super().__init__(folder)
        self.snapshots = [Snapshot(path) for path in layout.snapshot_paths(self.folder)]

    def particles(self, name: str) -> Particles:
        """A component's `masses` (N,), `positions` (N, 3) and `velocities`, in model units."""
        return self.snapshots[0].particles(name)


@dataclass(frozen=True)
class Report:
    """The HTML page at `path`. If `animated`, the animation lies beside it as a file too."""

    path: Path
    animated: bool = False

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return f"Wrote {self.path}" + f" and {self.path.parent / layout.ANIMATION}" * self.animated

    def _repr_html_(self) -> str:
        page = html.escape(read_text(self.path))
        return f'<iframe srcdoc="{page}" style="width: 100%; height: 80vh; border: 0"></iframe>'


class SeriesResults(Results):
    """`series[name]` is a component's coefficient series, simulated or linear.

    Its `coefficients` have the shape (times, harmonics, functions). `times` are in model units.
    """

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
        """Where the component's center is at each of `times`: shape (times, 3), model units."""
        return self.stored.records[f"components/{name}/center"]

    @cached_property
    def warps(self) -> dict[str, Warp]:
        """The tilt and the heights, by time and ring, of each disk that has enough particles."""
        records = self.stored.records
        names = [key.split("/")[1] for key in records if key.endswith("/rings")]
        found = {name: recorded_warp(self.times, records, name) for name in names}
        return {name: warp for name, warp in found.items() if warp is not None}

    def lagrangian_radii(self, name: str, fractions: Array, snapshot: int = -1) -> Array:
        """Radii about the component's center that enclose these fractions of its mass.

        They are in model units, and have the shape of `fractions`.
        """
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
    return SampleResults(folder) if layout.snapshot_paths(folder) else Results(folder)
