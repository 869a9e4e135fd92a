"""The surfaces of constant potential of an axisymmetric galaxy."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.ndimage import map_coordinates

from ..support.numerics import Array, floats
from .potential import RadialPotential, SplinePotential, summed
from .spheres import Sphere
from .spheroid import COSINE_WEIGHTS, COSINES, mesh_points, mesh_radii
from .thick_disk import Axisymmetric

# Tables are evenly spaced in √cos θ, which resolves a thin disk.
FINE_COSINES = np.linspace(0, 1, 129) ** 2
# A surface meets the plane within this many mesh steps of any of its own radii.
_MARGIN = 14


class TurnedAverage:
    """The potential of `source`, averaged about an axis that is `angle` degrees from its own."""

    def __init__(self, source: Axisymmetric, angle: float) -> None:
        self._source = source
        self._cos, self._sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        self._sines = np.sin(np.pi * ((np.arange(6) + 0.5) / 6 - 0.5))

    def _turned(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        R, z = floats(R)[..., None], floats(z)[..., None]
        y = R * self._sines
        across = np.hypot(R * np.sqrt(1 - self._sines**2), self._cos * y - self._sin * z)
        return across, self._cos * z + self._sin * y

    def potential_at(self, R: ArrayLike, z: ArrayLike) -> Array:
        """Φ at the cylindrical radii R and heights z, which broadcast."""
        return self._source.potential_at(*self._turned(R, z)).mean(axis=-1)

    def gradient_at(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        """∂Φ/∂R and ∂Φ/∂z."""
        across, along = self._turned(R, z)
        radial, vertical = self._source.gradient_at(across, along)
        central = radial / np.maximum(across, 1e-300)
        axial = vertical - central * along
        central = central.mean(axis=-1)
        return (
            central * R + self._sin * (axial * self._sines).mean(axis=-1),
            central * z + self._cos * axial.mean(axis=-1),
        )


class Equipotentials:
    """Those of the sum of `sources`, over the region that the sphere `model` fills.

    A surface has two labels: the radius a at which it meets the plane, and the radius s of the
    sphere that holds the same volume. `planar` is Φ(a), and `by_volume` is Φ(s). `spheres` are
    the round models of the sources that have one; their exact potentials take care of cusps.
    """

    def __init__(
        self, sources: Sequence[Axisymmetric], spheres: Sequence[Sphere], model: Sphere
    ) -> None:
        self._spheres, self._scale = list(spheres), model.scale
        mesh = np.log(mesh_radii(model))
        self._step = mesh[1] - mesh[0]
        wide = mesh[0] + self._step * np.arange(len(mesh) + 2 * _MARGIN)
        in_plane = floats(sum(source.potential_at(np.exp(wide), 0.0) for source in sources))
        # Deep in a core, differences of Φ are round-off.
        unresolved = (np.diff(in_plane) < 1e-10 * abs(in_plane[0])) & (wide[1:] < mesh[-1] - 5)
        first = np.flatnonzero(unresolved | (wide[1:] < mesh[0] + 5)).max() + 1
        wide, in_plane = wide[first:], in_plane[first:]
        self.planar = self._radial_potential(wide, in_plane)

        self.log_radii = x = wide[_MARGIN:-_MARGIN]
        points = mesh_points(np.exp(x), np.r_[COSINES, 1])
        potentials = floats(sum(source.potential_at(*points) for source in sources))
        shifts = CubicSpline(in_plane, wide)(potentials) - x[:, None]
        self._shifts = CubicSpline(np.r_[0, COSINES, 1], np.c_[0 * x, shifts], axis=1)(FINE_COSINES)
        cubes = self.surface_radius(np.exp(x)[:, None], COSINES) ** 3
        self._log_volume_radii = np.log(cubes @ COSINE_WEIGHTS) / 3
        self.by_volume = self._radial_potential(self._log_volume_radii, in_plane[_MARGIN:-_MARGIN])

    def _radial_potential(self, log_r: Array, values: Array) -> RadialPotential:
        r = np.exp(log_r)
        rest = values - sum(sphere.potential(r) for sphere in self._spheres)
        slopes = CubicSpline(log_r, rest)(log_r, 1) / r
        return summed([*self._spheres, SplinePotential(np.r_[0, r], np.r_[0, slopes], self._scale)])

    def _shift(self, log_r: Array, cosine: ArrayLike) -> Array:
        """ln(a/r)."""
        rows = (log_r - self.log_radii[0]) / self._step
        columns = np.sqrt(np.abs(cosine)) * (len(FINE_COSINES) - 1)
        places = np.broadcast_arrays(rows, columns)
        return map_coordinates(self._shifts, places, order=1, mode="nearest")

    def planar_radius(self, R: Array, z: Array) -> Array:
        """The label a of the surface through each point."""
        r = np.maximum(np.hypot(R, z), 1e-30 * self._scale)
        return r * np.exp(self._shift(np.log(r), z / r))

    def surface_radius(self, a: Array, cosine: ArrayLike) -> Array:
        """The distance from the center to the surface a, in the direction with this cos θ."""
        log_r = label = np.log(a)
        for _ in range(6):
            log_r = label - self._shift(log_r, cosine)
        return np.exp(log_r)

    def volume_from_planar(self, a: Array) -> Array:
        """The label s of the surface a."""
        x = self.log_radii
        return a * np.exp(np.interp(np.log(a), x, self._log_volume_radii - x))

    def planar_from_volume(self, s: Array) -> Array:
        """The label a of the surface s."""
        x = self._log_volume_radii
        return s * np.exp(np.interp(np.log(s), x, self.log_radii - x))

    def volume_radius(self, R: Array, z: Array) -> Array:
        """The label s of the surface through each point."""
        return self.volume_from_planar(self.planar_radius(R, z))
