"""A simulated satellite: its path, its bound mass, and whether its friction has converged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import make_interp_spline

from ..models.arrival import Arrival
from ..nbody.aiming import relative_miss
from ..nbody.records import satellite_motion
from ..support.errors import warn
from ..support.numerics import Array

if TYPE_CHECKING:
    from .results import SimulationResults

# Friction is judged once the host has taken this share of the orbit's angular momentum.
_NOTICEABLE_LOSS = 0.03
# Of the distance and of the speed. For the LMC it is 0.8 kpc and 5 km/s.
_TOLERATED_MISS = 0.016


class Friction:
    """The torques between a component and its host, added up as the records come in.

    The host feels the satellite's own basis, which resolves the satellite. The satellite feels the
    host's basis, which may not resolve the wake. So it loses less than the host gains.
    """

    def __init__(self, name: str) -> None:
        self._prefix = f"components/{name}/"
        self._last: tuple[float, Array] | None = None
        self._impulses, self._orbit = np.zeros((2, 3)), np.zeros(3)

    def add(self, time: float, records: Mapping[str, Array]) -> None:
        """Take in the records of one time."""
        arm, torque, reaction, mass, velocity = (
            records[self._prefix + key]
            for key in ("separation", "torque", "reaction", "bound_mass", "core_velocity")
        )
        torques = np.array([torque, -reaction])
        if self._last is None:
            self._orbit = mass * np.cross(arm, velocity)
        else:
            self._impulses += (time - self._last[0]) * (torques + self._last[1]) / 2
        self._last = time, torques

    @property
    def is_measured(self) -> bool:
        """Whether the host has taken enough angular momentum for `felt_share` to mean anything."""
        return bool(-self._impulses[1] @ self._orbit > _NOTICEABLE_LOSS * self._orbit @ self._orbit)

    @property
    def felt_share(self) -> float:
        """The angular momentum that the satellite has lost, over what its host has gained."""
        felt, given = self._impulses @ self._orbit
        return float(felt / given)


def companion_summary(results: "SimulationResults", name: str) -> dict[str, Any]:
    """For a component that is a satellite. It is empty for any other."""
    records = results.stored.records
    if (mass := records.get(f"components/{name}/bound_mass")) is None:
        return {}
    found: dict[str, Any] = {
        "bound_mass": {"first": mass[0], "last": mass[-1], "share": mass[-1] / (mass[0] or np.nan)}
    }
    if f"components/{name}/reaction" in records:
        friction = Friction(name)
        for time, row in results.stored.rows():
            friction.add(time, row)
        found["felt_share_of_friction"] = friction.felt_share if friction.is_measured else None
    return found


def satellite_summary(results: "SimulationResults") -> dict[str, Any]:
    """The ends of the path in satellite.csv, and its least distance from the origin."""
    if (motion := satellite_motion(results.stored.records)) is None:
        return {}
    positions, velocities = motion
    ends = {"first": 0, "last": -1}
    found = {key: {"position": positions[i], "velocity": velocities[i]} for key, i in ends.items()}
    return {**found, "nearest": np.linalg.norm(positions, axis=1).min()}


def arrival_summary(results: "SimulationResults", arrival: Arrival, host: str) -> dict[str, Any]:
    """How near a live satellite came to its place today. It warns of a wide miss."""
    records, times = results.stored.records, results.times
    motion = satellite_motion(records)
    if motion is None or not times[0] < arrival.time <= times[-1] * (1 + 1e-12):
        return {}
    center = records[f"components/{host}/center"]
    recoil = records.get(f"components/{host}/center_velocity", 0 * center)
    relative = np.hstack([motion[0] - center, motion[1] - recoil])
    found = make_interp_spline(times, relative, k=min(3, len(times) - 1))(arrival.time)
    if (miss := relative_miss(arrival.target, found)) > _TOLERATED_MISS:
        warn(
            f"satellite.today: the satellite misses its position or its velocity by {miss:.1%}. "
            "The runs that found its start had other shot noise, so give the host more particles."
        )
    distance, speed = np.linalg.norm((found - arrival.target).reshape(2, 3), axis=1)
    today = {"time": arrival.time, "host": host, "position": found[:3], "velocity": found[3:]}
    return {"today": today | {"position_miss": distance, "velocity_miss": speed}}
