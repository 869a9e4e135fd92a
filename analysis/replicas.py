"""Uncertainties by the jackknife over seeds.

The records of one run are correlated, and a part of the noise never changes at all, so they
cannot be counted as samples. Runs from different seeds are independent. Replicas of a statistic
lie along the first axis: its value from all seeds, then its values with each seed left out. Any
arithmetic on replicas keeps the correlations in time, between harmonics and between cases.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.numerics import Array

Estimate = dict[str, Any]
# A lone run is cut into so many stretches of time, which stand in for seeds.
STRETCHES = 4


def estimate(replicas: Array) -> Estimate:
    """The value and its standard error."""
    seeds = len(replicas) - 1
    return {"value": replicas[0], "error": np.sqrt(seeds - 1) * replicas[1:].std(axis=0)}


def mean_of(values: Array) -> Array:
    """Replicas of the mean over the first axis."""
    total, seeds = values.sum(axis=0, keepdims=True), len(values)
    return np.concatenate([total / seeds, (total - values) / (seeds - 1)])


def of_mean(statistic: Callable[[Array, Array], float], samples: Array) -> Array:
    """Replicas of `statistic(mean, times to use)`, from samples (seeds, times, ...)."""
    stretch = np.arange(samples.shape[1]) * STRETCHES // samples.shape[1]
    if len(samples) == 1:
        return np.array([statistic(samples[0], stretch != k) for k in range(-1, STRETCHES)])
    return np.array([statistic(mean, stretch >= 0) for mean in mean_of(samples)])


def standard_error(samples: Array) -> Array:
    """Of the mean over the first axis; NaN for a lone seed."""
    if len(samples) == 1:
        return np.full(samples.shape[1:], np.nan)
    return estimate(mean_of(samples))["error"]


def deviations(values: Array) -> Array:
    """From the mean over the first axis."""
    return values - values.mean(axis=0)


def variance_of(squares: Array) -> Array:
    """Replicas of an unbiased variance, from any quadratic form of each seed's `deviations`."""
    total, seeds = squares.sum(axis=0, keepdims=True), len(squares)
    rest = total - squares * seeds / (seeds - 1)
    return np.concatenate([total / (seeds - 1), rest / (seeds - 2)])


def product_of_means(first: Array, second: Array) -> Array:
    """Replicas of the mean over all entries of Re(E[first] E[second]*), free of the noise's bias.

    Only products of different seeds enter.
    """
    seeds = len(first)
    products = (first.reshape(seeds, -1) @ second.reshape(seeds, -1).conj().T).real / first[0].size
    np.fill_diagonal(products, 0)
    total = products.sum()
    rest = total - products.sum(axis=0) - products.sum(axis=1)
    return np.r_[total / seeds, rest / (seeds - 2)] / (seeds - 1)


def ratio(numerator: Array, denominator: Array | float) -> Array:
    """NaN where the denominator is not positive."""
    return numerator / np.where(np.asarray(denominator) > 0, denominator, np.nan)


def root(squares: Array | float) -> Array:
    """0 for a square that noise has made negative."""
    return np.sqrt(np.maximum(squares, 0))
