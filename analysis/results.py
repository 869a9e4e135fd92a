"""Read the output folder of a simulation."""

import csv
from functools import cached_property
from pathlib import Path

import numpy as np

from ..basis.series import read_series
from ..ics.gadget import Snapshot
from ..support import layout
from ..support.errors import InputError
from ..support.numerics import Array
from ..support.text import read_text
from .warp import Warp, measure_warp


class SimulationResults:
    """`series[name]` is a component's coefficient series, and `snapshots` are in time order."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        self.stored = read_series(self.folder / layout.COEFFICIENTS)
        self.series, self.times, self.units = (
            self.stored.components,
            self.stored.times,
            self.stored.units,
        )
        self.snapshots = [Snapshot(path) for path in layout.snapshot_paths(self.folder)]

    @cached_property
    def diagnostics(self) -> dict[str, Array]:
        """The columns of diagnostics.csv."""
        path = self.folder / layout.DIAGNOSTICS
        title, *lines = read_text(path).splitlines()
        if title != layout.DIAGNOSTICS_TITLE:
            raise InputError(
                f"{path} begins with '{title[:60]}', and this halowake reads only "
                f"'{layout.DIAGNOSTICS_TITLE}'. Upgrade halowake."
            )
        names, *rows = csv.reader(lines)
        whole = [row for row in rows if len(row) == len(names)]
        return dict(zip(names, np.array(whole, dtype=float).T, strict=True))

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
