"""Where the satellite is: on its given path, or moving under the forces on it."""

import numpy as np

from ..models.satellite import Satellite, motion_along
from ..support.numerics import Array
from .sources import SatelliteField


class Flight:
    """A satellite on its given path. A mirrored one has a second body at minus its position."""

    def __init__(self, satellite: Satellite, is_mixed: bool = False) -> None:
        self.satellite, self._is_mixed = satellite, is_mixed
        self.signs = np.array([[1.0], [-1.0]] if self.satellite.mirrored else [[1.0]])
        self.position, self.velocity = np.zeros(3), np.zeros(3)
        self._field: tuple[float, SatelliteField] | None = None

    def at(self, time: float) -> SatelliteField:
        """Its field. This also brings `position` and `velocity` to that time."""
        known = self._field
        if known is None or known[0] != time:
            self._move_to(time)
            mass = self.satellite.growth(time)[0] / len(self.signs)
            bodies = self.signs * self.position
            field = SatelliteField(bodies, mass, self.satellite.scale, self._is_mixed)
            known = self._field = time, field
        return known[1]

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
        self.position, self._field = self.position + duration * self.velocity, None

    def state(self) -> dict[str, Array]:
        return {"position": self.position, "velocity": self.velocity}

    def restore(self, state: dict[str, Array]) -> None:
        self.position, self.velocity = state["position"], state["velocity"]
