"""Figures of a simulated disk: views of a snapshot, and its warp against radius and time."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from ..ics.gadget import Snapshot
from ..support.numerics import Array
from .style import SEQUENTIAL, Scales, panels, signed_map
from .summary import outer_ring
from .warp import Warp

_PIXELS = 160
_EDGE_ON_ASPECT = 0.3


def disk_views(
    snapshot: Snapshot, name: str, center: Array, reach: float, scales: Scales
) -> Figure:
    """Face-on, edge-on, and the mean height with and without the best plane."""
    across = np.linspace(-reach, reach, _PIXELS + 1)
    upward = _EDGE_ON_ASPECT * across[::2]
    counts, mass, moment = np.zeros((3, _PIXELS, _PIXELS))
    edge_on = np.zeros((len(upward) - 1, _PIXELS))
    products = np.zeros((4, 4))
    for piece in snapshot.pieces(name):
        x, y, z = (piece.positions - center).T
        for image, weights in ((counts, None), (mass, piece.masses), (moment, piece.masses * z)):
            image += np.histogram2d(y, x, (across, across), weights=weights)[0]
        edge_on += np.histogram2d(z, x, (upward, across), weights=piece.masses)[0]
        terms = np.array([np.ones_like(x), x, y, z])
        products += (terms * piece.masses * (np.hypot(x, y) < reach)) @ terms.T

    figure, axes = panels(2, 2, (5.2, 4.3))
    figure.suptitle(f"{name} at t = {scales.time.text(snapshot.time)}")
    length = scales.length
    for panel, image, edges, axis in (
        (axes[0], mass, across, "y"),
        (axes[1], edge_on, upward, "z"),
    ):
        image = gaussian_filter(image, 0.7) * scales.surface_density.factor
        image /= (across[1] - across[0]) * (edges[1] - edges[0])
        top = image.max() or 1.0
        mesh = panel.pcolormesh(
            across * length.factor,
            edges * length.factor,
            np.maximum(image, 1e-3 * top),
            norm=LogNorm(1e-3 * top, top),
            cmap=SEQUENTIAL,
        )
        figure.colorbar(mesh, ax=panel, label=scales.surface_density.label("Σ"), shrink=0.85)
        panel.set(xlabel=length.label("x"), ylabel=length.label(axis))
    axes[0].set(title="face-on", aspect="equal")
    axes[1].set(title="edge-on (z stretched)", box_aspect=1)

    blur = _PIXELS / 32
    middle = (across[1:] + across[:-1]) / 2
    plane = np.linalg.pinv(products[:3, :3]) @ products[:3, 3]
    flat = mass * (plane[0] + plane[1] * middle + plane[2] * middle[:, None])
    enough = gaussian_filter(counts, blur) * 4 * np.pi * blur**2 > 50
    weight = np.where(enough, gaussian_filter(mass, blur), np.nan)
    titles = ("mean height", "mean height above the best plane")
    for panel, image, title in zip(axes[2:], (moment, moment - flat), titles, strict=True):
        height = gaussian_filter(image, blur) / weight * scales.height.factor
        edges = across * length.factor
        signed_map(panel, edges, edges, height, scales.height.label("z"))
        panel.set(title=title, xlabel=length.label("x"), ylabel=length.label("y"))
    return figure


def warp_history(warp: Warp, name: str, scales: Scales) -> Figure:
    """The tilt and the de-tilted warp, each against radius and time, beside their shot noise."""
    figure, axes = panels(2, 3)
    figure.suptitle(f"{name}: tilt (top) and warp with the tilt removed (bottom)")
    time, radii = warp.times * scales.time.factor, warp.radii * scales.length.factor
    time_label, radius_label = scales.time.label("t"), scales.length.label("R")
    ring = outer_ring(warp)
    where = f"R = {scales.length.text(warp.radii[ring])}"
    per_degree = np.degrees(1 / warp.radii)
    rows = (
        (axes[:3], abs(warp.height) * per_degree, warp.noise * per_degree, "ring tilt [°]"),
        (
            axes[3:],
            abs(warp.detilted) * scales.height.factor,
            warp.noise * scales.height.factor,
            scales.height.label("de-tilted m = 1 height"),
        ),
    )
    for (image, history, profile), values, noise, label in rows:
        top = np.quantile(values[:, : ring + 2], 0.995) or 1.0
        mesh = image.pcolormesh(
            time, radii, values.T, cmap=SEQUENTIAL, vmin=0, vmax=top, shading="nearest"
        )
        figure.colorbar(mesh, ax=image, label=label, extend="max")
        image.set(xlabel=time_label, ylabel=radius_label)

        history.plot(time, values[:, ring], lw=1, label=where)
        history.fill_between(time, noise[:, ring], color="0.85", label="shot noise (rms)")
        history.set(xlabel=time_label, ylabel=label)

        for part, words in zip(_thirds(len(time)), ("first", "middle", "last"), strict=True):
            profile.plot(radii, np.sqrt((values[part] ** 2).mean(axis=0)), label=f"{words} third")
        profile.fill_between(
            radii, np.sqrt((noise**2).mean(axis=0)), color="0.85", label="shot noise"
        )
        profile.set(xlabel=radius_label, ylabel=f"rms {label}")
    axes[1].plot(time, warp.tilt, lw=2, label="whole disk")
    for panel in (*axes[1:3], *axes[4:]):
        panel.set_ylim(bottom=0)
        panel.legend(fontsize="small", frameon=False)
    return figure


def _thirds(count: int) -> list[slice]:
    return [slice(count * i // 3, max(count * (i + 1) // 3, count * i // 3 + 1)) for i in range(3)]
