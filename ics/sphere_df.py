"""Distribution functions of spheres: L^(−2β) f(Q), with Q = E + L²/2r_a², or f(E) if isotropic."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from scipy.special import beta as beta_function
from scipy.special import gamma

from ..models.numerical_spheres import King, Reweighted
from ..models.potential import RadialPotential
from ..models.spheres import Sphere
from ..support.errors import InputError, require_positive, warn
from ..support.numerics import Array, floats, gauss_rule, root_between

# Shares of the mass: a negative part below the first is round-off, above the second an error.
_ROUND_OFF = 1e-7
_NEGLIGIBLE = 3e-3
LEAST_BETA, GREATEST_BETA = -1.0, 0.75


class SphereDF(ABC):
    """The DF of `model` in `potential`. It is zero for Q above `edge_energy`.

    `realized` is the sphere that it gives: the model, unless a negative part had to be cut off.
    """

    def __init__(
        self, model: Sphere, potential: RadialPotential, anisotropy_radius: float, beta: float = 0.0
    ) -> None:
        self.model, self.potential, self.anisotropy_radius = model, potential, anisotropy_radius
        self.beta, self.realized = beta, model
        self.edge_energy = (
            float(potential.potential(model.radius)) if model.radius < np.inf else 0.0
        )

    @abstractmethod
    def value(self, Q: ArrayLike) -> Array:
        """f(Q), the mass per volume of phase space, without the factor L^(−2β)."""

    @abstractmethod
    def slope(self, Q: ArrayLike) -> Array:
        """df/dQ."""

    def stretch(self, r: ArrayLike) -> Array:
        """1 + r²/r_a², by which the squared tangential speed counts in Q."""
        return 1 + (floats(r) / self.anisotropy_radius) ** 2

    def escape_speed(self, r: ArrayLike) -> Array:
        """The radial speed that just reaches the model's edge."""
        return np.sqrt(2 * np.maximum(self.edge_energy - self.potential.potential(r), 0))

    def speed_mesh(self, r: Array, fractions: Array) -> Array:
        """Q on the mesh of radii and of fractions of the escape speed."""
        return self.edge_energy - self.escape_speed(r)[:, None] ** 2 * (1 - fractions**2) / 2

    def radius_variable(self, r: ArrayLike) -> Array:
        """ln r near the center, and running to infinity at the edge."""
        return np.log(r) - np.log1p(-floats(r) / self.model.radius)

    def radius_from_variable(self, x: ArrayLike) -> Array:
        """The inverse of `radius_variable`."""
        return 1 / (np.exp(-floats(x)) + 1 / self.model.radius)


class KingDF(SphereDF):
    """f ∝ exp[(E_edge − E)/σ²] − 1, for a King model in its own potential (King 1966)."""

    def __init__(self, model: King) -> None:
        super().__init__(model, model, np.inf)
        self._variance = model.sigma**2
        speeds, weights = gauss_rule([0, np.sqrt(2 * model.w0)], 64)
        integral = (
            4 * np.pi * model.sigma**3 * weights @ (speeds**2 * np.expm1(model.w0 - speeds**2 / 2))
        )
        self._amplitude = float(model.density(0.0) / integral)

    def value(self, Q: ArrayLike) -> Array:
        return self._amplitude * np.expm1(
            np.maximum(self.edge_energy - floats(Q), 0) / self._variance
        )

    def slope(self, Q: ArrayLike) -> Array:
        return -(self.value(Q) + self._amplitude) / self._variance * (floats(Q) <= self.edge_energy)


class InvertedDF(SphereDF):
    """Eddington's (1916) inversion, as Cuddeford (1991) extended it to anisotropic spheres:

    f = (−d/dQ)ⁿ G / [2^(3/2−β) π^(3/2) Γ(1−β) Γ(α)],        α = n − 1/2 + β,
    G(Φ(r)) = −∫ᵣ (dρ_Q/ds) [Φ(s) − Φ(r)]^(α−1) ds,        ρ_Q = r^(2β) (1 + r²/r_a²)^(1−β) ρ.

    n is 1, or 2 if α would be too small. Differentiating last needs only the slope of ρ.
    Where f is negative for a negligible mass it is set to zero, with a warning.
    """

    def __init__(
        self,
        model: Sphere,
        potential: RadialPotential | None = None,
        anisotropy_radius: float | None = None,
        beta: float = 0.0,
    ) -> None:
        require_positive(anisotropy_radius=anisotropy_radius)
        if not LEAST_BETA <= beta <= GREATEST_BETA:
            raise InputError(f"beta must be from {LEAST_BETA:g} to {GREATEST_BETA:g}, not {beta}.")
        super().__init__(model, potential or model, anisotropy_radius or np.inf, beta)
        self._order = 1 if beta > -0.4 else 2
        self._alpha = self._order - 0.5 + beta
        self._norm = 2 ** (1.5 - beta) * np.pi**1.5 * gamma(1 - beta) * gamma(self._alpha)
        inner, outer = self._innermost_radius(), min(model.radius * (1 - 1e-5), 1e8 * model.scale)
        span = self.radius_variable([inner, outer])
        x = np.linspace(span[0], span[1], int(30 * (span[1] - span[0])))
        self._radii = self.radius_from_variable(x)
        self._depths = self.escape_speed(self._radii) ** 2 / 2
        self._ceiling = float(self.escape_speed(1e-2 * inner) ** 2 / 2)
        self._integral = make_interp_spline(
            self._energy_variable(self._depths)[::-1], self._abel_integral(x)[::-1], k=5
        )
        self._report_defects()

    def _innermost_radius(self) -> float:
        """Deep in a core Φ hardly changes, and differences of G would be round-off."""
        least, most = self.model.radius_enclosing([1e-12, 1e-6])
        bottom = self.potential.potential(least)
        enough = bottom + 1e-4 * (self.edge_energy - bottom)
        return float(root_between(lambda r: self.potential.potential(r) - enough, least, most))

    def _abel_integral(self, x: Array) -> Array:
        reach = x[-1] + (6 if self.model.radius < np.inf else 20) - x[:, None]
        root, weight = gauss_rule(np.linspace(0, 1, 25), 10)
        # This power takes the singularity out of the integrand.
        power = np.ceil(2 * self._alpha) / self._alpha
        r, beyond = self._radii[:, None], reach * root**power
        s = self.radius_from_variable(x[:, None] + beyond)
        ds = s * (1 - s / self.model.radius) * power * beyond / root * weight
        stretch, beta = self.stretch(s), self.beta
        rise = 2 * beta / s + 2 * (1 - beta) * s / (self.anisotropy_radius**2 * stretch)
        slope = self.model.density_slope(s) + rise * self.model.density(s)
        slope *= stretch * (s**2 / stretch) ** beta
        gap = r * (1 - s / self.model.radius) * np.expm1(beyond)  # s − r, without round-off
        return -(slope * ds * (self.potential.mean_slope(r, s) * gap) ** (self._alpha - 1)).sum(1)

    def _energy_variable(self, depth: Array) -> Array:
        return np.log(depth / (self._ceiling - depth))

    def _unclipped(self, Q: ArrayLike, slope: bool = False) -> Array:
        depth = np.clip(self.edge_energy - floats(Q), self._depths[-1], self._depths[0])
        y, rest = self._energy_variable(depth), self._ceiling - depth
        rate, order = 1 / depth + 1 / rest, self._order + slope
        result = self._integral(y, order) * rate**order
        if order > 1:
            bend = rest**-2.0 - depth**-2.0
            lower = bend if order == 2 else 2 * (rest**-3.0 + depth**-3.0)
            result += self._integral(y, 1) * lower
            if order == 3:
                result += 3 * self._integral(y, 2) * rate * bend
        return (-1) ** slope * result * (floats(Q) < self.edge_energy) / self._norm

    def value(self, Q: ArrayLike) -> Array:
        return np.maximum(self._unclipped(Q), 0)

    def slope(self, Q: ArrayLike) -> Array:
        return self._unclipped(Q, slope=True) * (self._unclipped(Q) > 0)

    def _report_defects(self) -> None:
        r = self._radii
        fractions, weights = gauss_rule(
            np.r_[0, np.geomspace(1e-4, 0.1, 20), np.linspace(0.12, 1, 45)], 4
        )
        f = self._unclipped(self.speed_mesh(r, fractions))
        escape = self.escape_speed(r)
        directions = 2 * np.pi * beta_function(0.5, 1 - self.beta) / self.stretch(r)
        volume = (
            directions * escape**3 * (r * escape / np.sqrt(self.stretch(r))) ** (-2 * self.beta)
        )
        densities = volume[:, None] * f * fractions ** (2 - 2 * self.beta) * weights
        shares = densities * (4 * np.pi * r**2 * np.gradient(r) / self.model.mass)[:, None]
        negative = -shares[shares < 0].sum()
        if negative > _ROUND_OFF:
            self._report_negative(negative)
            added = np.maximum(-densities, 0).sum(axis=1) / (self.model.density(r) + 1e-300)
            self.realized = Reweighted(self.model, r, 1 + added)
        missing = 1 - shares.sum()
        if abs(missing) > _NEGLIGIBLE:
            warn(
                f"the density jumps to zero at r = {self.model.radius:.4g}, which no equilibrium "
                f"can do; about {abs(missing):.1%} of the mass will settle differently. "
                "Give the model a truncation well inside that radius."
            )

    def _report_negative(self, share: float) -> None:
        f = self._unclipped(self.edge_energy - self._depths)
        weight = -f * (self._radii * np.sqrt(self._depths)) ** 3 / self.stretch(self._radii)
        worst = int(np.argmax(weight))
        positive = np.flatnonzero(f > 0)
        first = positive[positive < worst].max(initial=-1) + 1
        last = positive[positive > worst].min(initial=len(f)) - 1
        finding = (
            f"the distribution function is negative for orbits that reach r = "
            f"{self._radii[first] * (first > 0):.3g} to {self._radii[last]:.3g} "
            f"({share:.1e} of the mass)"
        )
        if share <= _NEGLIGIBLE:
            warn(f"{finding}, and is set to zero there.")
            return
        remedies = ["raise anisotropy_radius"] * (self.anisotropy_radius < np.inf)
        remedies += ["lower beta"] * (self.beta > 0)
        remedies += ["take the cuspier components out of feels"] * (
            self.potential is not self.model
        )
        remedies += ["choose a density that falls more steeply there"]
        raise InputError(
            f"{finding}, so no such equilibrium exists. To mend it, {', or '.join(remedies)}."
        )


def sphere_df(
    model: Sphere,
    potential: RadialPotential | None = None,
    anisotropy_radius: float | None = None,
    beta: float = 0.0,
) -> SphereDF:
    """The DF that holds `model` in equilibrium in `potential`, by default its own.

    Its anisotropy 1 − σ_θ²/σ_r² is (r² + `beta` r_a²)/(r² + r_a²), with r_a = `anisotropy_radius`.
    """
    is_isotropic = anisotropy_radius is None and not beta
    if isinstance(model, King) and potential in (None, model) and is_isotropic:
        return KingDF(model)
    return InvertedDF(model, potential, anisotropy_radius, beta)
