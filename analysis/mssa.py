"""Multichannel singular spectrum analysis: a series as a sum of patterns in channel and time.

Lagged copies of all channels form one trajectory matrix. Its singular vectors are the patterns,
and averaging along its antidiagonals turns any of them back into a series. An oscillation gives a
pair of nearly equal singular values, while noise spreads over many.
"""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..support.errors import InputError
from ..support.numerics import Array


class SingularSpectrum:
    """Of a real `series` at even times, with the shape (times, ...): the other axes are channels.

    `window` is the number of lags, by default half of the times. `powers` are the patterns' shares
    of the mean square, summed over channels, largest first. The channels are neither centered nor
    scaled, so coefficients keep their weights in the energy; leave out the monopole or its mean.
    """

    def __init__(self, series: ArrayLike, window: int | None = None) -> None:
        values = np.asarray(series)
        if values.ndim == 0 or len(values) < 3 or values.size == 0:
            raise InputError("series needs 3 or more times along its first axis, and a channel.")
        if np.iscomplexobj(values) or not np.isfinite(values).all():
            raise InputError("series must be real and finite. Give a complex one as two channels.")
        self._shape, times = values.shape, len(values)
        self.window = max(times // 2, 2) if window is None else window
        if not 2 <= self.window < times:
            raise InputError(f"window must be from 2 to {times - 1}, not {window}.")
        lagged = sliding_window_view(values.reshape(times, -1).astype(float), self.window, axis=0)
        self._trajectory = lagged.reshape(len(lagged), -1)
        # There are far fewer times than channels × lags, so this is the small eigenproblem.
        squares, vectors = np.linalg.eigh(self._trajectory @ self._trajectory.T)
        rank = min(self._trajectory.shape)
        self.powers: Array = np.maximum(squares[::-1][:rank], 0) / (len(lagged) * self.window)
        self._courses = vectors[:, ::-1][:, :rank]

    def reconstruct(self, patterns: Iterable[int]) -> Array:
        """The part of the series that these patterns hold. All of them give the whole series."""
        courses = self._courses[:, sorted(set(patterns))]
        lagged = (courses @ (courses.T @ self._trajectory)).reshape(len(courses), -1, self.window)
        total = np.zeros((self._shape[0], lagged.shape[1]))
        for lag in range(self.window):
            total[lag : lag + len(courses)] += lagged[:, :, lag]
        counts = np.convolve(np.ones(len(courses)), np.ones(self.window))
        return (total / counts[:, None]).reshape(self._shape)

    def frequency(self, pattern: int, step: float = 1.0) -> float:
        """The angular frequency at which a pattern is strongest, for times `step` apart."""
        length = 32 * self._shape[0]
        series = self.reconstruct([pattern]).reshape(self._shape[0], -1)
        tapered = series * np.hanning(len(series))[:, None]
        powers = (abs(np.fft.rfft(tapered, length, axis=0)) ** 2).sum(axis=1)
        return float(2 * np.pi * np.fft.rfftfreq(length, step)[powers.argmax()])
