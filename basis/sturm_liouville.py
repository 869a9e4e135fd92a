"""The spherical basis whose first function is a given model (Weinberg 1999).

Its pairs satisfy d = λ (ρ₀/Φ₀) u, so they put their resolution where the model has its mass:

    −(r²u′)′ + l(l+1) u = λ r² (4πρ₀/|Φ₀|) u,        u′ = −(l+1) u/r at the edge.

We solve the weak form with B-splines. For l = 0 the first solution is u = Φ₀ with λ = 1.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline
from scipy.linalg import eigh

from ..models.recipes import remembering
from ..models.spheres import Sphere
from ..support.numerics import Array, gauss_rule
from .spherical import SphericalBasis, require_orders, tabulated_basis

_DEGREE = 7


class _Eigenfunctions:
    def __init__(self, model: Sphere, lmax: int, nmax: int) -> None:
        self.model = model
        self.edge = min(model.radius, 1e7 * model.scale)
        self.innermost = 1e-6 * min(model.scale, self.edge)
        breaks = self._breaks(lmax, nmax)
        knots = np.r_[[0] * _DEGREE, breaks, [self.edge] * _DEGREE]
        r, dr = gauss_rule(breaks, _DEGREE + 2)
        splines = BSpline(knots, np.eye(len(knots) - _DEGREE - 1), _DEGREE)
        value, slope = splines(r), splines(r, 1)
        radial, angular = (slope.T * r**2 * dr) @ slope, (value.T * dr) @ value
        weighted = (value.T * r**2 * self._weight(r) * dr) @ value

        self.eigenvalues = np.empty((lmax + 1, nmax, 1))
        coefficients = np.zeros((len(radial), lmax + 1, nmax))
        for l in range(lmax + 1):
            stiffness = radial + l * (l + 1) * angular
            stiffness[-1, -1] += (l + 1) * self.edge
            free = slice(min(l, _DEGREE), None)  # u ∝ rˡ at the origin
            scaling = 1 / np.sqrt(np.diag(stiffness)[free])
            both = np.outer(scaling, scaling)
            wanted = [len(scaling) - nmax, len(scaling) - 1]
            inverse, vectors = eigh(
                weighted[free, free] * both, stiffness[free, free] * both, subset_by_index=wanted
            )
            self.eigenvalues[l, :, 0] = 1 / inverse[::-1]
            vectors = -_innermost_sign(vectors) * vectors
            coefficients[free, l] = np.sqrt(4 * np.pi) * scaling[:, None] * vectors[:, ::-1]
        self._splines = BSpline(knots, coefficients, _DEGREE)

    def _weight(self, r: Array) -> Array:
        return -4 * np.pi * self.model.density(r) / self.model.potential(r)

    def _breaks(self, lmax: int, nmax: int) -> Array:
        """Several to each wave of the last function, and several to each e-fold in radius."""
        r = np.geomspace(self.innermost, self.edge, 4000)
        phase = cumulative_trapezoid(np.sqrt(self._weight(r)), r, initial=0)
        cells = (4 * nmax + 3 * lmax + 20) * phase / phase[-1] + 5 * np.log(r / r[0])
        return np.r_[0, np.interp(np.linspace(0, cells[-1], int(cells[-1])), cells, r)]

    def potentials(self, r: Array) -> tuple[Array, Array]:
        return np.moveaxis(self._splines(r), 0, -1), np.moveaxis(self._splines(r, 1), 0, -1)

    def densities(self, r: Array) -> Array:
        return -self.eigenvalues * self._weight(r) * self.potentials(r)[0] / (4 * np.pi)


def _innermost_sign(columns: Array) -> Array:
    """The sign of each column's first entry that stands clear of round-off."""
    first = np.argmax(abs(columns) > 1e-2 * abs(columns).max(axis=0), axis=0)
    return np.sign(columns[first, np.arange(columns.shape[1])])


@remembering
def sturm_liouville(
    model: Sphere, lmax: int, nmax: int, even_l: bool = False, even_m: bool = False
) -> SphericalBasis:
    """The basis matched to `model`."""
    require_orders(lmax, nmax)
    pairs = _Eigenfunctions(model, lmax, nmax)
    return tabulated_basis(pairs, pairs.innermost, pairs.edge, even_l, even_m)
