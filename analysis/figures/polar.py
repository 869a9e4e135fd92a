"""Maps of quantities that are given on rings, as azimuthal harmonics."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ...support.numerics import Array
from ..scales import Scale
from ..views import AZIMUTHS, Maps, around
from .style import DIVERGING, color_limit, panels

_UNSATURATED = 0.998


def draw_rings(
    row: Sequence[Axes],
    radii: Array,
    maps: Array,
    label: str,
    length: Scale,
    limit: float,
) -> QuadMesh:
    """Maps of shape (radii, azimuths). All set the one color bar; each panel takes the next."""
    edges = np.r_[0, (radii[1:] + radii[:-1]) / 2, radii[-1]] * length.factor
    corners = np.outer(edges, np.exp(1j * (np.r_[AZIMUTHS, 2 * np.pi] - AZIMUTHS[1] / 2)))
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
    """One map of the harmonics, which are complex factors of e^(imφ) by m."""
    values = around(harmonics)[None]
    draw_rings([panel], radii, values, label, length, color_limit(values, _UNSATURATED))
    panel.set_xlabel(length.label("x"))


def row_limit(maps: Maps, label: str) -> float:
    """The end of a row's color scale."""
    values = np.array(list(maps.rows.values())) if maps.same_scale else maps.rows[label]
    return color_limit(values[..., maps.noisy :, :], _UNSATURATED)


def polar_gallery(maps: Maps, length: Scale) -> Figure:
    """A row for each color bar, and a column for each caption."""
    rows, columns = len(maps.rows), len(maps.captions)
    size = (3.4, 2.9 + 0.6 / rows) if columns > 2 else (5.6, 4.9)
    figure, flat = panels(rows, columns, size)
    figure.set_layout_engine("compressed")
    figure.suptitle(maps.title)
    axes = flat.reshape(rows, -1)
    for row, (label, values) in zip(axes, maps.rows.items(), strict=True):
        draw_rings(row, maps.radii, values, label, length, row_limit(maps, label))
    for index, caption in enumerate(maps.captions):
        axes[0, index].set_title(caption, fontsize="medium")
        axes[-1, index].set_xlabel(length.label("x"))
        for panel in axes[:, index]:
            for path in maps.paths:
                panel.plot(path.real * length.factor, path.imag * length.factor, "k:", lw=0.8)
            if maps.bodies is not None:
                stars = maps.bodies[index] * length.factor
                panel.plot(stars.real, stars.imag, "k*", ms=13, mec="w")
            panel.label_outer(remove_inner_ticks=True)
    return figure
