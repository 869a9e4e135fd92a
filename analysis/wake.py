"""The wake of a spherical component, in the plane of the satellite's orbit."""

from collections.abc import Sequence

import numpy as np

from ..basis.harmonics import degrees_and_orders, real_harmonics
from ..basis.series import CoefficientSeries
from ..basis.spherical import SphericalBasis
from ..support.numerics import Array, gauss_rule
from .results import SeriesResults
from .scales import Scales
from .views import AZIMUTHS, Maps

# Records to average, the angle by which each is turned back, and a caption.
Moment = tuple[Array, Array, str]

_RINGS = 80
_FEWEST_IN_A_MEAN = 10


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


def has_wake(results: SeriesResults, name: str) -> bool:
    """Whether the component is a sphere with harmonics beyond its monopole."""
    series = results.series[name]
    return isinstance(series.basis, SphericalBasis) and bool(series.power()[:, 1:].any())


def _satellite_track(results: SeriesResults) -> tuple[Array | None, Array]:
    """x + iy in the satellite's own plane, with the shape (times, bodies), and that plane."""
    positions = results.stored.records.get("satellite/positions")
    rotation = results.stored.constants.get("satellite/rotation", np.eye(3))
    return None if positions is None else positions @ rotation @ [1, 1j, 0], rotation


def wake_maps(results: SeriesResults, name: str, moments: Sequence[Moment]) -> Maps:
    """δρ/ρ out to 90% of the mass, or less far if the satellite stays well inside that."""
    series, (track, rotation) = results.series[name], _satellite_track(results)
    assert isinstance(series.basis, SphericalBasis)
    r, dr = gauss_rule(series.basis.edges, 8)
    enclosed = np.cumsum(np.nan_to_num(_monopole(series, r)) * r**2 * dr)
    reach, plane, bodies = r[np.searchsorted(enclosed, 0.9 * enclosed[-1])], "the xy plane", None
    if track is not None:
        reach, plane = min(reach, 1.5 * abs(track).max()), "the satellite's plane"
        bodies = np.array(
            [(track[k] * np.exp(-1j * turns)[:, None]).mean(0) for k, turns, _ in moments]
        )
    radii = reach * (np.arange(_RINGS) + 0.5) / _RINGS
    maps = np.array([density_in_plane(series, rotation, radii, *moment[:2]) for moment in moments])
    rows = {"δρ / ρ [%]": 100 * maps / _monopole(series, radii)[:, None]}
    captions = [moment[2] for moment in moments]
    # The center holds few particles.
    return Maps(f"{name}, in {plane}", radii, rows, captions, bodies, noisy=_RINGS // 4)


def last_and_mean(results: SeriesResults, name: str, scales: Scales) -> Maps:
    """The last moment; and, once a satellite has its full mass, a mean that turns with it."""
    times, track = results.times, _satellite_track(results)[0]
    moments = [(np.array([len(times) - 1]), np.zeros(1), f"t = {scales.time.text(times[-1])}")]
    if track is not None:
        mass = results.stored.records["satellite/mass"]
        records = np.flatnonzero(mass == mass[-1])  # while it is switched on, no two are equal
        records = records[:: max(1, len(records) // 300)]
        if len(records) >= _FEWEST_IN_A_MEAN:
            since = scales.time.text(times[records[0]])
            title = f"mean of {len(records)} records since t = {since},\nturning with the satellite"
            moments.append((records, np.angle(track[records, 0]), title))
    return wake_maps(results, name, moments)


def _monopole(series: CoefficientSeries, radii: Array) -> Array:
    """The time-averaged l = 0 density; NaN where the expansion does not make it positive."""
    assert isinstance(series.basis, SphericalBasis)
    density = series.basis.radial_densities(0, radii) @ series.coefficients[:, 0].mean(axis=0)
    return np.where(density > 0, density / np.sqrt(4 * np.pi), np.nan)
