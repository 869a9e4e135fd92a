"""The disk of Miyamoto & Nagai (1975), which brings its own thickness."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..support.errors import InputError, require_positive
from ..support.numerics import Array, floats, gauss_rule, smooth_step
from .disks import Exponential
from .thick_disk import Axisymmetric, ThickDisk
from .units import Length, Mass


class MiyamotoNagai(Exponential):
    """The density of Φ = −M/√(R² + (a + √(z² + b²))²), with a = `scale` and b = `thickness`.

    Like every disk here it has an edge. Its density is tapered to zero over the last fifth of
    `radius`, by default 25 a, and is untouched further in. So the attribute `mass` falls short of
    M by about a/radius, while the forces well inside the edge are those of Φ.
    """

    def __init__(
        self,
        mass: Mass = 1.0,
        scale: Length = 1.0,
        thickness: Length = 0.1,
        radius: Length | None = None,
    ) -> None:
        require_positive(mass=mass, scale=scale, thickness=thickness, radius=radius)
        if thickness > scale / 2:
            raise InputError(
                f"thickness must be at most half of scale, not {thickness:g}. For a rounder body, "
                "give a Plummer sphere an axis_ratio."
            )
        self.scale, self.thickness, self.radius = (
            scale,
            thickness,
            radius or 25 * scale,
        )
        x = np.linspace(0, np.arcsinh(self.radius / scale), 300)
        angle, weights = gauss_rule(np.linspace(0, 16, 33), 6)
        z, dz = thickness * np.sinh(angle), thickness * np.cosh(angle) * weights
        columns = 2 * self.unit_density(scale * np.sinh(x)[:, None], z) @ dz
        self._log_surface = CubicSpline(x, np.log(columns), bc_type=("clamped", "not-a-knot"))
        R, dR = gauss_rule(scale * np.sinh(x), 4)
        super().__init__(mass * float(2 * np.pi * R * dR @ self._shape(R)), scale, self.radius)

    def unit_density(self, R: ArrayLike, z: ArrayLike) -> Array:
        """ρ(R, z) for M = 1, without the taper."""
        a, b, squared = self.scale, self.thickness, floats(R) ** 2
        height = np.hypot(z, b)
        numerator = a * squared + (a + 3 * height) * (a + height) ** 2
        return b**2 * numerator / (4 * np.pi * (squared + (a + height) ** 2) ** 2.5 * height**3)

    def _shape(self, R: ArrayLike) -> Array:
        R = np.minimum(R, self.radius)
        surface = np.exp(self._log_surface(np.arcsinh(R / self.scale)))
        return surface * smooth_step(5 * (1 - R / self.radius))


class ThickMiyamotoNagai(ThickDisk):
    """A `MiyamotoNagai` disk in three dimensions."""

    def __init__(
        self, disk: MiyamotoNagai, surroundings: Sequence[Axisymmetric], self_gravity: bool
    ) -> None:
        self._model = disk
        # This height only sets the finest cells of the grid.
        super().__init__(
            disk, surroundings, scale_height=disk.thickness / 4, self_gravity=self_gravity
        )

    def _shape(self, R: ArrayLike, z: ArrayLike) -> Array:
        return self._model.unit_density(R, z) / self._model.unit_density(R, 0.0)
