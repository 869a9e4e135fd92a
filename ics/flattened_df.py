"""A distribution function f(E, L_z) for a flattened sphere."""

import numpy as np
from numpy.polynomial import Polynomial, polynomial
from scipy.interpolate import BSpline, CubicSpline
from scipy.optimize import nnls
from scipy.special import comb, logit

from ..models.equipotentials import Equipotentials
from ..models.spheroid import stretched_density
from ..support.numerics import Array, gauss_rule
from .sphere_df import SphereDF

_DEGREE = 8
# Column j holds the Bernstein polynomial j in powers of κ².
_BERNSTEIN = np.transpose(
    [
        (comb(_DEGREE, j) * Polynomial([0, 1]) ** j * Polynomial([1, -1]) ** (_DEGREE - j)).coef
        for j in range(_DEGREE + 1)
    ]
)
# Knots in the logit of the share of the mass inside the orbit's label.
_KNOTS = np.linspace(-11, 9, 17)
_SPLINES = BSpline(np.r_[[_KNOTS[0]] * 3, _KNOTS, [_KNOTS[-1]] * 3], np.eye(len(_KNOTS) + 2), 3)
_SMOOTHING = 1e-3


class FlattenedDF:
    """f = f₀(E) Σᵢⱼ cᵢⱼ Bᵢ(E) bⱼ(κ²), with κ = L_z/L_c(E) and all cᵢⱼ ≥ 0.

    f₀ is the DF of the round model, Bᵢ are cubic B-splines and bⱼ Bernstein polynomials. The cᵢⱼ
    are fitted to the model's density, stretched by the factors `axes` in R and in z, in the
    potential of `surfaces`. Any such f is positive and steady, however well it fits.

    An energy is labeled by the radius a at which its equipotential meets the plane, or by the
    `variable` x, which is ln a near the center and runs to infinity at the edge.
    """

    def __init__(
        self, round_df: SphereDF, axes: tuple[float, float], surfaces: Equipotentials
    ) -> None:
        self.model, self.surfaces = round_df.model, surfaces
        self._round, self._stretch = round_df, max(axes)
        first = round_df.radius_variable(np.exp(surfaces.log_radii[0]))
        last = round_df.radius_variable(min(self.model.radius * (1 - 1e-4), 1e7 * self.model.scale))
        self.mesh = x = np.linspace(first, last, int(10 * (last - first)))
        potential, a = surfaces.planar, self.label(x)
        self._energy = CubicSpline(x, potential.potential(a))
        circular = potential.circular_radius(potential.potential(a))
        momentum = circular * potential.circular_speed(circular)
        self._circular_orbit = CubicSpline(x, np.log(np.c_[circular, momentum]))

        moments = self._velocity_moments(x[:-1])
        scale = moments[:, 0].sum(axis=1) + 1e-300
        self._amplitudes = self._fit(axes, moments)
        relative = np.einsum("ink,kj,nj->in", moments, self._amplitudes, _BERNSTEIN)
        self._density = CubicSpline(x[:-1], np.c_[np.log(scale), relative / scale[:, None]])

    def label(self, x: Array) -> Array:
        """The radius a that belongs to the variable x."""
        return self._stretch * self._round.radius_from_variable(x)

    def circular_orbit(self, x: Array) -> tuple[Array, Array]:
        """The radius and the angular momentum L_c of the circular orbit with each energy."""
        both = np.exp(self._circular_orbit(x))
        return both[..., 0], both[..., 1]

    def _factors(self, x: Array) -> Array:
        """f₀ Bᵢ, with i along a new last axis."""
        r = self._round.radius_from_variable(x)
        share = np.clip(self.model.enclosed_mass(r) / self.model.mass, 1e-12, 1 - 1e-12)
        round_value = self._round.value(self._round.potential.potential(r))
        return round_value[..., None] * _SPLINES(np.clip(logit(share), _KNOTS[0], _KNOTS[-1]))

    def value(self, x: Array, circularity: Array) -> Array:
        """f on the mesh of the variables x and the circularities κ."""
        powers = polynomial.polyvander(circularity**2, _DEGREE)
        return np.maximum(self._factors(x) @ self._amplitudes @ (powers @ _BERNSTEIN).T, 0)

    def _velocity_moments(self, x: Array) -> Array:
        """∫ f₀ Bᵢ κ²ⁿ d³v at R = a, with the shape (x, n, i). It goes as R²ⁿ on the surface a."""
        root, weight = gauss_rule(np.linspace(0, 1, 13), 8)
        reach = self.mesh[-1] - x[:, None]
        nodes = x[:, None] + reach * root**2
        speed = np.sqrt(2 * np.maximum(self._energy(nodes) - self._energy(x)[:, None], 0))
        measure = 8 * np.pi * speed * self._energy(nodes, 1) * reach * root * weight
        greatest = self.label(x)[:, None] * speed / self.circular_orbit(nodes)[1]
        means = polynomial.polyvander(greatest**2, _DEGREE) / (2 * np.arange(_DEGREE + 1) + 1)
        return (means * measure[..., None]).transpose(0, 2, 1) @ self._factors(nodes)

    def _fit(self, axes: tuple[float, float], moments: Array) -> Array:
        """Errors count relative to the mean density on each surface, and less in the tails."""
        a = self.label(self.mesh[:-1])
        share = self.model.enclosed_mass(a / axes[0]) / self.model.mass
        fitted = np.flatnonzero((share > 1e-6) & (share < 1 - 1e-4))
        a, share, moments = a[fitted, None], share[fitted, None], moments[fitted]
        cosines, weights = gauss_rule([0, 1], 8)
        r = self.surfaces.surface_radius(a, cosines)
        R, z = r * np.sqrt(1 - cosines**2), r * cosines
        wanted = stretched_density(self.model, axes, R, z)
        importance = (share * (1 - share)) ** 0.25 * np.sqrt(weights) / (wanted @ weights)[:, None]
        powers = polynomial.polyvander((R / a) ** 2, _DEGREE) * importance[..., None]
        design = np.einsum("iun,ink,nj->iukj", powers, moments, _BERNSTEIN, optimize=True)
        shape = design.shape[2:]
        along, across = (np.eye(size) for size in shape)
        roughness = np.r_[
            np.kron(np.diff(along, axis=0), across), np.kron(along, np.diff(across, 2, axis=0))
        ]
        rows = np.r_[design.reshape(wanted.size, -1), _SMOOTHING * roughness]
        targets = np.r_[(wanted * importance).ravel(), np.zeros(len(roughness))]
        square = np.asarray(np.linalg.qr(np.c_[rows, targets], mode="r"))
        return nnls(square[:, :-1], square[:, -1], maxiter=100 * len(square))[0].reshape(shape)

    def density(self, R: Array, z: Array) -> Array:
        """The density that f gives, at points of any one shape."""
        a = self.surfaces.planar_radius(R, z)
        inner, outer = self.label(self._density.x[[0, -1]])
        inside = np.clip(a, inner, outer)
        table = self._density(self._round.radius_variable(inside / self._stretch))
        shape = (table[..., 1:] * polynomial.polyvander((R / a) ** 2, _DEGREE)).sum(axis=-1)
        cusp = self.model.density(np.minimum(a, inner)) / self.model.density(inner)
        return np.exp(table[..., 0]) * np.maximum(shape, 0) * cusp * (a < outer)
