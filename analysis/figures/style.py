"""What all figures share: the canvas, colors, physical units and saving."""

import os
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models.units import Units
from ...support import layout
from ...support.files import replacing
from ...support.numerics import Array

# Okabe and Ito's palette, and maps that stay readable with color blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Curves that differ in their dashes too, and so survive printing in gray.
LINES = tuple(
    {"color": color, "linestyle": dashes}
    for color, dashes in zip(COLORS, cycle(("-", "--", "-.", ":")))
)
SEQUENTIAL, DIVERGING = "magma", "RdBu_r"


@dataclass(frozen=True)
class Scale:
    """Multiply model values by `factor` to get `unit`."""

    factor: float = 1.0
    unit: str = ""

    def label(self, quantity: str) -> str:
        return f"{quantity} [{self.unit}]" if self.unit else quantity

    def text(self, value: float) -> str:
        """Three digits, with an exponent only for what is very small or very large."""
        return f"{float(f'{value * self.factor:.3g}'):g} {self.unit}".strip()


@dataclass(frozen=True)
class Scales:
    length: Scale = Scale()
    height: Scale = Scale()
    time: Scale = Scale()
    speed: Scale = Scale()
    surface_density: Scale = Scale()
    density: Scale = Scale()
    mass: Scale = Scale()
    frequency: Scale = Scale()
    acceleration: Scale = Scale()

    @classmethod
    def of(cls, units: Units | None) -> "Scales":
        if units is None:
            return cls()
        parsecs = 1000 * units.length_kpc
        return cls(
            Scale(units.length_kpc, "kpc"),
            Scale(parsecs, "pc"),
            Scale(units.time_myr / 1000, "Gyr"),
            Scale(units.velocity_kms, "km/s"),
            Scale(units.mass_msun / parsecs**2, r"M$_\odot$/pc$^2$"),
            Scale(units.mass_msun / units.length_kpc**3, r"M$_\odot$/kpc$^3$"),
            Scale(units.mass_msun, "M☉"),
            Scale(units.velocity_kms / units.length_kpc, "km/s/kpc"),
            Scale(units.velocity_kms**2 / units.length_kpc, "km²/s²/kpc"),
        )


def panels(rows: int, columns: int, size: tuple[float, float] = (4.6, 3.6)) -> tuple[Figure, Any]:
    """A figure, and its axes in a flat array. pyplot is not used, so no display is needed."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.08, h_pad=0.06)  # type: ignore[union-attr, call-arg]
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel in axes:
        panel.set_prop_cycle(color=COLORS)
    return figure, axes


def legend_above(panel: Axes, columns: int = 3) -> None:
    """For curves that fill their panel."""
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    panel.legend(ncols=columns, frameon=False, fontsize="small", columnspacing=1.2, **place)


def color_limit(values: Array, share: float) -> float:
    """The size that this share of the values stays below, so that no outlier sets the scale."""
    finite = abs(values[np.isfinite(values)])
    return float(np.quantile(finite, share) if finite.size else 0) or 1.0


def signed_map(panel: Axes, x: Array, y: Array, values: Array, label: str, limit: float) -> None:
    """Red above zero, blue below, with a color bar. `values` has a row for each y."""
    mesh = panel.pcolormesh(x, y, values, cmap=DIVERGING, vmin=-limit, vmax=limit, rasterized=True)
    panel.figure.colorbar(mesh, ax=panel, label=label, shrink=0.85)
    panel.set_aspect("equal")


def save(figure: Figure, folder: Path, name: str) -> Path:
    """Write folder/figures/NAME.png, and NAME.pdf too if $HALOWAKE_PDF is set."""
    path = folder / layout.FIGURES / f"{name}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        figure.savefig(scratch, format="png", dpi=150)
    if os.environ.get("HALOWAKE_PDF", "0") not in ("", "0"):
        # Journals refuse matplotlib's default Type 3 fonts.
        with replacing(path.with_suffix(".pdf")) as scratch, rc_context({"pdf.fonttype": 42}):
            figure.savefig(scratch, format="pdf", dpi=300)
    return path
