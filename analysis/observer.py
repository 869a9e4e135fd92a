"""What an observer at the Sun sees of a disturbed halo: its reflex motion, and maps of the sky."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..models.sky import galactic_axes, longitude_and_latitude, seen_from_sun
from ..models.units import Units
from ..support.numerics import Array, gauss_rule

# Masses (N,), and positions and velocities (N, 3) relative to the disk's center, in model units.
Points = tuple[Array, Array, Array]

SHELL_EDGES_KPC = np.array([10.0, 20, 30, 40, 55, 70, 90, 110, 140, 180, 240])
MAPPED_KPC = (60.0, 100.0)  # the distances at which the stellar halo has been mapped
SMOOTHING_DEGREES = 15.0
_PIXELS = (45, 90)
_LEAST_COUNT = 20


@dataclass(frozen=True)
class Reflex:
    """The disk's velocity against shells of the halo, at the mean `radii` in kpc.

    `velocities` (shells, 3) are in km/s along the Galactic axes, and `errors` are the shot noise of
    each of their three parts. A shell with too few particles is NaN.
    """

    radii: Array
    velocities: Array
    errors: Array

    @property
    def speeds(self) -> Array:
        return np.linalg.norm(self.velocities, axis=1)

    @property
    def apex(self) -> tuple[Array, Array]:
        """The Galactic l and b toward which the disk moves, in degrees."""
        return longitude_and_latitude(self.velocities)


@dataclass(frozen=True)
class SkyMaps:
    """Smoothed maps, with a row for each of the `latitudes` and a column for each longitude.

    `overdensity` is the fractional excess over a round halo that is centered on the disk.
    `radial_velocity` is the mean in km/s, with the Sun's own motion taken out. Each noise is the
    typical shot noise of a pixel.
    """

    longitudes: Array
    latitudes: Array
    overdensity: Array
    radial_velocity: Array
    overdensity_noise: float
    velocity_noise: float


def measure_reflex(
    pieces: Iterable[Points], units: Units, edges: Array = SHELL_EDGES_KPC
) -> Reflex:
    """`edges` are those of the shells around the disk's center, in kpc."""
    sums = np.zeros((7, len(edges) - 1))
    for masses, positions, velocities in pieces:
        r = units.length_kpc * np.linalg.norm(positions, axis=1)
        weights = [1, masses, r, *velocities.T, (velocities**2).sum(axis=1)]
        sums += [np.histogram(r, edges, weights=masses * weight)[0] for weight in weights]
    with np.errstate(invalid="ignore", divide="ignore"):
        count = sums[0] ** 2 / sums[1]
        radii, *mean, square = np.where(count >= _LEAST_COUNT, sums[2:] / sums[0], np.nan)
        errors = np.sqrt((square - np.square(mean).sum(axis=0)) / (3 * count))
    against = -units.velocity_kms * np.transpose(mean) @ galactic_axes()[0].T
    return Reflex(radii, against, units.velocity_kms * errors)


def measure_sky(
    pieces: Iterable[Points], units: Units, distances: tuple[float, float] = MAPPED_KPC
) -> SkyMaps | None:
    """Of the points between these `distances` from the Sun, in kpc. None if there are too few."""
    center = galactic_axes()[1]
    reach = float(np.linalg.norm(center))
    shells = np.geomspace(max(distances[0] - reach, reach / 10), distances[1] + reach, 13)
    latitudes, longitudes = (
        np.linspace(-90, 90, _PIXELS[0] + 1),
        np.linspace(0, 360, _PIXELS[1] + 1),
    )
    sums, profile = np.zeros((4, *_PIXELS)), np.zeros(len(shells) - 1)
    for masses, positions, velocities in pieces:
        r = units.length_kpc * np.linalg.norm(positions, axis=1)
        profile += np.histogram(r, shells, weights=masses)[0]
        seen = seen_from_sun(positions, velocities, units)
        near = (seen.distances >= distances[0]) & (seen.distances < distances[1])
        l, b = longitude_and_latitude(seen.directions[near])
        m, v = masses[near], seen.radial_velocities[near]
        for total, weight in zip(sums, (m, m * v, m**2, m * v**2), strict=True):
            total += np.histogram2d(b, l, (latitudes, longitudes), weights=weight)[0]
    if profile.min() <= 0 or sums[0].sum() ** 2 < 100 * _LEAST_COUNT * sums[2].sum():
        return None

    b, l = np.meshgrid(_middles(latitudes), _middles(longitudes), indexing="ij")
    cos_b = np.cos(np.radians(b))
    directions = np.stack(
        [cos_b * np.cos(np.radians(l)), cos_b * np.sin(np.radians(l)), np.sin(np.radians(b))], -1
    ).reshape(-1, 3)
    areas = np.repeat(np.diff(np.sin(np.radians(latitudes))) * 2 * np.pi / _PIXELS[1], _PIXELS[1])
    expected = areas * _round_column(shells, profile, directions, center, distances)

    kernel = np.exp((directions @ directions.T - 1) / np.radians(SMOOTHING_DEGREES) ** 2)
    mass, flow, squared_mass, energy = sums.reshape(4, -1)
    smoothed = kernel @ mass
    noise = float(np.median(np.sqrt(kernel**2 @ squared_mass) / smoothed))
    return SkyMaps(
        l[0],
        b[:, 0],
        (smoothed / (kernel @ expected) - 1).reshape(_PIXELS),
        (kernel @ flow / smoothed).reshape(_PIXELS),
        noise,
        noise * float(np.sqrt(energy.sum() / mass.sum())),
    )


def _middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def _round_column(
    shells: Array, masses: Array, directions: Array, center: Array, distances: tuple[float, float]
) -> Array:
    """The mass per steradian that a round halo would show. The Sun is not at its center."""
    densities = masses / (4 * np.pi / 3 * np.diff(shells**3))
    fit = np.polynomial.Polynomial.fit(_middles(np.log(shells)), np.log(densities), 2)
    s, ds = gauss_rule(distances, 8)
    r = np.linalg.norm(s[:, None, None] * directions - center, axis=2)
    return (s**2 * ds) @ np.exp(fit(np.log(r)))
