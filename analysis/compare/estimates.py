"""Numbers fitted to time series, with uncertainties from the scatter among realizations."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from ...support.numerics import Array

CONFIDENCE = 0.95
# A lone realization is cut into so many stretches of time, which stand in for an ensemble.
STRETCHES = 4

# Takes the mean of the realizations, and a mask of the times to use.
Statistic = Callable[[Array, Array], float]


@dataclass(frozen=True)
class Estimate:
    """`error` is one standard deviation, itself estimated with `freedom` degrees of freedom."""

    value: float
    error: float
    freedom: float

    @property
    def margin(self) -> float:
        """The one-sided confidence limit, by Student's t."""
        return float(stdtrit(self.freedom, CONFIDENCE)) * self.error

    def widened(self, error: float) -> "Estimate":
        """With an independent, known error added. Welch's formula gives the degrees of freedom."""
        total = float(np.hypot(self.error, error))
        gain = min((total / self.error) ** 4, 1e6) if self.error > 0 else 1e6
        return replace(self, error=total, freedom=self.freedom * gain)


def jackknife(statistic: Statistic, samples: Array) -> Estimate:
    """`samples` has the shape (realizations, times, ...). Each realization is left out in turn."""
    count, steps = samples.shape[:2]
    mean, always = samples.mean(axis=0), np.ones(steps, bool)
    if count > 1:
        trials = [statistic((count * mean - sample) / (count - 1), always) for sample in samples]
    else:
        stretch = np.arange(steps) * STRETCHES // steps
        trials = [statistic(mean, stretch != index) for index in range(STRETCHES)]
    freedom = len(trials) - 1
    return Estimate(statistic(mean, always), float(np.sqrt(freedom * np.var(trials))), freedom)


def standard_error(samples: Array) -> Array:
    """Of the mean over the first axis; NaN for a lone realization."""
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    return np.std(samples, axis=0, ddof=1) / np.sqrt(len(samples))


def amplitude_ratio(found: Array, expected: Array) -> float:
    """The factor on `expected` that fits best. Noise in `found` does not bias it."""
    return float(np.vdot(expected, found).real / np.vdot(expected, expected).real)


def relative_residual(found: Array, expected: Array) -> float:
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def node_offset(found: Array, expected: Array) -> float:
    """The rms angle between complex heights, in degrees, weighted with |`expected`|²."""
    angles = np.angle(found * expected.conj(), deg=True)
    return float(np.sqrt(np.average(angles**2, weights=abs(expected) ** 2)))


def rate_of_change(clock: Array, values: Array) -> complex:
    """The slope of the straight line that fits best."""
    centered = clock - clock.mean()
    return complex(centered @ values / (centered @ centered))


def complex_frequency(times: Array, series: Array) -> complex:
    """Of the strongest pattern in `series` (times, coefficients), which goes as exp(−iωt)."""
    # Each time counts alike in choosing the pattern, or its last noise would pass for growth.
    sizes = np.linalg.norm(series, axis=1, keepdims=True)
    pattern = np.linalg.svd(series / sizes, full_matrices=False)[2][0]
    amplitude = series @ pattern.conj()
    phase = np.unwrap(np.angle(amplitude)) if np.iscomplexobj(series) else 0.0
    return 1j * rate_of_change(times, np.log(abs(amplitude)) + 1j * phase)
