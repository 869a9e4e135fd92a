"""Draw any view: maps, or a sheet of curves and surfaces."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..scales import Scales
from ..views import AZIMUTHS, Curves, Lobes, Maps, Sheet, Surface, around
from .polar import polar_gallery, polar_map
from .style import COLORS, DIVERGING, LINES, legend_above, panels

_CIRCLE = np.exp(1j * np.r_[AZIMUTHS, 0])


def draw(view: Maps | Sheet, scales: Scales) -> Figure:
    """The figure of a view."""
    if isinstance(view, Maps):
        return polar_gallery(view, scales.length)
    size = (4.9, 4.2) if len(view.panels) > 1 else (6.4, 5.6)
    figure, axes = panels(view.rows, len(view.panels) // view.rows, size)
    if view.title:
        figure.suptitle(view.title)
    for place, panel in zip(axes, view.panels, strict=True):
        if isinstance(panel, Curves):
            _curves(place, panel)
        elif isinstance(panel, Lobes):
            _lobes(_in_space(place, panel.title), panel, scales)
        elif panel.from_above:
            height = {1: panel.height * scales.height.factor}
            polar_map(place, panel.radii, height, scales.height.label(panel.title), scales.length)
        else:
            _surface(_in_space(place, panel.title), panel, scales)
    return figure


def _curves(panel: Axes, curves: Curves) -> None:
    if curves.band:
        panel.fill_between(*curves.band, color="0.8")
    for (label, line), style in zip(curves.lines.items(), cycle(LINES)):
        panel.plot(*line, label=label, **style)
    for label, points in curves.points.items():
        panel.plot(*points, "ks", label=label)
    panel.set(
        xlabel=curves.x_label, ylabel=curves.y_label, yscale="log" if curves.log else "linear"
    )
    panel.set_ylim(*curves.limits)
    legend_above(panel, 2, curves.title)


def _in_space(place: Axes, title: str) -> Any:
    panel = place.figure.add_subplot(
        place.get_subplotspec(), projection="3d", computed_zorder=False
    )
    place.remove()
    panel.set_title(title, fontsize="medium")
    panel.locator_params(nbins=4)
    return panel


def _surface(panel: Any, surface: Surface, scales: Scales) -> None:
    # Turned so that the crest is on the x axis, which lets one viewpoint suit every warp.
    turned = surface.height * np.exp(-1j * np.angle(surface.height[abs(surface.height).argmax()]))
    z, length = (
        around({1: turned})[:, np.r_[: len(AZIMUTHS), 0]] * scales.height.factor,
        scales.length,
    )
    places, limit = np.outer(surface.radii * length.factor, _CIRCLE), abs(z).max() or 1
    colors = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit, "rasterized": True}
    panel.plot_surface(places.real, places.imag, z, rcount=40, ccount=90, **colors)
    panel.view_init(22, -112)
    panel.set_box_aspect((1, 1, 0.55), zoom=0.92)
    panel.set(xlabel=length.label("x′"), ylabel=length.label("y′"), zlabel=scales.height.label("z"))


def _lobes(panel: Any, lobes: Lobes, scales: Scales) -> None:
    factor = scales.length.factor
    disk = np.outer([0, lobes.disk_radius * factor], _CIRCLE)
    panel.plot_surface(disk.real, disk.imag, 0 * disk.real, color="0.6", alpha=0.6, shade=False)
    for points, color in ((lobes.sparse, COLORS[0]), (lobes.dense, COLORS[1])):
        panel.scatter(*points.T * factor, c=color, s=5, lw=0, rasterized=True)
    panel.plot(*lobes.path.T * factor, "k:", lw=1)
    panel.plot(*lobes.body.T * factor, "k*", ms=14, mec="w")
    reach = 1.2 * factor * abs(np.r_[lobes.dense, lobes.sparse, lobes.body]).max()
    for axis in "xyz":
        panel.set(**{f"{axis}lim": (-reach, reach), f"{axis}label": scales.length.label(axis)})
    panel.set_box_aspect((1, 1, 1), zoom=0.9)
    panel.view_init(18, -25)
