"""Numbers fitted to time series."""

import numpy as np

from ...support.numerics import Array


def amplitude_ratio(found: Array, expected: Array) -> float:
    """The factor on `expected` that fits best. Noise in `found` does not bias it."""
    return float(np.vdot(expected, found).real / np.vdot(expected, expected).real)


def relative_residual(found: Array, expected: Array) -> float:
    """The norm of the difference, over that of `expected`."""
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def node_offset(found: Array, expected: Array) -> float:
    """The rms angle between complex heights, in degrees, weighted with |`expected`|²."""
    angles = np.angle(found * expected.conj(), deg=True)
    return float(np.sqrt(np.average(angles**2, weights=abs(expected) ** 2)))


def rate_of_change(clock: Array, values: Array) -> complex:
    """The slope of the straight line that fits best."""
    centered = clock - clock.mean()
    return complex(centered @ values / (centered @ centered))


def complex_frequency(times: Array, series: Array, used: Array | slice = slice(None)) -> complex:
    """Of the strongest pattern in `series` (times, coefficients), which goes as exp(−iωt).

    Only the `used` times are fitted, but the phase is followed through all of them.
    """
    # Each time counts alike in choosing the pattern, or its last noise would pass for growth.
    sizes = np.linalg.norm(series, axis=1, keepdims=True)
    pattern = np.linalg.svd(series / sizes, full_matrices=False)[2][0]
    amplitude = series @ pattern.conj()
    phase = np.unwrap(np.angle(amplitude)) if np.iscomplexobj(series) else 0.0
    return 1j * rate_of_change(times[used], (np.log(abs(amplitude)) + 1j * phase)[used])
