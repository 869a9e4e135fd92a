"""Figures of a linear response: wakes, resonances, forces, the warp and the disk's density."""

import warnings
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...models.disks import Disk
from ...models.satellite import SatelliteOrbit
from ...models.spheres import Sphere
from ...support.errors import HalowakeWarning
from ...support.numerics import Array
from ..linear_response import LinearResult
from .polar import around, polar_gallery, polar_map
from .style import COLORS, LINES, Scales, legend_above, panels, save
from .surface import draw_surface
from .wake import density_in_plane

_MOST_ROWS = 4


def draw_response(result: LinearResult, summary: dict[str, Any], folder: Path) -> list[Path]:
    """`summary` comes from `summarize_response`."""
    scales, paths = Scales.of(result.galaxy.units), []

    def add(figure: Figure, kind: str) -> None:
        paths.append(save(figure, folder, f"{name}-{kind}"))

    for name, part in summary["components"].items():
        is_disk, orders = result.galaxy.components[name].is_disk, result.orders(name)
        if shown := [order for order in orders if order > 0][: 2 if is_disk else _MOST_ROWS]:
            draw, kind = (_disk_density, "density") if is_disk else (_wake, "wake")
            add(draw(result, name, shown, scales), kind)
        if driven := {
            k: v["resonances"] for k, v in part["harmonics"].items() if "resonances" in v
        }:
            add(_resonances(driven, name, scales), "resonances")
        if result.warps.get(name):
            add(_vertical_force(result, name, scales), "vertical-force")
        if "warp" in part:
            add(_warp(result, name, part["warp"], scales), "warp")
    return paths


def _moments(result: LinearResult, scales: Scales) -> tuple[Array, list[str]]:
    """Four radial phases of an orbit, or four times from the closest approach on."""
    path, times = result.satellite.path, result.times
    if isinstance(path, SatelliteOrbit) and (result.is_steady or times[-1] >= path.radial_period):
        whole = 0 if result.is_steady else np.floor(times[-1] / path.radial_period - 0.75)
        chosen = (whole + np.arange(4) / 4) * path.radial_period
        names = ("pericenter", "radial phase π/2", "apocenter", "radial phase 3π/2")
        if result.is_steady:
            return chosen, list(names)
        return chosen, [
            f"{n}, t = {scales.time.text(t)}" for n, t in zip(names, chosen, strict=True)
        ]
    closest = times[np.argmin(np.linalg.norm(path.position(times), axis=1))]
    chosen = np.linspace(np.clip(closest, times[-1] / 8, times[-1] / 2), times[-1], 4)
    return chosen, [f"t = {scales.time.text(time)}" for time in chosen]


def _wake(result: LinearResult, name: str, degrees: list[int], scales: Scales) -> Figure:
    (times, captions), model = _moments(result, scales), result.galaxy.model(name)
    assert isinstance(model, Sphere)
    rotation = result.satellite.path.rotation
    bodies = np.array([result.satellite.bodies(t)[0] for t in times]) @ rotation @ [1, 1j, 0]
    radii = np.linspace(0, min(1.3 * abs(bodies).max(), model.radius_enclosing(0.95)), 81)[1:]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HalowakeWarning)  # withheld harmonics are not drawn
        series = result.response.series(name, times)
    rows = {}
    for l in degrees:
        alone = replace(
            series, coefficients=series.coefficients * (series.basis.orders == l)[:, None]
        )
        maps = [
            density_in_plane(alone, rotation, radii, np.array([i]), np.zeros(1)) for i in range(4)
        ]
        rows[f"l = {l}: δρ / ρ [%]"] = 100 * np.array(maps) / model.density(radii)[:, None]
    figure, axes = polar_gallery(rows, radii, captions, scales.length)
    figure.suptitle(
        f"{name}: the wake in the satellite's plane, where it (★) turns counter-clockwise"
    )
    for row in axes:
        for panel, places in zip(row, bodies * scales.length.factor, strict=True):
            panel.plot(places.real, places.imag, "k*", ms=13, mec="w")
    return figure


def _disk_density(result: LinearResult, name: str, orders: list[int], scales: Scales) -> Figure:
    (times, captions), model = _moments(result, scales), result.galaxy.model(name)
    assert isinstance(model, Disk)
    radii, rows = np.linspace(0, result.outer_radius(name), 81)[1:], {}
    for m in orders:
        density = result.response.at(times, result.response.surface_density(name, m, radii))
        rows[f"m = {m}: δΣ / Σ [%]"] = around({m: 100 * density / model.surface_density(radii)})
    figure = polar_gallery(rows, radii, captions, scales.length)[0]
    figure.suptitle(f"{name}: distortion in its plane")
    return figure


def _resonances(driven: dict[str, dict[str, Any]], name: str, scales: Scales) -> Figure:
    figure, axes = panels(1, len(driven), (6.4, 4))
    figure.suptitle(f"{name}: which orbits carry the response")
    for panel, (label, found) in zip(axes, driven.items(), strict=True):
        places = np.arange(len(found["share"]))
        panel.bar(places - 0.2, found["share"], 0.4, label="in phase with the whole")
        panel.bar(places + 0.2, found["out_of_phase"], 0.4, label="a quarter turn from it")
        panel.axhline(0, color="k", lw=0.6)
        panel.set_xticks(places, [f"{l1}, {l2}" for l1, l2 in found["resonance"]])
        panel.set(xlabel="resonance l₁, l₂ of the stars", ylabel="share of the response")
        frequency = scales.frequency.text(found["frequency"])
        line = f"the satellite's line {tuple(found['line'])}, ω = {frequency}"
        panel.set_title(f"{label} at {line}", fontsize="medium")
        panel.legend(frameon=False)
    return figure


def _vertical_force(result: LinearResult, name: str, scales: Scales) -> Figure:
    (times, captions), radii, response = (
        _moments(result, scales),
        result.radii(name),
        result.response,
    )
    factor = scales.acceleration.factor
    maps: dict[str, Array] = {}
    for m in result.warps[name]:
        for source, force in response.vertical_force(name, m, radii).items():
            maps[source] = maps.get(source, 0) + factor * around({m: response.at(times, force)})
    if len(maps) > 1:
        maps["in all"] = np.sum(list(maps.values()), axis=0)
    rows = {scales.acceleration.label(source): values for source, values in maps.items()}
    figure = polar_gallery(rows, radii, captions, scales.length, same_scale=True)[0]
    orders = ", ".join(map(str, result.warps[name]))
    figure.suptitle(f"{name}: upward force per unit mass (m = {orders}), by its source")
    return figure


def _warp(result: LinearResult, name: str, summary: dict[str, Any], scales: Scales) -> Figure:
    warp, times, outer = result.warps[name][1], result.times, result.outer_radius(name)
    length, height, radii = scales.length, scales.height, summary["radius"]
    figure, axes = panels(2, 3, (4.9, 4.2))
    figure.suptitle(f"{name}: the warp (m = 1). The bend is the height above the best plane")
    where = f"R = {length.text(outer)}"

    bend = warp.height(times, outer, detilted=True)
    when = times[np.argmax(abs(bend))]
    shape = warp.height(when, radii, detilted=True)[0]
    title = f"bend at t = {scales.time.text(when)}, its largest"
    draw_surface(axes[0], radii, shape, scales, title)
    polar_map(axes[3], radii, {1: shape * height.factor}, height.label("bend"), length)

    for panel, key, label in ((axes[1], "rms", "tilt + bend"), (axes[4], "detilted_rms", "bend")):
        R, total, error = radii * length.factor, summary[key], summary[f"{key}_error"]
        panel.plot(R, total * height.factor, "k", lw=2, label="in all")
        panel.fill_between(R, *(height.factor * (total + s * error) for s in (-1, 1)), color="0.8")
        for (source, share), line in zip(summary["shares"].items(), cycle(LINES[1:])):
            panel.plot(R, share[key] * height.factor, label=f"from the {source}", **line)
        panel.set(xlabel=length.label("R"), ylabel=height.label(f"rms {label}"))

    clock = times * scales.time.factor
    if summary["precession_rate"]:
        raw = abs(warp.height(times, outer, secular=True))
        axes[2].plot(clock, raw * height.factor, color=COLORS[3], label="with secular precession")
    axes[2].plot(clock, abs(warp.height(times, outer)) * height.factor, "k", label="tilt + bend")
    axes[5].plot(clock, abs(bend) * height.factor, "k", label="bend")
    for panel in (axes[2], axes[5]):
        panel.set(xlabel=scales.time.label("t"), ylabel=height.label(f"amplitude at {where}"))
    for panel in axes[[1, 2, 4, 5]]:
        panel.set_ylim(bottom=0)
        legend_above(panel)
    return figure
