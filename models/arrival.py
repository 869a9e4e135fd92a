"""The path of a satellite that is given by where it is at one time, such as today."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from ..support.errors import InputError
from ..support.numerics import Array, floats
from .paths import TabulatedPath
from .potential import RadialPotential

# Rows of the table in each of the integrator's steps.
_ROWS_PER_STEP = 16


class Arrival(TabulatedPath):
    """The orbit in `potential` that has this position and velocity at `time`, from 0 to `end`.

    Both have the shape (3,), are in model units, and are relative to the host's center. A live
    satellite does not keep to this orbit: `halowake run` finds the start from which it arrives.
    """

    def __init__(
        self,
        potential: RadialPotential,
        position: ArrayLike,
        velocity: ArrayLike,
        time: float,
        end: float | None = None,
    ) -> None:
        self.time, self.target = time, np.r_[floats(position), floats(velocity)]
        if not (distance := float(np.linalg.norm(self.target[:3]))):
            raise InputError("the position is the host's center. Give the satellite a distance.")
        speed = float(np.linalg.norm(self.target[3:]) + potential.circular_speed(distance))
        # A margin keeps the ends of the spline, where it is least exact, out of the run.
        margin = 0.1 * distance / speed

        def motion(_: float, state: Array) -> Array:
            r = np.linalg.norm(state[:3])
            return np.r_[state[3:], potential.force(r) / r * state[:3]]

        times, positions = [], []
        for last in (-margin, max(time, end or 0.0) + margin):
            accuracy = {"rtol": 1e-10, "atol": 1e-12 * np.repeat([distance, speed], 3)}
            found = solve_ivp(
                motion, (time, last), self.target, "DOP853", dense_output=True, **accuracy
            )
            if not found.success:
                raise InputError("the orbit runs through the host's center. Change the velocity.")
            rows = np.arange(_ROWS_PER_STEP * (len(found.t) - 1) + 1) / _ROWS_PER_STEP
            times.append(np.interp(rows, np.arange(len(found.t)), found.t))
            positions.append(found.sol(times[-1])[:3].T)
        super().__init__(
            np.r_[times[0][:0:-1], times[1]], np.concatenate([positions[0][:0:-1], positions[1]])
        )


class Launch:
    """Just a start, for a live satellite. `rotation` is that of the plane in which it is drawn."""

    def __init__(self, start: Array, rotation: Array) -> None:
        self.start, self.rotation = start, rotation

    def position(self, time: ArrayLike) -> Array:
        """Shape (..., 3), along a straight line."""
        return self.start[:3] + floats(time)[..., None] * self.start[3:]
