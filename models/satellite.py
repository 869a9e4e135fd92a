"""The satellite: a point or Plummer mass, and the orbit that it is given."""

import cmath
import math
from bisect import bisect
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from ..support.errors import InputError, require_positive
from ..support.numerics import Array, floats, gauss_rule
from .orbits import Orbits
from .potential import RadialPotential
from .recipes import Remembering
from .units import Angle, Length, Mass, Time


class SatellitePath(Protocol):
    """`rotation` takes the plane of the path, in which the wake is drawn, to the disk's frame."""

    rotation: Array

    def position(self, time: ArrayLike) -> Array:
        """Shape (..., 3), in the disk's frame."""


def motion_along(path: SatellitePath, time: float) -> tuple[Array, Array]:
    """The position and the velocity at one time. No time outside 0 to `time` is needed but at 0."""
    if type(path) is SatelliteOrbit:
        return path._motion(time)
    interval = -1e-6 * time if time else _first_interval(path)
    here, near, far = path.position(time + interval * np.arange(3.0))
    return here, (4 * (near - here) - (far - here)) / (2 * interval)


def _first_interval(path: SatellitePath) -> float:
    """A time in which the satellite moves by about 10⁻⁶ of its distance, whatever the units."""
    start, interval = path.position(0.0), 1e-30
    with suppress(InputError):  # a table may end before a satellite at rest has moved
        while interval < 1e30 and abs(path.position(20 * interval) - start).max() <= (
            1e-5 * abs(start).max()
        ):
            interval *= 10
    return interval


class SatelliteOrbit(Remembering):
    """A rosette that is at pericenter at t = 0.

    In its own plane the pericenter is on the x axis and the motion is counter-clockwise.
    `rotation` = Rz(node) Rx(inclination) Rz(argument) takes that plane to the disk's frame.
    With `reverse` the satellite runs through the same pericenter and plane the other way.
    """

    def __init__(
        self,
        potential: RadialPotential,
        pericenter: Length,
        apocenter: Length,
        inclination: Angle = 0.0,
        node: Angle = 0.0,
        argument: Angle = 0.0,
        reverse: bool = False,
    ) -> None:
        require_positive(pericenter=pericenter, apocenter=apocenter)
        if apocenter < pericenter:
            raise InputError(
                f"apocenter ({apocenter}) must not be below pericenter ({pericenter})."
            )
        self.potential, self.pericenter, self.apocenter = potential, pericenter, apocenter
        turn = Rotation.from_euler("ZXZ", [node, inclination, argument], degrees=True)
        self.rotation: Array = turn.as_matrix() * ([1, -1, -1] if reverse else 1)

        orbit = Orbits(potential, pericenter, apocenter)
        anomaly = np.pi * (1 - np.cos(np.linspace(0, np.pi, 2001)))  # crowded at the pericenters
        nodes, weights = gauss_rule(anomaly, 4)
        with np.errstate(invalid="ignore", divide="ignore"):  # refused below
            dt = orbit.time_per_anomaly(nodes) * weights
            d_azimuth = orbit.angular_momentum / orbit.radius(nodes) ** 2 * dt
        time, azimuth = (np.r_[0, np.cumsum(steps)[3::4]] for steps in (dt, d_azimuth))
        if not np.isfinite(time[-1]):
            raise InputError("no orbit in this potential has that pericenter and apocenter.")
        self.radial_period = float(time[-1])
        self.radial_frequency = 2 * np.pi / self.radial_period
        self.azimuthal_frequency = float(azimuth[-1]) / self.radial_period
        r = orbit.radius(anomaly)
        self._radius = CubicHermiteSpline(time, r, orbit.radial_velocity(anomaly))
        self._azimuth = CubicHermiteSpline(time, azimuth, orbit.angular_momentum / r**2)
        self._knots, self._axes = time[:-1].tolist(), self.rotation[:, :2].tolist()
        self._cubics = np.concatenate([self._radius.c, self._azimuth.c]).T.copy()

    def _motion(self, time: float) -> tuple[Array, Array]:
        """The position and the velocity, from the same splines. SciPy's calls would slow a step."""
        periods, rest = divmod(time, self.radial_period)
        cell = bisect(self._knots, rest) - 1
        t, (a, b, c, d, e, f, g, h) = rest - self._knots[cell], self._cubics[cell].tolist()
        r, outward = ((a * t + b) * t + c) * t + d, (3 * a * t + 2 * b) * t + c
        azimuth, turning = ((e * t + f) * t + g) * t + h, (3 * e * t + 2 * f) * t + g
        heading = cmath.rect(1, azimuth + periods * self.radial_period * self.azimuthal_frequency)
        x, v = r * heading, complex(outward, r * turning) * heading
        return (
            np.array([x.real * first + x.imag * second for first, second in self._axes]),
            np.array([v.real * first + v.imag * second for first, second in self._axes]),
        )

    def polar(self, time: ArrayLike) -> tuple[Array, Array]:
        """Radius and azimuth in the orbit's plane."""
        periods, rest = np.divmod(floats(time), self.radial_period)
        advance = periods * self.radial_period * self.azimuthal_frequency
        return self._radius(rest), self._azimuth(rest) + advance

    def position(self, time: ArrayLike) -> Array:
        """Shape (..., 3), in the disk's frame."""
        r, azimuth = self.polar(time)
        return np.stack([r * np.cos(azimuth), r * np.sin(azimuth)], -1) @ self.rotation[:, :2].T


@dataclass(frozen=True)
class Satellite:
    """`mass` is the total; a mirrored satellite has half of it at x(t) and half at −x(t).

    `scale` is the Plummer radius, zero for a point. The mass grows as sin²(πt / 2 ramp_time).
    In a simulation, a `live` satellite only starts on its `path`, and then moves under the forces
    on it.
    """

    mass: Mass
    path: SatellitePath
    scale: Length = 0.0
    mirrored: bool = False
    ramp_time: Time = 0.0
    live: bool = False

    def softened_for(self, step: float) -> "Satellite":
        """The satellite with a core that this time step can resolve, (4 m step²)^⅓ or more.

        A single near miss of a true point mass can fling a particle out with more energy than the
        whole wake holds.
        """
        body_mass = abs(self.mass) / (1 + self.mirrored)
        return replace(self, scale=max(self.scale, (4 * body_mass * step**2) ** (1 / 3)))

    def mass_at(self, time: ArrayLike) -> Array:
        """The total mass, with the shape of `time`."""
        if self.ramp_time == 0:
            return np.full(np.shape(time), self.mass)
        return self.mass * np.sin(np.pi / 2 * np.clip(floats(time) / self.ramp_time, 0, 1)) ** 2

    def growth(self, time: float) -> tuple[float, float]:
        """The total mass at one time, and the rate at which it grows."""
        if time >= self.ramp_time or self.ramp_time == 0:
            return self.mass, 0.0
        rate = math.pi / 2 / self.ramp_time
        phase = rate * max(time, 0.0)
        return self.mass * math.sin(phase) ** 2, self.mass * rate * math.sin(2 * phase)

    def bodies(self, time: float) -> tuple[Array, float]:
        """The positions of its one or two bodies, and the mass of each."""
        position = self.path.position(time)
        positions = np.array([position, -position] if self.mirrored else [position])
        return positions, float(self.mass_at(time)) / len(positions)
