"""Small numerical tools that several packages share."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize.elementwise import find_root
from scipy.special import roots_legendre

from .errors import InputError

Array = NDArray[Any]


def floats(values: ArrayLike) -> Array:
    if type(values) is not np.ndarray and getattr(values, "unit", None) is not None:
        raise InputError(
            f"{values!s} has a unit, which would be lost here. Give bare numbers in model units."
        )
    return np.asarray(values, dtype=float)


@cache
def _legendre_rule(order: int) -> tuple[Array, Array]:
    return roots_legendre(order)


def gauss_rule(edges: ArrayLike, order: int) -> tuple[Array, Array]:
    """Nodes and weights of Gauss-Legendre quadrature with `order` nodes between adjacent edges."""
    nodes, weights = _legendre_rule(order)
    edges = floats(edges)
    half_width = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half_width * (nodes + 1)).ravel(), (half_width * weights).ravel()


def root_between(
    function: Callable[..., Array], low: ArrayLike, high: ArrayLike, *args: ArrayLike
) -> Array:
    """Elementwise root of function(x, *args). Without a sign change, the end nearer to a root."""
    result = find_root(function, (low, high), args=args)
    nearer_end = np.where(abs(result.f_bracket[0]) <= abs(result.f_bracket[1]), *result.bracket)
    return np.where(result.success, result.x, nearer_end)


def smooth_step(x: ArrayLike) -> Array:
    """0 below x = 0 and 1 above x = 1, joined with two continuous derivatives."""
    x = np.clip(x, 0.0, 1.0)
    return x**3 * (10 - 15 * x + 6 * x**2)
