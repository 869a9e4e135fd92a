"""Figures of a simulated disk: views of a snapshot, and its warp against radius and time."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from ...formats.gadget import Snapshot
from ...support.numerics import Array
from ..summary import outer_ring
from ..warp import Warp
from .style import LINES, SEQUENTIAL, Scales, color_limit, legend_above, panels, signed_map

_PIXELS = 160
# The edge-on view reaches this many rms heights.
_HEIGHTS_SHOWN = 5


def _plane_and_height(snapshot: Snapshot, name: str, center: Array, reach: float) -> Array:
    """The best plane z = a + bx + cy as (a, b, c), and then the rms of z."""
    products = np.zeros((4, 4))
    for piece in snapshot.pieces(name):
        x, y, z = (piece.positions - center).T
        terms = np.array([np.ones_like(x), x, y, z])
        products += (terms * piece.masses * (np.hypot(x, y) < reach)) @ terms.T
    plane = np.linalg.pinv(products[:3, :3]) @ products[:3, 3]
    return np.r_[plane, np.sqrt(products[3, 3] / (products[0, 0] or 1))]


def disk_views(
    snapshot: Snapshot, name: str, center: Array, reach: float, scales: Scales
) -> Figure:
    """Face-on, edge-on, and the mean height with and without the best plane."""
    *plane, thickness = _plane_and_height(snapshot, name, center, reach)
    stretch = int(np.clip(reach / (2 * _HEIGHTS_SHOWN * thickness or reach), 1, 100))
    across = np.linspace(-reach, reach, _PIXELS + 1)
    upward = across / stretch
    counts, mass, moment, edge_on = np.zeros((4, _PIXELS, _PIXELS))
    for piece in snapshot.pieces(name):
        x, y, z = (piece.positions - center).T
        for image, weights in ((counts, None), (mass, piece.masses), (moment, piece.masses * z)):
            image += np.histogram2d(y, x, (across, across), weights=weights)[0]
        edge_on += np.histogram2d(z, x, (upward, across), weights=piece.masses)[0]
    # Fewer particles need more smoothing.
    grain = float(np.clip(200 / np.sqrt(counts.sum() + 1), 0.5, 3))

    figure, axes = panels(2, 2, (5.2, 4.3))
    figure.suptitle(f"{name} at t = {scales.time.text(snapshot.time)}")
    length = scales.length
    for panel, image, edges, axis in (
        (axes[0], mass, across, "y"),
        (axes[1], edge_on, upward, "z"),
    ):
        image = gaussian_filter(image, grain) * scales.surface_density.factor
        image /= (across[1] - across[0]) * (edges[1] - edges[0])
        top = image.max() or 1.0
        mesh = panel.pcolormesh(
            across * length.factor,
            edges * length.factor,
            np.maximum(image, 1e-3 * top),
            norm=LogNorm(1e-3 * top, top),
            cmap=SEQUENTIAL,
            rasterized=True,
        )
        figure.colorbar(mesh, ax=panel, label=scales.surface_density.label("Σ"), shrink=0.85)
        panel.set(xlabel=length.label("x"), ylabel=length.label(axis))
    axes[0].set(title="face-on", aspect="equal")
    axes[1].set(title="edge-on" + f", z stretched {stretch} times" * (stretch > 1), box_aspect=1)

    blur = _PIXELS / 32
    middle = (across[1:] + across[:-1]) / 2
    flat = mass * (plane[0] + plane[1] * middle + plane[2] * middle[:, None])
    enough = gaussian_filter(counts, blur) * 4 * np.pi * blur**2 > 50
    weight = np.where(enough, gaussian_filter(mass, blur), np.nan)
    titles = ("mean height", "mean height above the best plane")
    heights = gaussian_filter([moment, moment - flat], (0, blur, blur)) / weight
    heights *= scales.height.factor
    edges, limit = across * length.factor, color_limit(heights, 0.995)
    for panel, height, title in zip(axes[2:], heights, titles, strict=True):
        signed_map(panel, edges, edges, height, scales.height.label("z"), limit)
        panel.set(title=title, xlabel=length.label("x"), ylabel=length.label("y"))
    return figure


def warp_history(warp: Warp, name: str, scales: Scales) -> Figure:
    """The tilt and the bend, each against radius and time, beside their shot noise."""
    figure, axes = panels(2, 3, (4.6, 3.9))
    figure.suptitle(f"{name}: the tilt of each ring, and the bend (m = 1) above the best plane")
    time, radii = warp.times * scales.time.factor, warp.radii * scales.length.factor
    time_label, radius_label = scales.time.label("t"), scales.length.label("R")
    ring, height = outer_ring(warp), scales.height
    where = f"R = {scales.length.text(warp.radii[ring])}"
    per_degree = np.degrees(1 / warp.radii)
    rows = (
        (axes[:3], abs(warp.height) * per_degree, warp.noise * per_degree, "tilt [°]"),
        (
            axes[3:],
            abs(warp.detilted) * height.factor,
            warp.noise * height.factor,
            height.label("bend"),
        ),
    )
    for (image, history, profile), values, noise, label in rows:
        # Shot noise rules the innermost and outermost rings, which must not set the scales.
        top = color_limit(values[:, ring // 4 : ring + 2], 0.995)
        colors = {"cmap": SEQUENTIAL, "vmin": 0, "vmax": top, "rasterized": True}
        mesh = image.pcolormesh(time, radii, values.T, shading="nearest", **colors)
        figure.colorbar(mesh, ax=image, extend="max").ax.set_title(label, fontsize="medium")
        image.set(xlabel=time_label, ylabel=radius_label)

        history.plot(time, values[:, ring], lw=1, label=where)
        history.fill_between(time, noise[:, ring], color="0.85", label="shot noise")
        history.set(xlabel=time_label, ylabel=label)

        thirds = zip(_thirds(len(time)), ("first third", "second", "last"), LINES, strict=False)
        for part, words, line in thirds:
            profile.plot(radii, np.sqrt((values[part] ** 2).mean(axis=0)), label=words, **line)
        floor = np.sqrt((noise**2).mean(axis=0))
        profile.fill_between(radii, floor, color="0.85", label="shot noise")
        profile.set(xlabel=radius_label, ylabel=f"rms {label}")
        profile.set_ylim(0, min(profile.get_ylim()[1], 1.5 * top))
    axes[1].plot(time, warp.tilt, lw=2, label="whole disk")
    for panel in (*axes[1:3], *axes[4:]):
        panel.set_ylim(bottom=0)
        legend_above(panel, 4)
    return figure


def _thirds(count: int) -> list[slice]:
    return [slice(count * i // 3, max(count * (i + 1) // 3, count * i // 3 + 1)) for i in range(3)]
