"""Series of coefficients as a gravitational field at any place and time."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, make_interp_spline

from ..models.units import Units
from ..support.errors import InputError
from ..support.numerics import Array, floats
from .base import ChangingField, CompiledField, Field, Frame, Placed
from .program import Program
from .series import CoefficientSeries

# A sum of steps may overshoot the last record by its rounding error.
_SLACK = 1e-9


class SeriesField:
    """The summed field of `components`, with cubic splines through their coefficients and frames.

    It is defined from `start` to `end`, the span of the components' common `times`. A series of one
    record holds for all time. Any `others` are added as they are.
    """

    def __init__(
        self,
        components: Mapping[str, CoefficientSeries],
        units: Units | None = None,
        others: Sequence[ChangingField] = (),
        times: Array | None = None,
    ) -> None:
        self.components, self.units = dict(components), units
        times = next(iter(components.values())).times if times is None else times
        if not len(times) or not (np.diff(times) > 0).all():
            raise InputError("a field needs one or more records, in the order of their times.")
        self.start, self.end = map(float, times[[0, -1]] if len(times) > 1 else (-np.inf, np.inf))
        self._parts = [*map(_Expansion, components.values()), *others]
        self._clock = 0.0
        self._latest: tuple[float, Field] | None = None

    def starting_at(self, time: float | None = None) -> "SeriesField":
        """The same field on a clock that shows 0 at `time`, by default at `start`."""
        shift = time if time is not None else self.start if np.isfinite(self.start) else 0.0
        self.require_times(shift, shift)
        shifted = copy(self)
        shifted.start, shifted.end = self.start - shift, self.end - shift
        shifted._clock, shifted._latest = self._clock + shift, None
        return shifted

    def require_times(self, first: float, last: float) -> None:
        """Raise an InputError unless the field is defined from `first` to `last`."""
        slack = _SLACK * (self.end - self.start)
        for time in (first, last):
            if not self.start - slack <= time <= self.end + slack:
                clock = f" on a clock that starts at their t = {self._clock:g}" * bool(self._clock)
                raise InputError(
                    f"the coefficients reach from t = {self.start:.6g} to {self.end:.6g}{clock}, "
                    f"and the field is wanted at t = {time:.6g}. Keep within them, or record more."
                )

    def at(self, time: float) -> Field:
        """The field at one time, in the simulation's frame."""
        time = float(floats(time))
        self.require_times(time, time)
        latest, moment = self._latest, time + self._clock if self.end < np.inf else 0.0
        if latest is None or latest[0] != moment:
            latest = self._latest = moment, _Sum([part.at(moment) for part in self._parts])
        return latest[1]

    def evaluate(self, positions: ArrayLike, time: float = 0.0) -> tuple[Array, Array]:
        """Accelerations, shape (N, 3), and potentials, shape (N,)."""
        return self.at(time).evaluate(positions)


class MovingBody:
    """A field of fixed shape, whose center passes through `centers` at `times`."""

    def __init__(self, field: Field, times: Array, centers: Array) -> None:
        self._field, self._centers = field, _spline(times, centers)

    def at(self, time: float) -> Field:
        return Placed(self._field, Frame(self._centers(time)))


class _Expansion:
    def __init__(self, series: CoefficientSeries) -> None:
        self._basis = series.basis
        self._coefficients = _spline(series.times, series.coefficients)
        self._centers = _spline(series.times, series.centers)
        rotations = series.rotations
        self._rotations = None if rotations is None else _spline(series.times, rotations)

    def at(self, time: float) -> Field:
        rotation = None
        if self._rotations is not None:
            # The nearest true rotation to the interpolated matrix.
            left, _, right = np.linalg.svd(self._rotations(time))
            rotation = left @ right
        frame = Frame(self._centers(time), rotation)
        return Placed(self._basis.field(self._coefficients(time)), frame)


def _spline(times: Array, values: Array) -> BSpline:
    if not np.isfinite(values).all():
        raise InputError(
            "a coefficient, a center or a rotation is NaN or infinite, so there is no field."
        )
    if len(times) == 1:
        return BSpline([0.0, 1.0], values, 0)
    return make_interp_spline(times, values, k=min(3, len(times) - 1))


class _Sum(CompiledField):
    def __init__(self, fields: Sequence[Field]) -> None:
        self._fields = fields

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        for field in self._fields:
            field.add_stages(program, frame, factor)
