"""The shot noise of each coefficient, from the scatter among random subsamples."""

import numpy as np

from ..support.numerics import Array

SUBSAMPLES = 32


def subsample_of(groups: Array) -> Array:
    """A hash (SplitMix64), since every k-th particle of a Sobol start is no fair sample."""
    bits = groups.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return (bits >> np.uint64(32)) % np.uint64(SUBSAMPLES)


def variance_of_sum(parts: Array) -> Array:
    return len(parts) * parts.var(axis=0, ddof=1)


def smoothed(coefficients: Array, variances: Array) -> Array:
    """Each times a²/(a² + σ²), the factor that gives the least mean square error."""
    squares = coefficients**2
    return coefficients * (squares / np.where(squares > 0, squares + variances, 1))
