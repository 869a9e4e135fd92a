"""Spheres made oblate or prolate: axisymmetric densities with their multipole potentials."""

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.optimize import least_squares

from ..support.numerics import Array, floats, gauss_rule
from .spheres import Sphere

# The axis ratios for which a steady f(E, L_z) is known to exist.
LEAST_AXIS_RATIO, GREATEST_AXIS_RATIO = 0.6, 1.2
HIGHEST_DEGREE = 12
# cos θ above the plane. Gauss nodes crowd toward the plane, where a disk's potential has its kink.
COSINES, COSINE_WEIGHTS = gauss_rule([0, 1], 20)
_LOG_STEP = 0.06


def mesh_radii(model: Sphere) -> Array:
    """Radii, evenly spaced in ln r, that hold the model at any allowed axis ratio."""
    inner = 1e-7 * min(model.scale, model.radius)
    outer = min(1.6 * model.radius, 1e6 * model.scale)
    return inner * np.exp(_LOG_STEP * np.arange(np.log(outer / inner) / _LOG_STEP + 1))


def mesh_points(radii: Array, cosines: Array = COSINES) -> tuple[Array, Array]:
    """R and z, each of the shape (radii, cosines)."""
    return np.outer(radii, np.sqrt(1 - cosines**2)), np.outer(radii, cosines)


def semi_axes(axis_ratio: float) -> tuple[float, float]:
    """The factors a and c = q a that stretch a sphere in R and in z, and keep its volume."""
    return axis_ratio ** (-1 / 3), axis_ratio ** (2 / 3)


def stretched_density(model: Sphere, axes: tuple[float, float], R: Array, z: Array) -> Array:
    """The density of the model once it is stretched by these factors in R and in z."""
    a, c = axes
    return model.density(np.hypot(R / a, z / c)) / (a * a * c)


class Spheroid:
    """The mass of the sphere `model`, laid out as `densities` on its mesh of radii and `COSINES`.

    The potential is the sphere's plus Σ δΦ_l(r) P_l(cos θ), for even l up to `lmax`. R and z are
    measured about the spheroid's own axis, which is turned by `tilt` degrees about x.
    """

    def __init__(
        self, model: Sphere, densities: Array, lmax: int = HIGHEST_DEGREE, tilt: float = 0.0
    ) -> None:
        self.model, self.mass, self.tilt = model, model.mass, tilt
        self.radii = r = mesh_radii(model)
        round_density = model.density(r)
        self.densities = densities * (r**3 @ round_density) / (r**3 @ densities @ COSINE_WEIGHTS)
        self.degrees = np.arange(0, min(lmax, HIGHEST_DEGREE) + 1, 2)
        polynomials = legendre.legvander(COSINES, self.degrees[-1])[:, ::2]
        moments = (self.densities * COSINE_WEIGHTS) @ polynomials * (2 * self.degrees + 1)
        moments[:, 0] -= round_density
        self._excess = CubicHermiteSpline(np.log(r), *_solve_poisson(r, moments, self.degrees))

    @classmethod
    def stretched(
        cls, model: Sphere, axes: tuple[float, float], lmax: int = HIGHEST_DEGREE, tilt: float = 0.0
    ) -> "Spheroid":
        """The model stretched by the factors `axes` in R and in z."""
        densities = stretched_density(model, axes, *mesh_points(mesh_radii(model)))
        return cls(model, densities, lmax, tilt)

    def axis_ratio(self, R: ArrayLike) -> Array:
        """c/a of the surface of equal density that meets the plane at R."""
        x = np.log(self.radii)
        falling = np.maximum.accumulate(-np.log(self.densities[:, [0, -1]] + 1e-300), axis=0)
        level = np.interp(np.log(R), x, falling[:, 0])
        return np.exp(np.interp(level, falling[:, 1], x)) / R

    def multipoles(self, r: ArrayLike) -> tuple[Array, Array]:
        """Φ_l(r) and dΦ_l/dr, each of the shape (*r.shape, degrees)."""
        r = np.maximum(r, self.radii[0])
        inside = np.minimum(r, self.radii[-1])
        falling = (inside / r)[..., None] ** (self.degrees + 1)
        values = self._excess(np.log(inside)) * falling
        slopes = self._excess(np.log(inside), 1) * falling / r[..., None]
        values[..., 0] += self.model.potential(r)
        slopes[..., 0] += self.model.dphi_dr(r)
        return values, slopes

    def potential_at(self, R: ArrayLike, z: ArrayLike) -> Array:
        """Φ at the cylindrical radii R and heights z, which broadcast."""
        r = np.maximum(np.hypot(R, z), 1e-30 * self.model.scale)
        return (self.multipoles(r)[0] * self._polynomials(z / r)).sum(axis=-1)

    def gradient_at(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        """∂Φ/∂R and ∂Φ/∂z."""
        r = np.maximum(np.hypot(R, z), 1e-30 * self.model.scale)
        sine, cosine = R / r, z / r
        values, slopes = self.multipoles(r)
        outward = (slopes * self._polynomials(cosine)).sum(axis=-1)
        polar = (values * self._polynomials(cosine, 1)).sum(axis=-1) / np.maximum(r, self.radii[0])
        return sine * (outward - cosine * polar), cosine * outward + sine**2 * polar

    def squared_frequencies(self, R: Array) -> tuple[Array, Array]:
        """Ω² of circular orbits in the plane, and ν² of small oscillations about it."""
        radial, vertical = self.gradient_at(R, 1e-5 * R)
        return radial / R, vertical / (1e-5 * R)

    def _polynomials(self, cosine: Array, derivative: int = 0) -> Array:
        series = legendre.legder(np.eye(self.degrees[-1] + 1)[:, ::2], derivative)
        table = legendre.legvander(cosine, len(series) - 1) @ series
        return table.reshape(*np.shape(cosine), -1)

    def rings(self) -> tuple[Array, Array, Array]:
        """R, z and mass of rings that make a quadrature rule for the spheroid's mass."""
        R, z = mesh_points(self.radii)
        masses = 2 * np.pi * _LOG_STEP * self.radii[:, None] ** 3 * self.densities * COSINE_WEIGHTS
        masses *= self.mass / (2 * masses.sum())
        return np.tile(R.ravel(), 2), np.r_[z.ravel(), -z.ravel()], np.tile(masses.ravel(), 2)


def _solve_poisson(r: Array, densities: Array, degrees: Array) -> tuple[Array, Array]:
    """Φ_l and dΦ_l/d ln r of the multipoles ρ_l (Binney & Tremaine 2008):

    Φ_l = −4π/(2l + 1) [r^(−l−1) ∫₀^r ρ_l s^(l+2) ds + r^l ∫_r^∞ ρ_l s^(1−l) ds].
    """
    offsets, weights = gauss_rule([0, _LOG_STEP], 4)
    x = np.log(r / r[len(r) // 2])[:, None]
    nodes = x[:-1] + offsets
    sources = CubicSpline(x[:, 0], densities * r[:, None] ** 2)(nodes) * weights[:, None]
    inner, outer = np.zeros((2, *densities.shape))
    inner[1:] = (sources * np.exp((degrees + 1) * nodes[..., None])).sum(1).cumsum(0)
    outer[-2::-1] = (sources * np.exp(-degrees * nodes[..., None])).sum(1)[::-1].cumsum(0)
    inner, outer = inner * np.exp(-(degrees + 1) * x), outer * np.exp(degrees * x)
    factor = -4 * np.pi / (2 * degrees + 1)
    return factor * (inner + outer), factor * (degrees * outer - (degrees + 1) * inner)


class FlattenedPotential:
    """Φ(√(R² + z²/q²)) of the sphere `model`, which keeps its rotation curve."""

    def __init__(self, model: Sphere, q: float) -> None:
        self.model, self.mass, self.q = model, model.mass, q

    def potential_at(self, R: ArrayLike, z: ArrayLike) -> Array:
        """Φ at the cylindrical radii R and heights z, which broadcast."""
        return self.model.potential_at(R, floats(z) / self.q)

    def gradient_at(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        """∂Φ/∂R and ∂Φ/∂z."""
        radial, vertical = self.model.gradient_at(R, floats(z) / self.q)
        return radial, vertical / self.q

    def rings(self) -> tuple[Array, Array, Array]:
        """The sphere's own rings. This potential's density has no edge, and can be negative."""
        return self.model.rings()

    def nearest_axes(self, R: float) -> tuple[float, float]:
        """The stretches that give the sphere this potential's Ω and ν at R in the plane.

        A stretched sphere's forces are integrals over its shells (Binney & Tremaine 2008).
        """
        log_u, weights = gauss_rule(np.linspace(-15, 40, 221), 4)
        u = np.exp(log_u)
        wanted = self.model.dphi_dr(R) / R * np.array([1, self.q**-2])

        def misfit(log_axes: Array) -> Array:
            squares = np.exp(2 * log_axes)[:, None] + u
            shells = self.model.density(R / np.sqrt(squares[0])) / squares[0] / np.sqrt(squares[1])
            return np.log(2 * np.pi * (shells / squares) @ (u * weights) / wanted)

        a, c = np.exp(least_squares(misfit, np.zeros(2), bounds=(-3, 3)).x)
        return float(a), float(c)
