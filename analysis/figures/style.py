"""What all figures share: the canvas, colors and saving."""

import os
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support import layout
from ...support.files import replacing
from ...support.numerics import Array
from ..scales import Scale as Scale
from ..scales import Scales as Scales

# Okabe and Ito's palette, and maps that stay readable with color blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Curves that differ in their dashes too, and so survive printing in gray.
LINES: tuple[dict[str, Any], ...] = tuple(
    {"color": color, "linestyle": dashes}
    for color, dashes in zip(COLORS, cycle(("-", "--", "-.", ":")))
)
SEQUENTIAL, DIVERGING = "magma", "RdBu_r"


def panels(rows: int, columns: int, size: tuple[float, float] = (4.6, 3.6)) -> tuple[Figure, Any]:
    """A figure, and its axes in a flat array. pyplot is not used, so no display is needed."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.08, h_pad=0.06)  # type: ignore[union-attr, call-arg]
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel in axes:
        panel.set_prop_cycle(color=COLORS)
    return figure, axes


def legend_above(panel: Axes, columns: int = 3, title: str = "") -> None:
    """For curves that fill their panel."""
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    panel.legend(
        ncols=columns, frameon=False, fontsize="small", columnspacing=1.2, title=title, **place
    )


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
        figure.savefig(scratch, format="png", dpi=150, pil_kwargs={"compress_level": 3})
    if os.environ.get("HALOWAKE_PDF", "0") not in ("", "0"):
        # Journals refuse matplotlib's default Type 3 fonts.
        with replacing(path.with_suffix(".pdf")) as scratch, rc_context({"pdf.fonttype": 42}):
            figure.savefig(scratch, format="pdf", dpi=300)
    return path
