"""Razor-thin disks with an edge, and their potentials in the plane."""

from abc import abstractmethod

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from scipy.special import beta

from ..support.errors import InputError, require_positive
from ..support.numerics import Array, floats, gauss_rule, smooth_step
from .spheres import MassModel
from .units import Length, Mass

LARGEST_HUNTER_INDEX = 64


class Disk(MassModel):
    """A thin disk. Its potential follows from the edge-on profile g (Binney & Tremaine 2008, §2.6):

    g(x) = ∫₀^∞ Σ(√(x² + y²)) dy,        Φ(R) = −4 ∫₀^(π/2) g(R sin θ) dθ.
    """

    @abstractmethod
    def surface_density(self, R: ArrayLike) -> Array:
        """Σ, the mass per area at R."""

    @abstractmethod
    def _edge_on_profile(self, x: Array, derivative: int) -> Array:
        """g, or one of its first two derivatives, for 0 ≤ x ≤ radius."""

    def _potential_derivative(self, R: ArrayLike, order: int) -> Array:
        R = floats(R)
        last_angle = np.arcsin(self.radius / np.maximum(R, self.radius))
        total = np.zeros(R.shape)
        for node, weight in zip(*gauss_rule([0, 1e-3, 0.01, 0.1, 0.4, 0.75, 1], 16), strict=True):
            sine = np.sin(node * last_angle)
            total += weight * sine**order * self._edge_on_profile(R * sine, order)
        return -4 * last_angle * total

    def potential(self, r: ArrayLike) -> Array:
        """Φ in the plane."""
        return self._potential_derivative(r, 0)

    def dphi_dr(self, r: ArrayLike) -> Array:
        """dΦ/dR in the plane."""
        return self._potential_derivative(r, 1)

    def d2phi_dr2(self, r: ArrayLike) -> Array:
        """d²Φ/dR² in the plane."""
        # Outside the disk the upper limit moves with R, which matters if g ends with a slope.
        beyond = np.where(floats(r) > self.radius, r, np.inf)
        edge_slope = self._edge_on_profile(floats(self.radius), 1)
        moving_limit = 4 * edge_slope * (self.radius / beyond) ** 2
        return self._potential_derivative(r, 2) + moving_limit / np.sqrt(beyond**2 - self.radius**2)


class Hunter(Disk):
    """Hunter's (1963) disk N: Σ = M/(2πa²) Σₖ bₖ ξ^(2k−1), with ξ = √(1 − R²/a²) and k = 1…N.

    b₁ = (2N+1)/(2N−1) and bₖ/bₖ₋₁ = 4(k−1)(N−k+1) / [(2k−1)(2N−2k+1)]. N = 1 is the Maclaurin disk.
    """

    _SMALLEST_INDEX = 1

    def __init__(self, n: int, radius: Length = 1.0, mass: Mass = 1.0) -> None:
        require_positive(radius=radius, mass=mass)
        if not self._SMALLEST_INDEX <= n <= LARGEST_HUNTER_INDEX:
            raise InputError(
                f"n must be from {self._SMALLEST_INDEX} to {LARGEST_HUNTER_INDEX}, not {n}."
            )
        self.n, self.radius, self.mass = n, float(radius), float(mass)
        self.series = self._series()
        k = np.arange(1, n + 1)
        self._central = mass / (2 * np.pi * radius**2)
        self._mass_outside = Polynomial(self.series / (2 * k + 1))
        self._profile = Polynomial(np.r_[0, self.series * beta(0.5, k + 0.5)]) * (
            self._central * radius / 2
        )
        self._profile_slope = self._profile.deriv()
        self._profile_curvature = self._profile.deriv(2)
        self.scale = self.radius / np.sqrt(n)

    def _series(self) -> Array:
        """The coefficients bₖ."""
        n, k = self.n, np.arange(2, self.n + 1)
        ratios = 4 * (k - 1) * (n - k + 1) / ((2 * k - 1) * (2 * n - 2 * k + 1))
        return np.cumprod(np.r_[(2 * n + 1) / (2 * n - 1), ratios])

    def _xi_squared(self, R: ArrayLike) -> Array:
        return np.maximum(1 - (floats(R) / self.radius) ** 2, 0.0)

    def surface_density(self, R: ArrayLike) -> Array:
        """Σ, the mass per area at R."""
        xi2 = self._xi_squared(R)
        return self._central * np.sqrt(xi2) * Polynomial(self.series)(xi2)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        """The mass inside the radius r."""
        xi2 = self._xi_squared(r)
        return self.mass * (1 - xi2**1.5 * self._mass_outside(xi2))

    def _edge_on_profile(self, x: Array, derivative: int) -> Array:
        xi2, rate = self._xi_squared(x), -2 / self.radius**2
        if derivative == 0:
            return self._profile(xi2)
        if derivative == 1:
            return rate * x * self._profile_slope(xi2)
        return rate * self._profile_slope(xi2) + (rate * x) ** 2 * self._profile_curvature(xi2)


class HunterToomre(Hunter):
    """Hunter & Toomre's (1969) disk NX: (disk N − q × disk 1)/(1 − q) with q = b₁/3.

    Taking away the term in ξ makes the edge soft.
    """

    _SMALLEST_INDEX = 2

    def _series(self) -> Array:
        series = super()._series()
        return np.r_[0, series[1:]] / (1 - series[0] / 3)


class Exponential(Disk):
    """Σ ∝ exp(−R/scale), of total `mass`, tapered to zero over the last fifth of `radius`.

    The default radius is 12 scale lengths.
    """

    def __init__(self, mass: Mass = 1.0, scale: Length = 1.0, radius: Length | None = None) -> None:
        require_positive(mass=mass, scale=scale, radius=radius)
        self.mass, self.scale = float(mass), float(scale)
        self.radius = 12.0 * scale if radius is None else float(radius)
        if not 1 <= self.radius / scale <= 30:
            raise InputError(f"radius must be from 1 to 30 scale lengths, not {radius}.")
        # Nodes crowd toward the center, where the cusp in Σ puts x² ln x into g.
        x = self.radius * np.linspace(0, 1, 801) ** 3
        R, dR = gauss_rule(x, 4)
        enclosed = np.r_[0, np.cumsum(2 * np.pi * R * self._shape(R) * dR)[3::4]]
        self._central = mass / enclosed[-1]
        self._enclosed = make_interp_spline(x, self._central * enclosed, k=5)

        nodes, weights = gauss_rule(
            np.r_[0, np.geomspace(1e-5, 0.1, 13), np.arange(2, 11) / 10], 12
        )
        x = np.r_[0, x[x > 1e-5 * scale]]
        chord = np.sqrt((self.radius - x) * (self.radius + x))
        profile = chord * (
            self.surface_density(np.hypot(x[:, None], chord[:, None] * nodes)) @ weights
        )
        self._profile = make_interp_spline(x, profile, k=3, bc_type="clamped")

    def _shape(self, R: ArrayLike) -> Array:
        R = floats(R)
        return np.exp(-R / self.scale) * smooth_step(5 * (1 - R / self.radius))

    def surface_density(self, R: ArrayLike) -> Array:
        """Σ, the mass per area at R."""
        return self._central * self._shape(R)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        """The mass inside the radius r."""
        return self._enclosed(np.minimum(r, self.radius))

    def _edge_on_profile(self, x: Array, derivative: int) -> Array:
        return self._profile(x, derivative)
