"""Potentials that depend on one radius: a sphere's, or a disk's in its own plane."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..support.numerics import Array, floats, root_between
from .recipes import Remembering


class RadialPotential(Remembering, ABC):
    """Φ(r) and what follows from it. `scale` is a typical length."""

    scale: float

    @abstractmethod
    def potential(self, r: ArrayLike) -> Array:
        """Φ at the radii r, in model units and with the shape of r. It is zero at infinity."""

    @abstractmethod
    def dphi_dr(self, r: ArrayLike) -> Array:
        """dΦ/dr, the inward pull on a unit mass."""

    @abstractmethod
    def d2phi_dr2(self, r: ArrayLike) -> Array:
        """d²Φ/dr²."""

    def force(self, r: ArrayLike) -> Array:
        """The outward force on a unit mass."""
        return -self.dphi_dr(r)

    def mean_slope(self, inner: ArrayLike, outer: ArrayLike) -> Array:
        """[Φ(outer) − Φ(inner)] / (outer − inner), without cancellation for nearby radii."""
        inner, outer = floats(inner), floats(outer)
        width = floats(outer - inner)
        near = abs(width) <= 1e-2 * outer
        slope = floats((self.potential(outer) - self.potential(inner)) / np.where(near, 1, width))
        middle, offset = floats(inner + width / 2)[near], width[near] / np.sqrt(12)
        slope[near] = (self.dphi_dr(middle - offset) + self.dphi_dr(middle + offset)) / 2
        return slope

    def circular_speed(self, r: ArrayLike) -> Array:
        """The speed of the circular orbit at each radius."""
        return np.sqrt(floats(r) * self.dphi_dr(r))

    def circular_frequency(self, r: ArrayLike) -> Array:
        """Ω, the angular speed of the circular orbit at each radius."""
        return np.sqrt(self.dphi_dr(r) / floats(r))

    def epicyclic_frequency(self, r: ArrayLike) -> Array:
        """κ, the frequency of small radial oscillations about that orbit."""
        return np.sqrt(self.d2phi_dr2(r) + 3 * self.dphi_dr(r) / floats(r))

    def circular_energy(self, r: ArrayLike) -> Array:
        """The energy per unit mass of the circular orbit at each radius."""
        return self.potential(r) + floats(r) * self.dphi_dr(r) / 2

    def circular_radius(self, energy: ArrayLike) -> Array:
        """The radius of the circular orbit that has this energy."""

        def excess(log_r: Array, target: Array) -> Array:
            return self.circular_energy(self.scale * np.exp(log_r)) - target

        return self.scale * np.exp(root_between(excess, -25.0, 25.0, energy))


class SumPotential(RadialPotential):
    """The sum of several potentials."""

    def __init__(self, parts: Sequence[RadialPotential]) -> None:
        self.parts = tuple(parts)
        self.scale = min(part.scale for part in parts)

    def potential(self, r: ArrayLike) -> Array:
        return floats(sum(part.potential(r) for part in self.parts))

    def dphi_dr(self, r: ArrayLike) -> Array:
        return floats(sum(part.dphi_dr(r) for part in self.parts))

    def d2phi_dr2(self, r: ArrayLike) -> Array:
        return floats(sum(part.d2phi_dr2(r) for part in self.parts))


def summed(parts: Sequence[RadialPotential]) -> RadialPotential:
    """The sum of these potentials."""
    return parts[0] if len(parts) == 1 else SumPotential(parts)


class SplinePotential(RadialPotential):
    """The potential with a tabulated slope from r = 0, Keplerian beyond the table."""

    def __init__(self, radii: Array, slopes: Array, scale: float) -> None:
        self.scale = scale
        self._edge = float(radii[-1])
        self._mass = float(slopes[-1] * radii[-1] ** 2)
        self._slope = CubicSpline(radii, slopes)
        self._rise = self._slope.antiderivative()
        self._depth = float(self._rise(self._edge))

    def _inside_and_outside(self, r: ArrayLike) -> tuple[Array, Array]:
        return np.minimum(r, self._edge), np.maximum(r, self._edge)

    def potential(self, r: ArrayLike) -> Array:
        inside, outside = self._inside_and_outside(r)
        return self._rise(inside) - self._depth - self._mass / outside

    def dphi_dr(self, r: ArrayLike) -> Array:
        inside, outside = self._inside_and_outside(r)
        return self._slope(inside) * (self._edge / outside) ** 2

    def d2phi_dr2(self, r: ArrayLike) -> Array:
        inside, outside = self._inside_and_outside(r)
        return np.where(inside < self._edge, self._slope(inside, 1), -2 * self._mass / outside**3)
