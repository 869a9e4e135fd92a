"""Radial functions for motion in the plane of a disk."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_triangular

from ..support.numerics import Array

_RINGS_PER_FUNCTION = 8
# The waves' period is longer than the grid by this many half waves, which frees the outer end.
_OVERHANG = 3


class RingGrid:
    """Rings, and `count` standing waves, evenly spaced in u = asinh(R/core) out to `reach`.

    The waves are cos(αu)/√cosh u for even m and sin(αu)/√cosh u for odd m. Near the center they
    have the parity of Rᵐ, and far from it they are the logarithmic spirals of Kalnajs (1971).
    Splines would not do: they alias a winding spiral into a leading one, which then grows.
    """

    def __init__(self, core: float, reach: float, count: int) -> None:
        self._core, self.reach, self._count = core, reach, count
        self._end = float(np.arcsinh(reach / core))
        self._half_wave = self._end / (count - _OVERHANG)
        self.wave_radii = core * np.sinh(self._half_wave * np.arange(1, count - _OVERHANG + 1))
        step = self._half_wave / _RINGS_PER_FUNCTION
        self._places = np.arange(step / 2, self._end, step)
        self.radii, self.widths = core * np.sinh(self._places), core * np.cosh(self._places) * step
        self.measure = self.weight(self.radii) * self.radii * self.widths

    def weight(self, R: Array) -> Array:
        """The functions φ are orthonormal under w R dR, and wφ is the density that is dual to φ."""
        return 1 / np.hypot(1, R / self._core)

    def functions(self, m: int) -> Callable[[Array], Array]:
        """φ(R) along a new last axis, and zero beyond the reach."""
        wavenumbers = np.pi * (np.arange(self._count) + m % 2) / (self._count * self._half_wave)

        def waves(u: Array) -> Array:
            return (np.sin if m % 2 else np.cos)(u[:, None] * wavenumbers) / np.cosh(
                u[:, None]
            ) ** 0.5

        triangle = np.linalg.qr(waves(self._places) * np.sqrt(self.measure)[:, None], mode="r")
        u = np.linspace(0, self._end, 4 * len(self._places))
        table = CubicSpline(u, solve_triangular(triangle, waves(u).T, trans="T").T)

        def evaluate(R: Array) -> Array:
            values = table(np.arcsinh(np.minimum(R, self.reach) / self._core))
            values[self.reach < R] = 0
            return values

        return evaluate
