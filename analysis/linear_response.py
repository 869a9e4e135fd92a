"""A linear response with its warps: the headline numbers, and a file like a simulation's."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..basis.series import CoefficientSeries, whole_series
from ..ics.galaxy import Galaxy
from ..linear import Response, SteadyResponse
from ..linear.bending.warp import SteadyWarp, Warp
from ..models.disks import Disk
from ..models.outer_disk import outer_radius
from ..models.satellite import Satellite, SatelliteOrbit
from ..support.errors import InputError, warn
from ..support.numerics import Array

_POINTS = 100
# Farther out, too little is left to observe, and bending waves grow without bound.
_REPORTED_MASS = 0.99
_LISTED = 8
_TOLERANCE = 0.05
_LARGEST_SLOPE = 0.1


@dataclass(frozen=True)
class LinearResult:
    """`warps[name][m]` is a disk's height, and `rough_warps` the same at a coarser resolution.

    `times` are those to write and draw. `refusals[name][label]` says why a warp is missing.
    """

    galaxy: Galaxy
    satellite: Satellite
    response: Response
    times: Array
    warps: dict[str, dict[int, Warp]] = field(default_factory=dict)
    rough_warps: dict[str, dict[int, Warp]] = field(default_factory=dict)
    refusals: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def is_steady(self) -> bool:
        """Whether the response is the asymptotic one."""
        return isinstance(self.response, SteadyResponse)

    def radii(self, name: str) -> Array:
        """Where a disk's results are given."""
        reach = float(self.galaxy.model(name).radius_enclosing(_REPORTED_MASS))
        return np.linspace(0, reach, _POINTS + 1)[1:]

    def outer_radius(self, name: str) -> float:
        """Where a disk's warp is quoted."""
        model = self.galaxy.model(name)
        assert isinstance(model, Disk)
        return outer_radius(model)

    def orders(self, name: str) -> list[int]:
        """The l of a sphere, or the m in a disk's plane, that were driven and not withheld."""
        return self.response.orders(name)

    def mass_at(self, times: Array) -> Array:
        """In an asymptotic response the ramp is long past."""
        return self.satellite.mass_at(times + self.is_steady * self.satellite.ramp_time)


def summarize_response(result: LinearResult) -> dict[str, Any]:
    """The content of summary.json, in model units and degrees."""
    response, path = result.response, result.satellite.path
    withheld = response.withheld
    for name, reasons in result.refusals.items():
        withheld.setdefault(name, {}).update(reasons)
    summary: dict[str, Any] = {
        "solution": "asymptotic" if result.is_steady else "time",
        "end": result.times[-1],
        "components": {name: _component_summary(result, name) for name in result.galaxy.live},
        "withheld": withheld,
    }
    if isinstance(path, SatelliteOrbit):
        keys = ("radial_period", "radial_frequency", "azimuthal_frequency")
        summary["satellite"] = {key: getattr(path, key) for key in keys}
    warps = [part["warp"] for part in summary["components"].values() if "warp" in part]
    return summary | {"warp": warps[0] if warps else None}


def _component_summary(result: LinearResult, name: str) -> dict[str, Any]:
    part: dict[str, Any] = {"harmonics": dict(_harmonics(result, name))}
    for m, warp in result.warps.get(name, {}).items():
        key = "warp" if m == 1 else f"bending_m{m}"
        part[key] = _warp_summary(result, name, warp, result.rough_warps[name][m])
    return part


def _harmonics(result: LinearResult, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    response, model = result.response, result.galaxy.model(name)
    is_disk = result.galaxy.components[name].is_disk
    radii = model.radius_enclosing(np.linspace(0.02, 0.9, 45))
    for order in result.orders(name):
        label = f"{'m' if is_disk else 'l'} = {order}"
        entry = {
            "radius": radii,
            "contrast": density_contrast(result, name, order, radii),
            "error": response.errors[name][label],
        }
        if isinstance(response, SteadyResponse) and order in (1, 2):
            with suppress(InputError):  # symmetry may leave the harmonic undriven
                entry["resonances"] = _resonances(response, name, order)
        yield label, entry


def density_contrast(result: LinearResult, name: str, order: int, radii: Array) -> Array:
    """The rms of δρ/ρ over time and over a sphere, or of δΣ/Σ over time and around a ring."""
    response, model = result.response, result.galaxy.model(name)

    def mean_square(profile: Array, m: int) -> Array:
        squares = abs(profile) ** 2 / (1 + (m > 0))
        return squares.sum(axis=0) if result.is_steady else squares.mean(axis=0)

    if result.galaxy.components[name].is_disk:
        power = mean_square(response.surface_density(name, order, radii), order)
        return np.sqrt(power) / model.surface_density(radii)  # type: ignore[union-attr]
    power = np.zeros(len(radii))
    for m in range(order + 1):
        with suppress(InputError):  # `even_m` leaves some out
            power += mean_square(response.wake(name, order, m, radii)[1], m) / (4 * np.pi)
    return np.sqrt(power) / model.density(radii)  # type: ignore[union-attr]


def _resonances(response: SteadyResponse, name: str, order: int) -> dict[str, Any]:
    line, shares = response.resonance_shares(name, order)
    strongest = list(shares.items())[:_LISTED]
    return {
        "line": line,
        "frequency": response.frequencies[(response.lines == line).all(axis=1)][0],
        "resonance": [key for key, _ in strongest],
        "share": [share.real for _, share in strongest],
        "out_of_phase": [share.imag for _, share in strongest],
    }


def _warp_summary(result: LinearResult, name: str, warp: Warp, rough: Warp) -> dict[str, Any]:
    R, m = result.radii(name), warp.bending.m

    def profiles(source: str | None) -> dict[str, Any]:
        found = {"rms": warp.rms(R, source), "detilted_rms": warp.rms(R, source, detilted=True)}
        return found | (_tilt_summary(warp, source) if m == 1 else {})

    summary = {"component": name, "radius": R, **profiles(None)}
    summary["warm"] = warp.is_warm
    summary["rms_error"] = abs(summary["rms"] - rough.rms(R))
    summary["detilted_rms_error"] = abs(summary["detilted_rms"] - rough.rms(R, detilted=True))
    summary["history_error"] = warp.rms_difference(rough, R)
    weights = warp.bending.disk.model.surface_density(R) * R
    change, size = (weights @ summary[key] ** 2 for key in ("history_error", "detilted_rms"))
    summary["error"] = np.sqrt(change / max(size, 1e-12 * weights @ summary["rms"] ** 2, 1e-300))
    summary["converged"] = bool(summary["error"] <= _TOLERANCE)
    summary["shares"] = {source: profiles(source) for source in warp.shares}
    if isinstance(warp, SteadyWarp):
        outer = result.outer_radius(name)
        whole, bend = warp.line_amplitudes(outer), warp.line_amplitudes(outer, detilted=True)
        top = np.argsort(-whole)[:_LISTED]
        summary["lines"] = {
            "radius": outer,
            "frequency": warp.frequencies[top],
            "amplitude": whole[top],
            "detilted_amplitude": bend[top],
        }
    _judge(summary, m, result)
    return summary


def _tilt_summary(warp: Warp, source: str | None) -> dict[str, float]:
    rate = warp.precession(source)
    return {
        "tilt_rms": np.degrees(warp.rms_tilt(source)),
        "precession_rate": np.degrees(abs(rate)),
        "precession_node": np.angle(-1j * np.conj(rate), deg=True) if rate else np.nan,
    }


def _judge(summary: Mapping[str, Any], m: int, result: LinearResult) -> None:
    """Warn of the reasons to distrust a warp."""
    R, subject = summary["radius"], f"the m = {m} height of '{summary['component']}'"
    remedy = "linear.orbits or linear.refine" if summary["warm"] else "linear.refine"
    # A bend has nodes, so its error is set against the largest value so far.
    size = np.maximum.accumulate(summary["detilted_rms"])
    size = np.maximum(size, 0.05 * size[-1] + 1e-6 * summary["rms"].max())
    if summary["warm"]:  # the orbits' noise does not vanish at the center, as the bend does
        size = np.maximum(size, np.median(summary["detilted_rms"]))
    poor = (summary["detilted_rms_error"] > _TOLERANCE * size) | (
        summary["rms_error"] > _TOLERANCE * np.maximum(size, summary["rms"])
    )
    if poor.any():
        warn(
            f"{subject} changes by over {_TOLERANCE:.0%} with the resolution at {poor.sum()} of "
            f"{len(R)} radii, from R = {R[poor][0]:.3g} to {R[poor][-1]:.3g}. Raise {remedy}."
        )
    elif not summary["converged"]:
        warn(
            f"the course in time of {subject} changes by {summary['error']:.0%} with the "
            f"resolution. Raise {remedy}."
        )
    if (tilt := summary.get("precession_rate", 0) * result.times[-1]) > np.degrees(_LARGEST_SLOPE):
        warn(
            f"'{summary['component']}' precesses by {tilt:.0f}° up to t = {result.times[-1]:.4g}, "
            "which is too far for linear theory. Trust only the earlier heights."
        )
    if (slope := summary["rms"][-1] / R[-1]) > _LARGEST_SLOPE:
        warn(f"{subject} reaches {slope:.2g} of its radius, which is too much for linear theory.")
    path = result.satellite.path
    if "lines" in summary and isinstance(path, SatelliteOrbit):
        slowest = abs(summary["lines"]["frequency"][0])
        if 0 < slowest < 0.1 * path.radial_frequency:
            warn(
                f"{subject} is mostly one slow line, whose period is "
                f"{path.radial_frequency / slowest:.0f} of the satellite's. For shorter times, "
                'set linear.solution = "time".'
            )


def write_response(result: LinearResult, path: Path) -> None:
    """The equilibrium plus the response, in each component's own basis if it has one."""
    galaxy, satellite, times = result.galaxy, result.satellite, result.times
    series: dict[str, CoefficientSeries] = {}
    records = {"satellite/mass": result.mass_at(times)}
    records["satellite/positions"] = np.array([satellite.bodies(time)[0] for time in times])
    constants = {"conserves_energy": np.array(False), "satellite/rotation": satellite.path.rotation}
    for name in galaxy.live:
        component, prefix = galaxy.components[name], f"components/{name}"
        # A disk's basis has three dimensions, so a razor-thin disk has none.
        if not component.is_disk or (component.is_thick and component.basis):
            series[name] = result.response.series(name, times, galaxy.basis(name), equilibrium=True)
            records[f"{prefix}/coefficients"] = series[name].coefficients
            records[f"{prefix}/center"] = series[name].centers
            if withheld := result.response.withheld.get(name):
                constants[f"{prefix}/withheld"] = np.array(list(withheld), dtype="S")
        if component.is_disk:
            constants[f"{prefix}/height_radii"] = result.radii(name)
            for key, values in _disk_profiles(result, name):
                records[f"{prefix}/{key}"] = np.stack([values.real, -values.imag], axis=1)
    bases = {name: part.basis for name, part in series.items()}
    with whole_series(path, bases, galaxy.units, constants) as writer:
        for index, time in enumerate(times):
            writer.append(time, {key: values[index] for key, values in records.items()})


def _disk_profiles(result: LinearResult, name: str) -> Iterator[tuple[str, Array]]:
    """Complex factors of e^(imφ), against time."""
    response, times, R = result.response, result.times, result.radii(name)
    model = result.galaxy.model(name)
    assert isinstance(model, Disk)
    for m in result.orders(name):
        change = response.at(times, response.surface_density(name, m, R))
        yield f"density_m{m}", change / model.surface_density(R)
    for m, warp in result.warps.get(name, {}).items():
        yield f"height_m{m}", warp.height(times, R, secular=True)
        if m == 1:
            yield "plane", warp.slope(times)
