"""Maps of quantities that are given on rings, as azimuthal harmonics."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ...support.numerics import Array
from .style import DIVERGING, Scale, color_limit, panels

AZIMUTHS = 2 * np.pi * np.arange(180) / 180
_UNSATURATED = 0.998


def around(harmonics: Mapping[int, Array]) -> Array:
    """Σ Re[hₘ e^(imφ)], with `AZIMUTHS` along a new last axis."""
    return np.sum(
        [(h[..., None] * np.exp(1j * m * AZIMUTHS)).real for m, h in harmonics.items()], 0
    )


def draw_rings(
    row: Sequence[Axes],
    radii: Array,
    maps: Array,
    label: str,
    length: Scale,
    limit: float | None = None,
) -> QuadMesh:
    """Maps of shape (radii, azimuths). All set the one color bar; each panel takes the next."""
    edges = np.r_[0, (radii[1:] + radii[:-1]) / 2, radii[-1]] * length.factor
    corners = np.outer(edges, np.exp(1j * (np.r_[AZIMUTHS, 2 * np.pi] - AZIMUTHS[1] / 2)))
    limit = limit or color_limit(maps, _UNSATURATED)
    for panel, values in zip(row, maps, strict=False):
        mesh = panel.pcolormesh(
            corners.real,
            corners.imag,
            values,
            cmap=DIVERGING,
            vmin=-limit,
            vmax=limit,
            rasterized=True,
        )
        panel.set(aspect="equal", xlim=(-edges[-1], edges[-1]), ylim=(-edges[-1], edges[-1]))
    row[0].set_ylabel(length.label("y"))
    row[0].figure.colorbar(mesh, ax=list(row), label=label, shrink=0.9, pad=0.02)
    return mesh


def polar_map(
    panel: Axes, radii: Array, harmonics: Mapping[int, Array], label: str, length: Scale
) -> None:
    draw_rings([panel], radii, around(harmonics)[None], label, length)
    panel.set_xlabel(length.label("x"))


def polar_gallery(
    rows: Mapping[str, Array],
    radii: Array,
    captions: Sequence[str],
    length: Scale,
    same_scale: bool = False,
) -> tuple[Figure, Array]:
    """A row for each color bar's label and a column for each caption, and the grid of axes."""
    figure, flat = panels(len(rows), len(captions), (3.4, 2.9 + 0.6 / len(rows)))
    figure.set_layout_engine("compressed")
    axes = flat.reshape(len(rows), -1)
    limit = color_limit(np.array(list(rows.values())), _UNSATURATED) if same_scale else None
    for row, (label, maps) in zip(axes, rows.items(), strict=True):
        draw_rings(row, radii, maps, label, length, limit)
    for top, bottom, caption in zip(axes[0], axes[-1], captions, strict=True):
        top.set_title(caption, fontsize="medium")
        bottom.set_xlabel(length.label("x"))
    for panel in flat:
        panel.label_outer(remove_inner_ticks=True)
    return figure, axes
