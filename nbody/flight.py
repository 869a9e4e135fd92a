"""Where the satellite is: on its given path, or moving under the forces on it."""

import numpy as np

from ..models.satellite import Satellite, motion_along
from ..support.numerics import Array
from .sources import SatelliteField


class Flight:
    """A satellite on its given path. A mirrored one has a second body at minus its position."""

    def __init__(self, satellite: Satellite, is_mixed: bool = False) -> None:
        self.satellite = satellite
        self.signs = np.array([[1.0], [-1.0]] if self.satellite.mirrored else [[1.0]])
        self.position, self.velocity = np.zeros(3), np.zeros(3)
        self._field = SatelliteField(self.signs * self.position, 0.0, satellite.scale, is_mixed)
        self._time: float | None = None

    def at(self, time: float) -> SatelliteField:
        """Its one field, which this brings to that time, and with it `position` and `velocity`."""
        if time != self._time:
            self._move_to(time)
            mass, self._time = self.satellite.growth(time)[0] / len(self.signs), time
            self._field.renew(self.signs * self.position, mass)
        return self._field

    def _move_to(self, time: float) -> None:
        self.position, self.velocity = motion_along(self.satellite.path, time)

    def state(self) -> dict[str, Array]:
        """What a checkpoint needs."""
        return {}

    def restore(self, state: dict[str, Array]) -> None:
        """The inverse of `state`."""


class LiveFlight(Flight):
    """A satellite that starts on its path, and is then moved by the leapfrog.

    It takes the shortest step of any particle, and is kicked back whenever it kicks one, so that
    momentum is conserved to round-off, always that of double precision. Between steps its velocity
    is half a step behind. The halves of a mirrored one stay opposite, move with the mean of their
    forces, and ignore each other.
    """

    def __init__(self, satellite: Satellite) -> None:
        super().__init__(satellite)
        self.position, self.velocity = motion_along(self.satellite.path, 0.0)

    def _move_to(self, time: float) -> None:
        pass

    def drift(self, duration: float) -> None:
        """Move in a straight line."""
        self.position, self._time = self.position + duration * self.velocity, None

    def state(self) -> dict[str, Array]:
        return {"position": self.position, "velocity": self.velocity}

    def restore(self, state: dict[str, Array]) -> None:
        self.position, self.velocity = state["position"], state["velocity"]
