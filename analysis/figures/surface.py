"""A warped disk, drawn in perspective."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...support.numerics import Array
from .polar import AZIMUTHS, around
from .style import DIVERGING, Scales


def draw_surface(place: Axes, radii: Array, height: Array, scales: Scales, title: str) -> None:
    """Put the m = 1 `height` where the flat panel `place` is."""
    panel: Any = place.figure.add_subplot(place.get_subplotspec(), projection="3d")
    place.remove()
    length, closed = scales.length, np.r_[: len(AZIMUTHS), 0]
    # Turned so that the crest is on the x axis, which lets one viewpoint suit every warp.
    crest = height[abs(height).argmax()]
    z = around({1: height * np.exp(-1j * np.angle(crest))})[:, closed] * scales.height.factor
    places = np.outer(radii * length.factor, np.exp(1j * AZIMUTHS[closed]))
    limit = abs(z).max() or 1
    colors = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit, "rasterized": True}
    panel.plot_surface(places.real, places.imag, z, rcount=40, ccount=90, **colors)
    panel.view_init(22, -112)
    panel.set_box_aspect((1, 1, 0.55), zoom=0.92)
    panel.locator_params(nbins=4)
    panel.set(xlabel=length.label("x′"), ylabel=length.label("y′"), zlabel=scales.height.label("z"))
    panel.set_title(title, fontsize="medium")
