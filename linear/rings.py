"""The gravity of a ring whose density goes as e^(imφ)."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammaln, hyp2f1

from ..support.numerics import Array

_CLOSEST = 24.0  # −ln of the least squared distance from the ring, in units of its radius


@cache
def _hypergeometric(m: int) -> CubicSpline:
    closeness = np.linspace(0, _CLOSEST, 1201)
    factor = 4 * np.sqrt(np.pi) * np.exp(gammaln(m + 0.5) - gammaln(m + 1))
    return CubicSpline(closeness, factor * hyp2f1(0.5, m + 0.5, m + 1, -np.expm1(-closeness)))


def ring_kernel(m: int, R: Array, other: Array, squared_height: Array) -> Array:
    """∮ cos mφ dφ / distance = 2 Q_{m−½}(χ)/√(RR′), with χ = (R² + R′² + z²)/2RR′.

    With the least and greatest distances d∓ and t = 4RR′/(d₊ + d₋)², this is
    4√π Γ(m + ½)/Γ(m + 1) × tᵐ ₂F₁(½, m + ½; m + 1; t²)/(d₊ + d₋), which is regular on the axis.
    """
    least = np.sqrt((R - other) ** 2 + squared_height)
    greatest = np.sqrt((R + other) ** 2 + squared_height)
    inverse = 1 / (least + greatest)
    closeness = -np.log(np.maximum(4 * least * greatest * inverse**2, np.exp(-_CLOSEST)))
    return _hypergeometric(m)(closeness) * (4 * R * other * inverse**2) ** m * inverse


def body_potential(m: int, R: Array, positions: Array, softening: float) -> Array:
    """The coefficient of e^(imφ) in a unit Plummer mass's potential at z = 0: shape (bodies, R)."""
    radius, height, phase = _cylindrical(m, positions)
    return -phase * ring_kernel(m, R, radius, height**2 + softening**2)


def body_vertical_force(m: int, R: Array, positions: Array, softening: float) -> Array:
    """Likewise for −∂Φ/∂z, by a central difference in z²."""
    radius, height, phase = _cylindrical(m, positions)
    squared = height**2 + softening**2
    step = 1e-4 * ((R - radius) ** 2 + squared) + 1e-300
    below, above = (ring_kernel(m, R, radius, squared + sign * step) for sign in (-1, 1))
    return phase * height * (below - above) / step


def _cylindrical(m: int, positions: Array) -> tuple[Array, Array, Array]:
    x, y, z = positions.T[..., None]
    return np.hypot(x, y), z, np.exp(-1j * m * np.arctan2(y, x)) / (2 * np.pi)
