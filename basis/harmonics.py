"""Real spherical harmonics: orthonormal, without the Condon-Shortley sign.

Row l² + l + m holds the harmonic ∝ cos mφ for m ≥ 0, and ∝ sin |m|φ for m < 0.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import legendre
from scipy.special import sph_harm_y

from ..support.numerics import Array


def degrees_and_orders(lmax: int) -> tuple[Array, Array]:
    """l and m of each row."""
    l = np.repeat(np.arange(lmax + 1), 2 * np.arange(lmax + 1) + 1)
    return l, np.arange(len(l)) - l * (l + 1)


def real_harmonics(lmax: int, positions: Array) -> Array:
    """Shape (rows, points)."""
    x, y, z = positions.T
    l, m = (values[:, None] for values in degrees_and_orders(lmax))
    complex_form = sph_harm_y(l, abs(m), np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))
    scaled = complex_form * np.where(m == 0, 1, np.sqrt(2) * (-1.0) ** m)
    return np.where(m < 0, scaled.imag, scaled.real)


@cache
def monomial_matrix(lmax: int, mmax: int, l_step: int = 1, m_step: int = 1) -> Array:
    """Each harmonic (columns) in the monomials that the kernels use (rows), for |m| ≤ mmax.

    A step of 2 leaves out the odd l or the odd m.
    """
    blocks = []
    for m in [0, *(sign * order for order in range(m_step, mmax + 1, m_step) for sign in (1, -1))]:
        order = abs(m)
        block = np.zeros((lmax + 1 - order, (lmax + 1) ** 2))
        for l in range(order + order % l_step, lmax + 1, l_step):
            norm = (2 - (m == 0)) * (2 * l + 1) * factorial(l - order) / factorial(l + order)
            power_series = legendre.leg2poly(legendre.legder(np.eye(l + 1)[l], order))
            block[: l + 1 - order, l * (l + 1) + m] = np.sqrt(norm / (4 * np.pi)) * power_series
        blocks.append(block[order % l_step :: l_step][::-1])
    return np.concatenate(blocks)
