"""Fit radial functions with quintics, on as few cells as the accuracy allows."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from ..support.errors import InputError
from ..support.numerics import Array, gauss_rule
from .sphere_kernels import POWERS

# Takes radii, and gives values and slopes of shape (lmax + 1, nmax, radii).
RadialFunctions = Callable[[Array], tuple[Array, Array]]

# Largest error of any function's slope, over the rms gradient of all functions at that radius.
TOLERANCE = 3e-5
_MOST_CELLS = 4000
_NODES = np.array([0, 0.33, 0.67, 1])
_PROBES = np.array([0.09, 0.33, 0.5, 0.67, 0.91])


def _slope_matrix(t: Array) -> Array:
    return polynomial.polyvander(t, POWERS - 2) @ polynomial.polyder(np.eye(POWERS))


# Matching value and slope at both ends keeps the force continuous.
_FIT = np.linalg.inv(
    np.r_[polynomial.polyvander(_NODES, POWERS - 1), _slope_matrix(_NODES[[0, 3]])]
)


def tabulate(functions: RadialFunctions, innermost: float, edge: float) -> tuple[Array, Array]:
    """Cell edges from 0 to `edge`, and polynomials of shape (lmax + 1, nmax, cells, POWERS).

    No cell ends inside `innermost`, where a cusp might need cells without end.
    """
    edges = np.r_[0, np.geomspace(innermost, edge, int(np.log2(edge / innermost)) + 2)]
    # A quintic's slope error goes as the fifth power of the width. Share the error out evenly.
    for _ in range(6):
        needed = np.clip((_errors(functions, edges) / (0.5 * TOLERANCE)) ** 0.2, 0.3, 6)
        cumulative = np.r_[0, np.cumsum(needed[1:])]
        steps = np.linspace(0, cumulative[-1], int(min(cumulative[-1], _MOST_CELLS)) + 2)
        edges = np.r_[0, np.exp(np.interp(steps, cumulative, np.log(edges[1:])))]
        edges[-1] = edge
    edges = _widen_first_cell(functions, edges)
    for _ in range(12):
        coarse = _errors(functions, edges)[1:] > TOLERANCE
        if not coarse.any():
            return edges, _fit(functions, edges)
        edges = np.sort(np.r_[edges, np.sqrt(edges[1:-1] * edges[2:])[coarse]])
        if len(edges) > _MOST_CELLS:
            break
    raise InputError("the radial functions are too rough to tabulate. Lower nmax or lmax.")


def interpolate(functions: Callable[[Array], Array], edges: Array) -> Array:
    """Quintics through Gauss nodes, which stay clear of a cusp at the origin."""
    values = functions(gauss_rule(edges, POWERS)[0])
    fit = np.linalg.inv(polynomial.polyvander(gauss_rule([0, 1], POWERS)[0], POWERS - 1))
    return values.reshape(*values.shape[:2], -1, POWERS) @ fit.T


def _widen_first_cell(functions: RadialFunctions, edges: Array) -> Array:
    while len(edges) > 3 and _errors(functions, edges[[0, 2]])[0] < TOLERANCE:
        edges = np.delete(edges, 1)
    return edges


def _sample(functions: RadialFunctions, edges: Array, t: Array) -> tuple[Array, Array, Array]:
    r = np.maximum(edges[:-1, None] + np.diff(edges)[:, None] * t, 1e-12 * edges[1])
    values, slopes = (part.reshape(*part.shape[:2], *r.shape) for part in functions(r.ravel()))
    return r, values, slopes


def _fit(functions: RadialFunctions, edges: Array) -> Array:
    _, values, slopes = _sample(functions, edges, _NODES)
    # The kernel divides by r, so these zeros on the origin have to be exact.
    values[1:, :, 0, 0] = slopes[2:, :, 0, 0] = 0
    start = values[..., :1]
    data = np.concatenate([values - start, slopes[..., [0, 3]] * np.diff(edges)[:, None]], axis=-1)
    polynomials = data @ _FIT.T
    polynomials[..., 0], polynomials[..., 1] = start[..., 0], data[..., 4]
    return polynomials


def _errors(functions: RadialFunctions, edges: Array) -> Array:
    r, values, slopes = _sample(functions, edges, _PROBES)
    fitted = _fit(functions, edges) @ _slope_matrix(_PROBES).T / np.diff(edges)[:, None]
    l = np.arange(len(values))[:, None, None, None]
    squared_gradients = slopes**2 + l * (l + 1) * (values / r) ** 2
    # In a core the monopole's force vanishes, and relative errors would be round-off alone.
    floor = 1e-8 * abs(values).max(axis=(0, 1, 3)) / np.diff(edges)
    typical = np.sqrt(squared_gradients.mean(axis=(0, 1, 3))) + floor
    return abs(fitted - slopes).max(axis=(0, 1, 3)) / typical
