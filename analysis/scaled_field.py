"""A changing field in another program's units, with the derivatives that such programs ask for."""

import numpy as np
from numpy.typing import ArrayLike

from ..basis.series_field import SeriesField
from ..support.errors import warn
from ..support.numerics import Array

# An adaptive integrator looks past the last time that it is asked for, by up to this share.
_LOOK_AHEAD = 0.1
# The step of the central differences, over the distance from the origin.
_STEP = 2e-4
_FARTHEST = 1e30


class ScaledField:
    """`field` where one model unit of length and of time measure `length` and `time`.

    Points have the shape (N, 3), and `times` is one for all of them or one for each.
    """

    def __init__(self, field: SeriesField, length: float = 1.0, time: float = 1.0) -> None:
        self.field, self._length, self._time = field, length, time
        self._has_warned = False

    def evaluate(self, points: Array, times: ArrayLike) -> tuple[Array, Array]:
        """The gradient of the potential, shape (N, 3), and the potential, shape (N,)."""
        moments = np.broadcast_to(np.ravel(times) / self._time, len(points))
        places = np.clip(points / self._length, -_FARTHEST, _FARTHEST)
        accelerations, potentials = np.empty(points.shape), np.empty(len(points))
        for time in np.unique(moments):
            now = moments == time
            accelerations[now], potentials[now] = self.field.evaluate(places[now], self._held(time))
        speed = self._length / self._time
        return -accelerations * speed / self._time, potentials * speed**2

    def _held(self, time: float) -> float:
        start, end = self.field.start, self.field.end
        held = min(max(time, start), end)
        if not 1e-9 * (end - start) < abs(time - held) <= _LOOK_AHEAD * (end - start):
            return time
        if not self._has_warned:
            self._has_warned = True
            warn(
                f"the field is wanted just beyond its records, and is held at t = "
                f"{held * self._time:.6g}. That is harmless only if an integrator is looking ahead."
            )
        return held

    def hessian(self, points: Array, times: ArrayLike) -> Array:
        """The second derivatives of the potential, shape (N, 3, 3), by central differences."""
        distances = np.linalg.norm(points, axis=1, keepdims=True)
        steps = _STEP * np.maximum(distances, 0.01 * self._length)
        rows = [
            self.evaluate(points + steps * axis, times)[0]
            - self.evaluate(points - steps * axis, times)[0]
            for axis in np.eye(3)
        ]
        hessian = np.stack(rows, axis=1) / (2 * steps[..., None])
        return (hessian + hessian.swapaxes(1, 2)) / 2

    def is_axisymmetric(self) -> bool:
        """Whether the potential is the same all round the z axis, at every record."""
        ring = np.outer(np.geomspace(1e-3, 1e3, 13), np.exp(1j * np.array([0, 1, 2.5, 4]))).ravel()
        points = np.c_[ring.real, ring.imag, 0.3 * abs(ring)]
        start, end = self.field.start, self.field.end
        times = [series.times for series in self.field.components.values()]
        # The field's clock may have been shifted against that of its records.
        count = max(map(len, times), default=100) if end < np.inf else 0
        for time in np.linspace(start, end, count) if count else [0.0]:
            potentials = self.field.evaluate(points, time)[1].reshape(-1, 4)
            if not np.allclose(potentials, potentials[:, :1], rtol=1e-7, atol=0):
                return False
        return True
