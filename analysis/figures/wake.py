"""The wake of a spherical component, in the plane of the satellite's orbit."""

import numpy as np
from matplotlib.figure import Figure

from ...basis.harmonics import degrees_and_orders, real_harmonics
from ...basis.series import CoefficientSeries
from ...basis.spherical import SphericalBasis
from ...support.numerics import Array, gauss_rule
from ..results import SeriesResults
from .polar import AZIMUTHS, draw_rings
from .style import Scales, color_limit, panels

_RINGS = 80


def density_in_plane(
    series: CoefficientSeries, rotation: Array, radii: Array, records: Array, turns: Array
) -> Array:
    """The l > 0 density on a polar mesh, averaged over `records`, each turned back by its angle.

    The shape is (radii, azimuths), with azimuths evenly spaced from 0.
    """
    basis = series.basis
    assert isinstance(basis, SphericalBasis)
    l = degrees_and_orders(basis.lmax)[0]
    radial = np.array([basis.radial_densities(degree, radii) for degree in range(basis.lmax + 1)])
    radial[0] = 0
    total = np.zeros((len(radii), len(AZIMUTHS)))
    for record, turn in zip(records, turns, strict=True):
        angle = turn + AZIMUTHS
        harmonics = real_harmonics(
            basis.lmax, np.c_[np.cos(angle), np.sin(angle)] @ rotation[:, :2].T
        )
        total += np.einsum("hn,hrn->rh", series.coefficients[record], radial[l]) @ harmonics
    return total / len(records)


def satellite_track(results: SeriesResults) -> Array | None:
    """x + iy in the satellite's own plane, with the shape (times, bodies)."""
    stored = results.stored
    if "satellite/positions" not in stored.records:
        return None
    return stored.records["satellite/positions"] @ _rotation(results) @ [1, 1j, 0]


def _rotation(results: SeriesResults) -> Array:
    return results.stored.constants.get("satellite/rotation", np.eye(3))


def wake_radii(results: SeriesResults, name: str) -> Array:
    """Out to 90% of the mass, or less if the satellite stays well inside that."""
    series, track = results.series[name], satellite_track(results)
    assert isinstance(series.basis, SphericalBasis)
    r, dr = gauss_rule(series.basis.edges, 8)
    enclosed = np.cumsum(np.nan_to_num(_monopole(series, r)) * r**2 * dr)
    reach = r[np.searchsorted(enclosed, 0.9 * enclosed[-1])]
    if track is not None:
        reach = min(reach, 1.5 * abs(track).max())
    return reach * (np.arange(_RINGS) + 0.5) / _RINGS


def contrast_in_plane(
    results: SeriesResults, name: str, radii: Array, records: Array, turns: Array | None = None
) -> Array:
    """δρ/ρ in the satellite's plane, laid out as by `density_in_plane`."""
    series, turns = results.series[name], np.zeros(len(records)) if turns is None else turns
    density = density_in_plane(series, _rotation(results), radii, records, turns)
    return density / _monopole(series, radii)[:, None]


def wake_limit(maps: Array) -> float:
    """The end of the color scale. The center holds few particles, and its noise must not set it."""
    return color_limit(maps[:, _RINGS // 4 :], 0.998)


def wake(results: SeriesResults, name: str, scales: Scales) -> Figure:
    """The last moment; and, with a satellite, an average in the frame that turns with it."""
    times, track, length = results.times, satellite_track(results), scales.length
    views = [(np.array([len(times) - 1]), np.zeros(1), f"t = {scales.time.text(times[-1])}")]
    if track is not None:
        mass = results.stored.records["satellite/mass"]
        records = np.flatnonzero(mass >= 0.9 * mass.max())
        records = records[:: max(1, len(records) // 300)]
        title = f"mean since t = {scales.time.text(times[records[0]])}, turning with the satellite"
        views.append((records, np.angle(track[records, 0]), title))

    figure, axes = panels(1, len(views), (5.8, 4.9))
    plane = "the xy plane" if track is None else "the satellite's plane"
    figure.suptitle(f"{name}: density without its monopole, in {plane}")
    radii = wake_radii(results, name)
    for panel, (records, turns, title) in zip(axes, views, strict=True):
        contrast = contrast_in_plane(results, name, radii, records, turns)
        maps = 100 * contrast[None]
        draw_rings([panel], radii, maps, "δρ / ρ [%]", length, wake_limit(maps))
        panel.set_xlabel(length.label("x"))
        panel.set_title(title, fontsize="medium")
        if track is not None:
            bodies = length.factor * track[records] * np.exp(-1j * turns)[:, None]
            marker = {"marker": "*", "ms": 14, "mec": "w"} if len(records) == 1 else {"lw": 3}
            panel.plot(bodies.real, bodies.imag, color="k", **marker)
    if track is not None:
        axes[0].plot(length.factor * track[:, 0].real, length.factor * track[:, 0].imag, "k:", lw=1)
    return figure


def _monopole(series: CoefficientSeries, radii: Array) -> Array:
    """The time-averaged l = 0 density; NaN where the expansion does not make it positive."""
    assert isinstance(series.basis, SphericalBasis)
    density = series.basis.radial_densities(0, radii) @ series.coefficients[:, 0].mean(axis=0)
    return np.where(density > 0, density / np.sqrt(4 * np.pi), np.nan)
