"""Spherical density-potential pairs: the interface, and the pairs in closed form."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import require_positive
from ..support.numerics import Array, floats, gauss_rule, root_between
from .potential import RadialPotential
from .units import Length, Mass


class MassModel(RadialPotential):
    """A sphere or a thin disk of total `mass`, which ends at `radius` (infinite if it does not)."""

    mass: float
    radius: float = np.inf

    @abstractmethod
    def enclosed_mass(self, r: ArrayLike) -> Array:
        """The mass inside each radius."""

    def radius_enclosing(self, fraction: ArrayLike) -> Array:
        """The radius that holds each `fraction` of the mass."""

        def excess(log_r: Array, target: Array) -> Array:
            return self.enclosed_mass(self.scale * np.exp(log_r)) - target * self.mass

        outermost = min(30.0, np.log(self.radius / self.scale))
        return self.scale * np.exp(root_between(excess, -30.0, outermost, fraction))


class Sphere(MassModel):
    """A new model gives `density`, `enclosed_mass` and `potential`; the rest follows."""

    @abstractmethod
    def density(self, r: ArrayLike) -> Array:
        """The mass per volume at each radius."""

    def dphi_dr(self, r: ArrayLike) -> Array:
        r = np.maximum(r, 1e-30 * self.scale)
        return self.enclosed_mass(r) / r**2

    def d2phi_dr2(self, r: ArrayLike) -> Array:
        r = np.maximum(r, 1e-30 * self.scale)
        return 4 * np.pi * self.density(r) - 2 * self.enclosed_mass(r) / r**3

    def density_slope(self, r: ArrayLike) -> Array:
        """dρ/dr for 0 < r < radius, by fourth-order differences that stay inside the edge."""
        r = floats(r)
        h = r * np.clip(0.05 * (1 - r / self.radius), 1e-12, 1e-3)
        near = self.density(r + h) - self.density(r - h)
        far = self.density(r + 2 * h) - self.density(r - 2 * h)
        return (8 * near - far) / (12 * h)

    def potential_at(self, R: ArrayLike, z: ArrayLike) -> Array:
        """Φ at the cylindrical radii R and heights z, which broadcast."""
        return self.potential(np.hypot(R, z))

    def gradient_at(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        """∂Φ/∂R and ∂Φ/∂z."""
        r = np.maximum(np.hypot(R, z), 1e-30 * self.scale)
        slope_over_r = self.dphi_dr(r) / r
        return slope_over_r * floats(R), slope_over_r * floats(z)

    def rings(self, polar_nodes: int = 16) -> tuple[Array, Array, Array]:
        """R, z and mass of rings that make a quadrature rule for the model's mass."""
        inner, outer = self.radius_enclosing([1e-10, 1 - 1e-10])
        r, dr = gauss_rule(np.geomspace(inner, outer, 160), 4)
        cosine, weight = gauss_rule([-1, 1], polar_nodes)
        masses = np.outer(2 * np.pi * r**2 * self.density(r) * dr, weight)
        return (
            np.outer(r, np.sqrt(1 - cosine**2)).ravel(),
            np.outer(r, cosine).ravel(),
            masses.ravel(),
        )


class _ClosedForm(Sphere):
    def __init__(self, mass: Mass = 1.0, scale: Length = 1.0) -> None:
        require_positive(mass=mass, scale=scale)
        self.mass = float(mass)
        self.scale = float(scale)


class Hernquist(_ClosedForm):
    """Φ = −M/(r + a) (Hernquist 1990)."""

    def density(self, r: ArrayLike) -> Array:
        r = floats(r)
        with np.errstate(divide="ignore"):
            return self.mass * self.scale / (2 * np.pi * r * (r + self.scale) ** 3)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        r = floats(r)
        return self.mass * (r / (r + self.scale)) ** 2

    def potential(self, r: ArrayLike) -> Array:
        return -self.mass / (floats(r) + self.scale)


class Plummer(_ClosedForm):
    """Φ = −M/√(r² + a²)."""

    def density(self, r: ArrayLike) -> Array:
        return 3 * self.mass * self.scale**2 / (4 * np.pi * np.hypot(r, self.scale) ** 5)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        return self.mass * (floats(r) / np.hypot(r, self.scale)) ** 3

    def potential(self, r: ArrayLike) -> Array:
        return -self.mass / np.hypot(r, self.scale)


class Isochrone(_ClosedForm):
    """Φ = −M/(b + √(r² + b²)) (Hénon 1959)."""

    def density(self, r: ArrayLike) -> Array:
        b, s = self.scale, np.hypot(r, self.scale)
        return self.mass * b * (b + 2 * s) / (4 * np.pi * s**3 * (b + s) ** 2)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        s = np.hypot(r, self.scale)
        return self.mass * floats(r) ** 3 / (s * (self.scale + s) ** 2)

    def potential(self, r: ArrayLike) -> Array:
        return -self.mass / (self.scale + np.hypot(r, self.scale))
