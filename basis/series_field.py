"""Series of coefficients as a gravitational field at any place and time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, make_interp_spline

from ..models.units import Units
from ..support.errors import InputError
from ..support.numerics import Array
from .base import Field
from .series import CoefficientSeries

# A sum of steps may overshoot the last record by its rounding error.
_SLACK = 1e-9


class SeriesField:
    """The summed field of `components`, with cubic splines through their coefficients and centers.

    It is defined from `start` to `end`. A series of one record holds for all time.
    """

    def __init__(
        self, components: Mapping[str, CoefficientSeries], units: Units | None = None
    ) -> None:
        self.components, self.units = dict(components), units
        spans = [series.times[[0, -1]] for series in components.values() if len(series.times) > 1]
        self.start = float(max((span[0] for span in spans), default=-np.inf))
        self.end = float(min((span[1] for span in spans), default=np.inf))
        self._splines = [
            [_spline(series.times, values) for values in (series.coefficients, series.centers)]
            for series in components.values()
        ]
        self._latest: tuple[float, Field] | None = None

    def starting_at(self, time: float | None = None) -> "SeriesField":
        """The same field on a clock that shows 0 at `time`, by default at `start`."""
        shift = time if time is not None else self.start if np.isfinite(self.start) else 0.0
        self.require_times(shift, shift)
        shifted = {name: replace(s, times=s.times - shift) for name, s in self.components.items()}
        return SeriesField(shifted, self.units)

    def require_times(self, first: float, last: float) -> None:
        slack = _SLACK * max(abs(self.start), abs(self.end))
        for time in (first, last):
            if not self.start - slack <= time <= self.end + slack:
                raise InputError(
                    f"the coefficients reach from t = {self.start:.6g} to {self.end:.6g}, and the "
                    f"field is wanted at t = {time:.6g}. Keep within them, or record more."
                )

    def at(self, time: float) -> Field:
        latest = self._latest
        moment = float(time) if np.isfinite(self.end) else 0.0
        if latest is None or latest[0] != moment:
            self.require_times(time, time)
            placed = [
                (series.basis.field(coefficients(moment)), centers(moment))
                for series, (coefficients, centers) in zip(
                    self.components.values(), self._splines, strict=True
                )
            ]
            latest = self._latest = moment, _Sum(placed)
        return latest[1]

    def evaluate(self, positions: ArrayLike, time: float = 0.0) -> tuple[Array, Array]:
        """Accelerations, shape (N, 3), and potentials, shape (N,)."""
        return self.at(time).evaluate(positions)


def _spline(times: Array, values: Array) -> BSpline:
    if len(times) == 1:
        return BSpline([0.0, 1.0], values, 0)
    return make_interp_spline(times, values, k=min(3, len(times) - 1))


class _Sum(Field):
    def __init__(self, placed: Sequence[tuple[Field, Array]]) -> None:
        self._placed = placed

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        for field, own_center in self._placed:
            field.add_to(center + own_center, positions, accelerations, potentials)
