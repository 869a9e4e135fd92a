"""What the figures of a linear response show: wakes, forces, the warp and the disk's density."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..models.disks import Disk
from ..models.satellite import SatelliteOrbit
from ..models.spheres import Sphere
from ..support.errors import HalowakeWarning
from ..support.numerics import Array
from .linear_response import LinearResult
from .scales import Scales
from .views import Curves, Line, Maps, Sheet, Surface, around
from .wake import density_in_plane

_MOST_ROWS = 4


def response_views(
    result: LinearResult, name: str, part: dict[str, Any], scales: Scales
) -> Iterator[tuple[str, Maps | Sheet]]:
    """By their kinds, for the component whose `part` of the summary is given."""
    orders = [order for order in result.orders(name) if order > 0]
    if orders and result.galaxy.components[name].is_disk:
        yield "density", _disk_density(result, name, orders[:2], scales)
    elif orders:
        yield "wake", _wake(result, name, orders[:_MOST_ROWS], scales)
    if result.warps.get(name):
        yield "vertical-force", _vertical_force(result, name, scales)
    if "warp" in part:
        yield "warp", _warp(result, name, part["warp"], scales)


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


def _wake(result: LinearResult, name: str, degrees: list[int], scales: Scales) -> Maps:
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
    title = f"{name}: the wake in the satellite's plane, where it (★) turns counter-clockwise"
    return Maps(title, radii, rows, captions, bodies)


def _disk_density(result: LinearResult, name: str, orders: list[int], scales: Scales) -> Maps:
    (times, captions), model = _moments(result, scales), result.galaxy.model(name)
    assert isinstance(model, Disk)
    radii, rows = np.linspace(0, result.outer_radius(name), 81)[1:], {}
    for m in orders:
        density = result.response.at(times, result.response.surface_density(name, m, radii))
        rows[f"m = {m}: δΣ / Σ [%]"] = around({m: 100 * density / model.surface_density(radii)})
    return Maps(f"{name}: distortion in its plane", radii, rows, captions)


def _vertical_force(result: LinearResult, name: str, scales: Scales) -> Maps:
    (times, captions), response = _moments(result, scales), result.response
    radii = result.radii(name)
    factor = scales.acceleration.factor
    maps: dict[str, Array] = {}
    for m in result.warps[name]:
        for source, force in response.vertical_force(name, m, radii).items():
            maps[source] = maps.get(source, 0) + factor * around({m: response.at(times, force)})
    if len(maps) > 1:
        maps["in all"] = np.sum(list(maps.values()), axis=0)
    rows = {scales.acceleration.label(source): values for source, values in maps.items()}
    orders = ", ".join(map(str, result.warps[name]))
    title = f"{name}: upward force per unit mass (m = {orders}), by its source"
    return Maps(title, radii, rows, captions, same_scale=True)


def _warp(result: LinearResult, name: str, summary: dict[str, Any], scales: Scales) -> Sheet:
    warp, times, outer = result.warps[name][1], result.times, result.outer_radius(name)
    length, height, radii = scales.length, scales.height, summary["radius"]

    def profile(key: str, label: str) -> Curves:
        R, total, error = radii * length.factor, summary[key], summary[f"{key}_error"]
        parts = {f"from the {source}": share[key] for source, share in summary["shares"].items()}
        lines = {k: (R, rms * height.factor) for k, rms in ({"in all": total} | parts).items()}
        band = R, (total - error) * height.factor, (total + error) * height.factor
        return Curves(length.label("R"), height.label(f"rms {label}"), lines, band=band)

    def line(**kind: Any) -> Line:
        return times * scales.time.factor, abs(warp.height(times, outer, **kind)) * height.factor

    labels = scales.time.label("t"), height.label(f"amplitude at R = {length.text(outer)}")
    whole = {"tilt + bend": line()}
    if summary["precession_rate"]:
        whole["with secular precession"] = line(secular=True)
    when = times[np.argmax(abs(warp.height(times, outer, detilted=True)))]
    shape = warp.height(when, radii, detilted=True)[0]
    panels: list[Curves | Surface] = [
        Surface(f"bend at t = {scales.time.text(when)}, its largest", radii, shape),
        profile("rms", "tilt + bend"),
        Curves(*labels, whole),
        Surface("bend", radii, shape, from_above=True),
        profile("detilted_rms", "bend"),
        Curves(*labels, {"bend": line(detilted=True)}),
    ]
    return Sheet(
        panels, f"{name}: the warp (m = 1). The bend is the height above the best plane", 2
    )
