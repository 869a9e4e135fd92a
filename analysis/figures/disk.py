"""Figures of a simulated disk: views of a snapshot, and its warp against radius and time."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..disk_images import DiskImages
from ..scales import Scales
from ..warp import Warp
from .style import LINES, SEQUENTIAL, color_limit, legend_above, panels, signed_map


def disk_views(images: DiskImages, name: str, scales: Scales) -> Figure:
    """Face-on, edge-on, and the mean height with and without the best plane."""
    figure, axes = panels(2, 2, (5.2, 4.3))
    frame = ", in the frame that turns with it" * images.is_turned
    figure.suptitle(f"{name} at t = {scales.time.text(images.time)}{frame}")
    length, stretch, density = scales.length, images.stretch, scales.surface_density
    edges = images.edges * length.factor
    for panel, image, upward, axis in (
        (axes[0], images.face_on * density.factor, edges, "y"),
        (axes[1], images.edge_on * density.factor, edges / stretch, "z"),
    ):
        top = image.max() or 1.0
        colors = {"norm": LogNorm(1e-3 * top, top), "cmap": SEQUENTIAL, "rasterized": True}
        mesh = panel.pcolormesh(edges, upward, np.maximum(image, 1e-3 * top), **colors)
        figure.colorbar(mesh, ax=panel, label=density.label("Σ"), shrink=0.85)
        panel.set(xlabel=length.label("x"), ylabel=length.label(axis))
    axes[0].set(title="face-on", aspect="equal")
    axes[1].set(title="edge-on" + f", z stretched {stretch} times" * (stretch > 1), box_aspect=1)
    heights = images.heights * scales.height.factor
    titles = ("mean height", "mean height above the best plane")
    for panel, height, title in zip(axes[2:], heights, titles, strict=True):
        signed_map(
            panel, edges, edges, height, scales.height.label("z"), color_limit(heights, 0.995)
        )
        panel.set(title=title, xlabel=length.label("x"), ylabel=length.label("y"))
    return figure


def warp_history(warp: Warp, name: str, scales: Scales) -> Figure:
    """The tilt and the bend, each against radius and time, beside their shot noise."""
    figure, axes = panels(2, 3, (4.6, 3.9))
    figure.suptitle(f"{name}: the tilt of each ring, and the bend (m = 1) above the best plane")
    time, radii = warp.times * scales.time.factor, warp.radii * scales.length.factor
    time_label, radius_label = scales.time.label("t"), scales.length.label("R")
    ring, height = warp.outer, scales.height
    where = f"R = {scales.length.text(warp.radii[ring])}"
    per_degree = np.degrees(1 / warp.radii)
    rows = (
        (axes[:3], warp.ring_tilts, warp.noise * per_degree, "tilt [°]"),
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

        parts = np.array_split(range(len(time)), min(3, len(time)))
        for part, line in zip(parts, LINES, strict=False):
            span = " to ".join(dict.fromkeys(f"{t:.3g}" for t in time[part[[0, -1]]]))
            profile.plot(
                radii, np.sqrt((values[part] ** 2).mean(axis=0)), label=f"t = {span}", **line
            )
        floor = np.sqrt((noise**2).mean(axis=0))
        profile.fill_between(radii, floor, color="0.85", label="shot noise")
        profile.set(xlabel=radius_label, ylabel=f"rms {label}")
        profile.set_ylim(0, min(profile.get_ylim()[1], 1.5 * top))
    axes[1].plot(time, warp.tilt, lw=2, label="whole disk")
    for panel in (*axes[1:3], *axes[4:]):
        panel.set_ylim(bottom=0)
        legend_above(panel, 2)
    return figure
