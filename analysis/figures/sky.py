"""Figures of the Milky Way's halo as seen from the Sun."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...support.numerics import Array
from ..observer import MAPPED_KPC, SMOOTHING_DEGREES, Reflex, SkyMaps
from .style import COLORS, DIVERGING, legend_above, panels

# Petersen & Peñarrubia (2021), from stars at 40 to 120 kpc: the value and its uncertainty.
_OBSERVED = {"speed [km/s]": (32, 4), "toward l [°]": (56, 9), "toward b [°]": (-34, 10)}
_OBSERVED_KPC = (40, 120)


def reflex_figure(reflexes: Mapping[str, Reflex]) -> Figure:
    """The disk's speed against each component's shells, and the direction in which it moves."""
    figure, axes = panels(1, 3)
    figure.suptitle("The disk's velocity against shells of the halo")
    for panel, (label, (value, error)) in zip(axes, _OBSERVED.items(), strict=True):
        panel.fill_between(
            _OBSERVED_KPC, value - error, value + error, color="0.85", label="observed"
        )
        panel.set(xlabel="r [kpc]", ylabel=label)
    for (name, reflex), color in zip(reflexes.items(), COLORS, strict=False):
        style: dict[str, Any] = {"color": color, "fmt": "o-", "ms": 4, "lw": 1, "label": f" {name}"}
        axes[0].errorbar(reflex.radii, reflex.speeds, reflex.errors, **style)
        (l, b), spread = reflex.apex, np.degrees(reflex.errors / reflex.speeds)
        clear = spread < 20  # a speed within the noise has no direction
        spread_in_l = spread / np.cos(np.radians(b))
        axes[1].errorbar(reflex.radii[clear], _signed(l[clear]), spread_in_l[clear], **style)
        axes[2].errorbar(reflex.radii[clear], b[clear], spread[clear], **style)
    axes[0].set_ylim(0, None)
    axes[1].set_ylim(-180, 180)
    axes[2].set_ylim(-90, 90)
    legend_above(axes[0])
    return figure


def sky_figure(maps: SkyMaps, title: str, track: tuple[Array, Array]) -> Figure:
    """`track` is the satellite's l and b up to now, in degrees."""
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    near, far = MAPPED_KPC
    figure.suptitle(f"{title}, {near:g} to {far:g} kpc away, smoothed over {SMOOTHING_DEGREES:g}°")
    shown = {
        f"overdensity [%], noise {100 * maps.overdensity_noise:.1f}": 100 * maps.overdensity,
        f"mean radial velocity [km/s], noise {maps.velocity_noise:.1f}": maps.radial_velocity,
    }
    # Longitude grows to the left, as on the sky.
    x, y = np.radians(-_signed(maps.longitudes)), np.radians(maps.latitudes)
    order, ticks = np.argsort(x), np.arange(-120, 121, 60)
    path_x, path_y = np.radians(-_signed(track[0])), np.radians(track[1])
    path_y[1:][abs(np.diff(path_x)) > np.pi] = np.nan
    for place, (label, values) in enumerate(shown.items(), start=1):
        panel = figure.add_subplot(1, 2, place, projection="mollweide")
        limit = abs(values).max()
        colors: dict[str, Any] = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
        mesh = panel.pcolormesh(x[order], y, values[:, order], rasterized=True, **colors)
        panel.plot(path_x, path_y, "k--", lw=1)
        panel.plot(path_x[-1], path_y[-1], "k*", ms=12)
        panel.set_xticks(np.radians(ticks), [f"{-tick % 360}°" for tick in ticks])
        panel.set_yticks(np.radians([-60, -30, 0, 30, 60]))
        panel.grid(alpha=0.3)
        figure.colorbar(mesh, ax=panel, label=label, location="bottom", shrink=0.7)
    return figure


def orbit_figure(times_gyr: Array, places_kpc: Array) -> Figure:
    """The satellite's places (times, 3) from the Galaxy's center, along the Galactic axes."""
    figure, (plane, distance) = panels(1, 2)
    plane.plot(*places_kpc[:, 1:].T)
    plane.plot(*places_kpc[-1, 1:], "k*", ms=12, label="the satellite today")
    plane.plot([-15, 15], [0, 0], "k", lw=3, label="the disk")
    plane.set(xlabel="toward l = 90° [kpc]", ylabel="toward b = 90° [kpc]")
    plane.set_aspect("equal", "datalim")
    legend_above(plane)
    distance.plot(times_gyr - times_gyr[-1], np.linalg.norm(places_kpc, axis=1))
    distance.set(xlabel="time from today [Gyr]", ylabel="distance [kpc]", ylim=(0, None))
    distance.locator_params(axis="x", nbins=5)
    return figure


def _signed(longitudes: Array) -> Array:
    return (longitudes + 180) % 360 - 180
