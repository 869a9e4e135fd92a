"""Draw from a family of one-dimensional distributions by inverting their tables."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import map_coordinates

from ..support.numerics import Array

_NODES = 1025


class QuantileTable:
    """`densities[i]` is the unnormalized density over `values` for `parameters[i]`."""

    def __init__(self, parameters: Array, values: Array, densities: Array) -> None:
        self._parameters = parameters
        values = np.broadcast_to(values, densities.shape)
        cumulative = cumulative_trapezoid(densities, values, initial=0)
        # Stay a hair inside, where the quantiles are defined even if the density ends early.
        nodes = np.linspace(1e-4, 1 - 1e-4, _NODES)
        self._table = np.array(
            [
                np.interp(nodes, _spread_tails(row / row[-1]), row_values)
                for row, row_values in zip(cumulative, values, strict=True)
            ]
        )

    def draw(self, parameters: Array, uniform: Array) -> Array:
        """The value at each quantile in `uniform`, for the parameter beside it."""
        rows = np.interp(parameters, self._parameters, np.arange(len(self._parameters)))
        columns = _spread_tails(uniform) * (_NODES - 1)
        return map_coordinates(self._table, [rows, columns], order=1, mode="nearest")


def _spread_tails(probability: Array) -> Array:
    """A variable in which quantiles stay nearly linear out into both tails."""
    lower, upper = np.cbrt(probability), np.cbrt(1 - probability)
    return lower / (lower + upper)
