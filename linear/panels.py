"""Piecewise polynomials, held as their values at Gauss nodes."""

import numpy as np
from numpy.polynomial import legendre

from ..support.numerics import Array, gauss_rule

ORDER = 6
_NODES, _WEIGHTS = gauss_rule([-1, 1], ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, ORDER - 1))
# Column j holds the power series, on (−1, 1), of the polynomial that is 1 at node j alone.
CARDINAL = np.linalg.inv(np.vander(_NODES, increasing=True))


class Panels:
    """A Gauss rule on each interval between `edges`, with its `nodes` and `weights`."""

    def __init__(self, edges: Array) -> None:
        self.edges, self.count = edges, len(edges) - 1
        self.nodes, self.weights = gauss_rule(edges, ORDER)

    def derivative(self, values: Array, at_edges: Array) -> Array:
        """The projection of f′ on the polynomials, along the last axis, by parts.

        Nothing is differentiated but the polynomials, so f may have kinks and infinite slopes.
        Giving `at_edges` the value just outside an end adds the δ function of the jump there.
        """
        slopes = legendre.legvander(_NODES, ORDER - 2) @ legendre.legder(_TO_SERIES)
        left, right = legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1) @ _TO_SERIES
        inside = (values.reshape(*values.shape[:-1], -1, ORDER) * _WEIGHTS) @ slopes
        moments = at_edges[..., 1:, None] * right - at_edges[..., :-1, None] * left - inside
        return moments.reshape(values.shape) / self.weights


def equal_steps(x: Array, rank: Array) -> Array:
    """Edges from x[0] to x[-1], about one to each unit of the increasing function `rank`."""
    count = max(2, int(np.ceil(rank[-1] - rank[0])))
    return np.interp(np.linspace(rank[0], rank[-1], count + 1), rank, x)
