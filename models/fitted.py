"""Smooth models fitted to particles, so that a basis can be matched to them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg import solve

from ..support.numerics import Array, floats, smooth_step
from .disks import Exponential
from .thick_disk import Axisymmetric, ThickDisk, _sech_squared

Profile = Callable[[Array], Array]

# The prior: a logarithmic slope wanders by about 1/√3 in each e-fold of radius.
_STIFFNESS = 3.0


def smooth_log_density(edges: Array, volumes: Array, counts: Array) -> CubicSpline:
    """ln(count per volume) against the coordinate of the evenly spaced `edges`.

    It maximizes the Poisson likelihood less ½ stiffness ∫ y″² dx, so that it follows the counts
    where there are many, and goes on straight where there are few.
    """
    width = edges[1] - edges[0]
    bending = np.diff(np.eye(len(counts)), 2, axis=0)
    # Stiffening with √N keeps the curve smooth enough to differentiate.
    penalty = _STIFFNESS * max(1, np.sqrt(counts.sum() / 1e4)) * bending.T @ bending / width**3
    logarithm = np.log((counts + 0.5) / volumes)
    for _ in range(200):
        expected = volumes * np.exp(logarithm)
        slope = counts - expected - penalty @ logarithm
        step = solve(np.diag(expected + 1e-6) + penalty, slope, assume_a="pos")
        logarithm += step / max(1, step.max() / 2)
        if abs(step).max() < 1e-6:
            break
    return CubicSpline(edges[:-1] + width / 2, logarithm, bc_type="natural")


class FittedDisk(Exponential):
    """Any surface density, tapered as `Exponential` is, with a sech² scale height that varies.

    Both profiles are logarithms, and functions of asinh(R/`scale`).
    """

    def __init__(
        self, mass: float, scale: float, radius: float, surface: Profile, heights: CubicSpline
    ) -> None:
        self._surface, self._heights = surface, heights
        super().__init__(mass, scale, radius)

    def _shape(self, R: ArrayLike) -> Array:
        R = np.minimum(R, self.radius)
        return np.exp(self._surface(np.arcsinh(R / self.scale))) * smooth_step(
            5 * (1 - R / self.radius)
        )

    def scale_height(self, R: ArrayLike) -> Array:
        """The h of sech²(z/h) at R."""
        x = np.arcsinh(floats(R) / self.scale)
        return np.exp(self._heights(np.clip(x, *self._heights.x[[0, -1]])))


class FlaredDisk(ThickDisk):
    """A `FittedDisk` in three dimensions."""

    def __init__(
        self, disk: FittedDisk, surroundings: Sequence[Axisymmetric], self_gravity: bool
    ) -> None:
        self._height = disk.scale_height
        thinnest = float(disk.scale_height(np.linspace(0, disk.radius, 200)).min())
        super().__init__(disk, surroundings, scale_height=thinnest, self_gravity=self_gravity)

    def _shape(self, R: ArrayLike, z: ArrayLike) -> Array:
        return _sech_squared(floats(z) / self._height(R))
