"""Spheres whose mass and potential come from integrating their density."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline, make_interp_spline
from scipy.special import gammainc

from ..support.errors import InputError, require_positive
from ..support.numerics import Array, floats, gauss_rule
from .disks import Disk
from .spheres import Sphere
from .units import Length, Mass

_NODES_PER_E_FOLD = 200
# exp(−(r/truncation)²) is below 2e-9 from here on.
EDGE_IN_TRUNCATIONS = 4.5


class NumericalSphere(Sphere):
    """A subclass sets `scale` and `radius`, gives `_shape`, and then calls `_integrate`."""

    @abstractmethod
    def _shape(self, r: Array) -> Array:
        """The density, up to a factor, for 0 < r ≤ radius."""

    def _integrate(self, mass: float | None) -> None:
        """Tabulate M(r) and ∫ᵣ 4πρr dr. With a `mass`, scale the density to that total."""
        self._innermost = 1e-7 * min(self.scale, self.radius)
        self._outermost = min(self.radius, 1e10 * self.scale)
        span = np.log([self._innermost, self._outermost])
        log_r = np.linspace(span[0], span[1], int(_NODES_PER_E_FOLD * (span[1] - span[0])))
        r = np.minimum(np.exp(log_r), self.radius)
        nodes, weights = gauss_rule(log_r, 4)
        shells = 4 * np.pi * self._shape(np.exp(nodes)) * np.exp(3 * nodes) * weights
        dm_dlog_r = 4 * np.pi * self._shape(r) * r**3
        self._inner_power = np.log(dm_dlog_r[1] / dm_dlog_r[0]) / (log_r[1] - log_r[0])
        enclosed = dm_dlog_r[0] / self._inner_power + np.r_[0, np.cumsum(shells)[3::4]]
        beyond = np.r_[np.cumsum((shells * np.exp(-nodes))[::-1])[::-1][::4], 0]

        self.mass = float(enclosed[-1] if mass is None else mass)
        self._factor = self.mass / enclosed[-1]
        self._log_mass = CubicHermiteSpline(
            log_r, np.log(self._factor * enclosed), dm_dlog_r / enclosed
        )
        self._outer_depth = CubicHermiteSpline(
            log_r, self._factor * beyond, -self._factor * dm_dlog_r / r
        )

    def density(self, r: ArrayLike) -> Array:
        inside = np.clip(r, 1e-30 * self.scale, self.radius)
        return np.where(floats(r) <= self.radius, self._factor * self._shape(inside), 0.0)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        tabulated = np.exp(self._log_mass(np.log(np.clip(r, self._innermost, self._outermost))))
        return tabulated * np.minimum(floats(r) / self._innermost, 1) ** self._inner_power

    def potential(self, r: ArrayLike) -> Array:
        r = np.maximum(r, self._innermost)
        outer_shells = self._outer_depth(np.log(np.minimum(r, self._outermost)))
        return -self.enclosed_mass(r) / r - outer_shells * (r < self._outermost)


class Truncated(NumericalSphere):
    """A model's density times exp(−(r/truncation)²), scaled back up to the model's mass."""

    def __init__(self, model: Sphere, truncation: Length) -> None:
        require_positive(truncation=truncation)
        self.model = model
        self.truncation = truncation
        self.scale = min(model.scale, truncation)
        self.radius = min(model.radius, EDGE_IN_TRUNCATIONS * truncation)
        self._integrate(model.mass)

    def _shape(self, r: Array) -> Array:
        return self.model.density(r) * np.exp(-((r / self.truncation) ** 2))


class Reweighted(NumericalSphere):
    """A model's density times `factors`, given at `radii`, scaled back to the model's mass."""

    def __init__(self, model: Sphere, radii: Array, factors: Array) -> None:
        self._model, self._table = model, (np.log(radii), factors)
        self.scale, self.radius = model.scale, model.radius
        self._integrate(model.mass)

    def _shape(self, r: Array) -> Array:
        return self._model.density(r) * np.interp(np.log(r), *self._table)


class King(NumericalSphere):
    """King's (1966) lowered isothermal sphere, of central depth `w0` and tidal `radius`.

    With W = (Φ(radius) − Φ)/σ², the density is ∝ e^W P(5/2, W), and ∇²W = −9ρ/ρ₀ in units of the
    `core_radius`.
    """

    def __init__(self, w0: float, radius: Length = 1.0, mass: Mass = 1.0) -> None:
        require_positive(w0=w0, radius=radius, mass=mass)
        if w0 > 20:
            raise InputError(f"w0 must be at most 20, not {w0}.")
        self.w0 = w0
        self.radius = radius
        x, depth, edge_slope = _king_depth(w0)
        self.core_radius = radius / x[-1]
        self.concentration = float(np.log10(x[-1]))
        self.sigma = float(np.sqrt(mass / (radius * x[-1] * -edge_slope)))
        self.scale = min(self.core_radius, radius / 2)
        # W is even in r, and a spline in this variable keeps it so.
        self._depth = make_interp_spline(np.log1p(x**2), depth, k=5)
        self._integrate(mass)

    def _shape(self, r: Array) -> Array:
        return _king_density(self._depth(np.log1p((r / self.core_radius) ** 2)))


def _king_density(depth: ArrayLike) -> Array:
    depth = np.maximum(depth, 0.0)
    return np.exp(depth) * gammainc(2.5, depth)


def _king_depth(w0: float) -> tuple[Array, Array, float]:
    """Radii x out to the edge, in core radii; W(x); and dW/dx at the edge."""
    central = _king_density(w0)

    def poisson(x: float, state: Array) -> list[float]:
        return [state[1], float(-9 * _king_density(state[0]) / central - 2 * state[1] / x)]

    def edge(x: float, state: Array) -> float:
        return float(state[0])

    edge.terminal = True  # type: ignore[attr-defined]
    start = 1e-5 * np.sqrt(min(w0, 1))
    solution = solve_ivp(
        poisson,
        (start, 1e7),
        [w0 - 1.5 * start**2, -3 * start],
        method="DOP853",
        events=edge,
        dense_output=True,
        rtol=1e-13,
        atol=1e-20,
    )
    x = np.sqrt(np.expm1(np.linspace(0, np.log1p(solution.t[-1] ** 2), 1000)))
    return x, np.r_[w0, solution.sol(x[1:-1])[0], 0.0], float(solution.y[1, -1])


class SphericalAverage(NumericalSphere):
    """A thin disk's mass spread over spheres: the monopole that a halo's DF can allow for."""

    def __init__(self, disk: Disk) -> None:
        self.disk = disk
        self.scale = disk.scale
        self.radius = disk.radius
        self._integrate(disk.mass)

    def _shape(self, r: Array) -> Array:
        return self.disk.surface_density(r) / (2 * r)
