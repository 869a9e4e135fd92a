"""A simulated disk's tilt, warp and thickness, from sums over rings.

In each ring a plane z = z₀ + Re[s* (x + iy)] is fitted by least squares. The ring's m = 1 height
is h = s R: its modulus is the amplitude, and its argument the azimuth of the highest point. The
fits are made in the frame of the disk's basis, so with a turning basis they hold at any tilt.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..models.outer_disk import OUTER_MASS_FRACTION
from ..nbody.rings import RingSums
from ..support.numerics import Array

_FEWEST_PARTICLES = 20


@dataclass(frozen=True)
class Warp:
    """Arrays over time and ring, in model units.

    `plane` is the slope s of the mass-weighted best plane of the whole disk, and `normal`, shape
    (times, 3), is that plane's unit normal. Both are in the simulation's frame. `detilted` is the
    bend: the m = 1 height above that plane. `height` adds the height that the tilt gives the ring.
    `thickness` is the rms height about the ring's own plane, and `noise` the rms of `height`
    that shot noise alone would give. `rings` says which of the simulation's rings these are.
    `ring_tilts` are the angles in degrees between each ring's plane and the xy plane.
    """

    times: Array
    radii: Array
    masses: Array
    height: Array
    detilted: Array
    normal: Array
    thickness: Array
    noise: Array
    rings: Array
    ring_tilts: Array

    @property
    def plane(self) -> Array:
        """The complex slope of the best plane, against time."""
        return _uphill(self.normal) / self.normal[:, 2]

    @property
    def tilt(self) -> Array:
        """Of the best plane, in degrees, against time."""
        return _tilt(self.normal)

    @property
    def node(self) -> Array:
        """The azimuth of the best plane's ascending node, in degrees, against time."""
        return np.angle(-1j * _uphill(self.normal), deg=True)

    @property
    def mean_thickness(self) -> Array:
        """Averaged over the mass, against time."""
        return np.average(self.thickness, axis=1, weights=self.masses)

    @property
    def outer(self) -> int:
        """The index of the outer disk's ring, in which the mass reaches 95% at the start."""
        enclosed = np.cumsum(self.masses[0]) / self.masses[0].sum()
        return int(np.searchsorted(enclosed, OUTER_MASS_FRACTION))


def recorded_warp(times: Array, records: Mapping[str, Array], name: str) -> Warp | None:
    """Of one component, from a run's records over time. None if it has no rings, or too few."""
    sums = records.get(f"components/{name}/rings")
    rotations = records.get(f"components/{name}/rotation")
    return None if sums is None else measure_warp(times, sums, rotations)


def measure_warp(times: Array, ring_sums: Array, rotations: Array | None = None) -> Warp | None:
    """None if the disk has too few particles. Rings that are ever too sparse are left out.

    A disk whose basis turns needs its `rotations`, shape (times, 3, 3).
    """
    every = RingSums(ring_sums)
    filled = np.flatnonzero((every.count >= _FEWEST_PARTICLES).all(axis=0))
    if not len(filled):
        return None
    rings = every[filled]
    radii, counts = rings.radius.mean(axis=0), rings.count
    slopes, variance = _fit_planes(rings)
    thickness = np.sqrt(variance * counts / (counts - 3))
    lean = _fit_planes(every.whole())[0]
    normal, ring_normals = _normal(lean), _normal(slopes)
    height, bend = slopes * radii, (slopes - lean[:, None]) * radii
    if rotations is not None:
        normal = (rotations @ normal[..., None])[..., 0]
        ring_normals = ring_normals @ rotations.transpose(0, 2, 1)
        height = bend + _uphill(normal)[:, None] * radii
    noise = 2 * thickness / np.sqrt(counts)
    tilts = _tilt(ring_normals)
    return Warp(times, radii, rings.mass, height, bend, normal, thickness, noise, filled, tilts)


def _normal(slope: Array) -> Array:
    upward = np.stack([-slope.real, -slope.imag, np.ones(slope.shape)], axis=-1)
    return upward / np.hypot(1, abs(slope))[..., None]


def _tilt(normal: Array) -> Array:
    return np.degrees(np.arctan2(abs(_uphill(normal)), normal[..., 2]))


def _uphill(normal: Array) -> Array:
    """sin(tilt) e^(iφ), where φ is the azimuth at which the plane is highest."""
    return -(normal[..., 0] + 1j * normal[..., 1])


def _fit_planes(rings: RingSums) -> tuple[Array, Array]:
    """The complex slope, and the variance of z about the plane."""
    products = rings.products
    fit = (np.linalg.pinv(products[..., :3, :3]) @ products[..., :3, 3:])[..., 0]
    variance = products[..., 3, 3] - (fit * products[..., :3, 3]).sum(axis=-1)
    return fit[..., 1] + 1j * fit[..., 2], np.maximum(variance, 0)
