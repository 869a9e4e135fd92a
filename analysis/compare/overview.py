"""One moment of a wake and of a warp in both engines, with how far each is above its noise."""

from dataclasses import dataclass

import numpy as np

from ...basis.harmonics import real_harmonics
from ...basis.spherical import SphericalBasis
from ...ics.galaxy import Galaxy
from ...support.numerics import Array
from ..replicas import standard_error
from ..views import AZIMUTHS, around
from .comparison import Track

_RINGS = 60
# The wake is shown between the radii that hold these shares of the mass. The center has too few
# particles, and the edge too little density to divide by.
_SHOWN_MASS = 0.005, 0.9


@dataclass(frozen=True)
class Moment:
    """Maps of shape (radii, azimuths): `samples` has one for each realization."""

    name: str
    time: float
    radii: Array
    samples: Array
    linear: Array

    @property
    def signal_to_noise(self) -> float:
        """The rms of the simulations' mean map, over the rms of its standard error."""
        noise = np.linalg.norm(standard_error(self.samples))
        return float(np.linalg.norm(self.samples.mean(axis=0)) / noise)

    @property
    def crest(self) -> int:
        """The azimuth, as an index, of the theory's highest point."""
        return int(self.linear.max(axis=0).argmax())


def wake_and_warp(shown: list[Track], galaxy: Galaxy) -> tuple[Moment, Moment] | None:
    """δρ/ρ in the satellite's plane, and the bend, when the theory's bend is largest.

    None unless a harmonic of a sphere and a warp were both compared, in several realizations.
    """
    wakes = [track for track in shown if track.name.kind == "l" and track.name.order]
    bend = next((track for track in shown if track.name.kind == "bend"), None)
    if not wakes or bend is None or len(bend.samples) < 2:
        return None
    assert bend.radii is not None
    (record,), name = bend.strongest_moments(1), wakes[0].name.component
    inner, outer = galaxy.model(name).radius_enclosing(_SHOWN_MASS)
    radii = np.linspace(inner, outer, _RINGS)
    wake = sum(_contrast(t, record, radii, galaxy) for t in wakes if t.name.component == name)
    height = around({1: _both(bend, record).conj()})
    time = float(bend.times[record])
    return (
        Moment(name, time, radii, np.asarray(wake)[1:], np.asarray(wake)[0]),
        Moment(bend.name.component, time, bend.radii, height[1:], height[0]),
    )


def _both(track: Track, record: int) -> Array:
    """The theory's values, and then each realization's."""
    return np.r_[[track.expected[record]], track.samples[:, record]]


def _contrast(track: Track, record: int, radii: Array, galaxy: Galaxy) -> Array:
    name, _, l = track.name
    basis, satellite = galaxy.basis(name), galaxy.satellite
    assert isinstance(basis, SphericalBasis) and satellite is not None and l is not None
    directions = np.c_[np.cos(AZIMUTHS), np.sin(AZIMUTHS)] @ satellite.path.rotation[:, :2].T
    harmonics = real_harmonics(l, directions)[l * l :]
    coefficients = _both(track, record).reshape(-1, 2 * l + 1, basis.shape[1])
    profiles = basis.radial_densities(l, radii) / galaxy.spherical(name).density(radii)[:, None]
    return profiles @ coefficients.swapaxes(1, 2) @ harmonics
