"""Spherical bases in closed form. As in all our bases, every u_ln is negative near the center."""

import numpy as np
from scipy.special import eval_gegenbauer, gammaln, jv, spherical_jn

from ..models.recipes import remembering
from ..models.units import Length
from ..support.errors import require_positive
from ..support.numerics import Array, root_between
from .spherical import SphericalBasis, require_orders, tabulated_basis

_EDGE_IN_SCALES = 1e7


class _Gegenbauer:
    """u = −N rˡ (1 + rᵖ)^(−(2l+1)/p) C_n^α(ξ), with ξ = (rᵖ − 1)/(rᵖ + 1) and α = (2l+1)/p + ½.

    This is the family of Zhao (1996), for which ∇²(uY) = −K r^(p−2) (1 + rᵖ)⁻² uY with
    K = p² (n + α − ½)(n + α + ½).
    """

    def __init__(self, p: int, scale: Length, lmax: int, nmax: int) -> None:
        require_positive(scale=scale)
        require_orders(lmax, nmax)
        self.p, self.scale = p, scale
        self.l, self.n = np.arange(lmax + 1)[:, None, None], np.arange(nmax)[:, None]
        n = self.n
        self.alpha = alpha = (2 * self.l + 1) / self.p + 0.5
        self.eigenvalue = self.p**2 * ((n + alpha) ** 2 - 0.25)
        log_integral = (
            np.log(2 * np.pi / (self.p * (n + alpha)))
            - 4 * alpha * np.log(2)
            + gammaln(n + 2 * alpha)
            - gammaln(n + 1)
            - 2 * gammaln(alpha)
        )
        self.norm = -np.sqrt(4 * np.pi / (self.eigenvalue * scale)) * np.exp(-log_integral / 2)
        self.norm = self.norm * (-1.0) ** n

    def potentials(self, r: Array) -> tuple[Array, Array]:
        x, l, n, p = r / self.scale, self.l, self.n, self.p
        outer_share = x**p / (1 + x**p)
        xi = 2 * outer_share - 1
        width = (1 + x**p) ** (1 / p)
        envelope = self.norm * (x / width**2) ** l / width
        value = envelope * eval_gegenbauer(n, self.alpha, xi)
        d_xi = 2 * self.alpha * (n > 0) * eval_gegenbauer(np.maximum(n - 1, 0), self.alpha + 1, xi)
        log_slope = value * (l - (2 * l + 1) * outer_share)
        return value, (log_slope + envelope * d_xi * 2 * p * outer_share / (1 + x**p)) / r

    def densities(self, r: Array) -> Array:
        power = (r / self.scale) ** self.p
        return (
            -self.eigenvalue * power / (r * (1 + power)) ** 2 * self.potentials(r)[0] / (4 * np.pi)
        )

    def basis(self, even_l: bool, even_m: bool) -> SphericalBasis:
        edge = _EDGE_IN_SCALES * self.scale
        return tabulated_basis(self, 1e-6 * self.scale, edge, even_l, even_m)


@remembering
def hernquist_ostriker(
    scale: Length, lmax: int, nmax: int, even_l: bool = False, even_m: bool = False
) -> SphericalBasis:
    """The basis of Hernquist & Ostriker (1992), whose first function is the Hernquist model."""
    return _Gegenbauer(1, scale, lmax, nmax).basis(even_l, even_m)


@remembering
def clutton_brock(
    scale: Length, lmax: int, nmax: int, even_l: bool = False, even_m: bool = False
) -> SphericalBasis:
    """The basis of Clutton-Brock (1973), whose first function is the Plummer model."""
    return _Gegenbauer(2, scale, lmax, nmax).basis(even_l, even_m)


class _Bessel:
    """u ∝ j_l(αr/R), with α a zero of j_(l−1), which joins it smoothly to r^(−l−1) at R."""

    def __init__(self, radius: Length, lmax: int, nmax: int) -> None:
        self.l = np.arange(lmax + 1)[:, None, None]
        zeros = np.array([_bessel_zeros(l - 0.5, nmax) for l in range(lmax + 1)])[..., None]
        self.wavenumber = zeros / radius
        self.norm = -np.sqrt(8 * np.pi / radius) / (zeros * abs(spherical_jn(self.l, zeros)))

    def potentials(self, r: Array) -> tuple[Array, Array]:
        phase = self.wavenumber * r
        slope = self.wavenumber * spherical_jn(self.l, phase, derivative=True)
        return self.norm * spherical_jn(self.l, phase), self.norm * slope

    def densities(self, r: Array) -> Array:
        return -(self.wavenumber**2) * self.potentials(r)[0] / (4 * np.pi)


def _bessel_zeros(order: float, count: int) -> Array:
    x = np.arange(0.5, np.pi * (count + order + 2))  # zeros are at least π apart
    before = x[:-1][np.diff(np.sign(jv(order, x))) != 0][:count]
    return root_between(lambda x: jv(order, x), before, before + 1)


@remembering
def bessel(
    radius: Length, lmax: int, nmax: int, even_l: bool = False, even_m: bool = False
) -> SphericalBasis:
    """Spherical Bessel functions, which resolve all of r < `radius` evenly."""
    require_positive(radius=radius)
    require_orders(lmax, nmax)
    return tabulated_basis(_Bessel(radius, lmax, nmax), 1e-4 * radius, radius, even_l, even_m)
