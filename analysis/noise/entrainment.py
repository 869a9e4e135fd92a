"""Satellite and noise together, against the sum of each alone.

If the two simply add, then each of three ratios is 1:

    gain         the part of (together − noise alone) that lies along the satellite's own response
    noise_ratio  the variance among seeds with the satellite, over that without it
    power_ratio  the mean square of both together, over that of the sum of each alone
"""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from ...support.numerics import Array
from ..replicas import deviations, estimate, mean_of, product_of_means, ratio, root, variance_of

# A ratio must exceed 1 with the confidence of a Gaussian 3σ,
_CONFIDENCE = 0.99865
# and by more than the runs with δf weights and those without differ in any case.
_LEAST_EXCESS = 0.05


def measure_entrainment(together: Array, noise: Array, satellite: Array) -> dict[str, Any]:
    """From three ensembles of the same seeds, each with the shape (seeds, times, ...)."""

    def mean_square(values: Array) -> Array:
        return (abs(values) ** 2).reshape(len(values), -1).mean(axis=1)

    signal, change = product_of_means(satellite, satellite), together - noise
    with_satellite, without = (variance_of(mean_square(deviations(x))) for x in (together, noise))
    # A few seeds' noise may happen to lie along the signal, which is no entrainment.
    each_alone = mean_of(mean_square(noise)) + 2 * product_of_means(noise, satellite) + signal
    ratios = {
        "gain": estimate(ratio(product_of_means(change, satellite), signal)),
        "noise_ratio": estimate(ratio(with_satellite, without)),
        "power_ratio": estimate(ratio(mean_of(mean_square(together)), each_alone)),
    }
    sigmas = stdtrit(len(together) - 1, _CONFIDENCE)
    excesses = [
        name
        for name, found in ratios.items()
        if found["value"] - 1 > max(sigmas * found["error"], _LEAST_EXCESS)
    ]

    def by_time(values: Array) -> Array:
        return (abs(values) ** 2).reshape(*values.shape[:2], -1).mean(axis=(0, 2))

    return ratios | {
        "noise_over_satellite": estimate(root(ratio(without, signal))),
        "excesses": excesses,
        "rms_by_time": {
            "together": np.sqrt(by_time(together)),
            "noise alone": np.sqrt(by_time(noise)),
            "satellite alone": np.sqrt(by_time(satellite)),
            "sum of each alone": np.sqrt(by_time(noise + satellite.mean(axis=0))),
            "together − noise": np.sqrt(by_time(change.mean(axis=0, keepdims=True))),
        },
    }
