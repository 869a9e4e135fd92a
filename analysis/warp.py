"""A simulated disk's tilt, warp and thickness, from sums over rings.

In each ring a plane z = z₀ + Re[s* (x + iy)] is fitted by least squares. The ring's m = 1 height
is h = s R: its modulus is the amplitude, and its argument the azimuth of the highest point.
"""

from dataclasses import dataclass

import numpy as np

from ..support.numerics import Array

# Where Σ m {1, x, y, z} × {1, x, y, z} are among a ring's sums; Σ m R and Σ m² follow.
_PRODUCTS = np.array([[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]])
_RADIUS, _SQUARED_MASS = 10, 11
_FEWEST_PARTICLES = 20


@dataclass(frozen=True)
class Warp:
    """Arrays over time and ring.

    `plane` is the slope s of the mass-weighted best plane of the whole disk, over time.
    `thickness` is the rms height about the ring's own plane, and `noise` the rms of `height`
    that shot noise alone would give. `rings` says which of the simulation's rings these are.
    """

    times: Array
    radii: Array
    masses: Array
    height: Array
    plane: Array
    thickness: Array
    noise: Array
    rings: Array

    @property
    def detilted(self) -> Array:
        """The height above the disk's best plane."""
        return self.height - self.plane[:, None] * self.radii

    @property
    def tilt(self) -> Array:
        """Of the best plane, in degrees."""
        return np.degrees(np.arctan(abs(self.plane)))

    @property
    def node(self) -> Array:
        """The azimuth of the best plane's ascending node, in degrees."""
        return np.angle(-1j * self.plane, deg=True)

    @property
    def mean_thickness(self) -> Array:
        """Averaged over the mass, against time."""
        return np.average(self.thickness, axis=1, weights=self.masses)


def measure_warp(times: Array, ring_sums: Array) -> Warp | None:
    """None if the disk has too few particles. Rings that are ever too sparse are left out."""
    masses = ring_sums[..., 0]
    counts = masses**2 / np.maximum(ring_sums[..., _SQUARED_MASS], 1e-300)
    filled = (counts >= _FEWEST_PARTICLES).all(axis=0)
    if not filled.any():
        return None
    rings, masses, counts = ring_sums[:, filled], masses[:, filled], counts[:, filled]
    radii = (rings[..., _RADIUS] / masses).mean(axis=0)
    slope, variance = _fit_planes(rings)
    thickness = np.sqrt(variance * counts / (counts - 3))
    plane = _fit_planes(ring_sums.sum(axis=1))[0]
    noise = 2 * thickness / np.sqrt(counts)
    return Warp(
        times, radii, masses, slope * radii, plane, thickness, noise, np.flatnonzero(filled)
    )


def _fit_planes(sums: Array) -> tuple[Array, Array]:
    """The complex slope, and the variance of z about the plane."""
    products = sums[..., _PRODUCTS] / sums[..., :1, None]
    fit = (np.linalg.pinv(products[..., :3, :3]) @ products[..., :3, 3:])[..., 0]
    variance = products[..., 3, 3] - (fit * products[..., :3, 3]).sum(axis=-1)
    return fit[..., 1] + 1j * fit[..., 2], np.maximum(variance, 0)
