"""The budget: what has come into the galaxy from outside, and what moves a live satellite.

Rates are known whenever particles are kicked, and are added up with the weights of those kicks.
Fields that never change, and pairs that pull on each other, do no work: their energy is counted
instead, so the leapfrog's error in them shows. The satellite's work is Σ m ∂Φ/∂t, in which that
error shows too. For any other changing field the work is Σ m v·a, which holds by construction.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..basis.program import Columns
from ..ics.component import SATELLITE
from ..support.numerics import Array
from .centers import FreeCenter
from .flight import Flight, LiveFlight
from .sources import Sources
from .wiring import Role, Wiring

# The sums of all ranks from one pass: the component's name, its level, and the sums themselves.
Pass = tuple[str, int, Columns]
POWER, FORCE, TORQUE = 0, slice(1, 4), slice(4, 7)
_OUTSIDE = 7
# A component's name, the share of a step that its pass takes, and its pull on the satellite.
_Pull = tuple[str, float, Array]


class Moment(NamedTuple):
    """The budget's `totals` and `rates` at one time, and the satellite's motion then."""

    totals: list[float]
    rates: list[float]
    velocity: Array
    acceleration: Array


class Budget:
    """`totals` are the work, impulse and angular impulse, and then each disk's false spin.

    Like the velocities, they are half a step behind. Only a step commits a moment, so that output
    changes no bit of them.
    """

    def __init__(self, wiring: Wiring, sources: Sources, flight: Flight | None) -> None:
        self._wiring, self._sources, self._flight = wiring, sources, flight
        self.spins = {
            name: slice(_OUTSIDE + 3 * index, _OUTSIDE + 3 * index + 3)
            for index, name in enumerate(wiring.own_terms)
        }
        self.totals, self._behind = [0.0] * (_OUTSIDE + 3 * len(self.spins)), 0.0
        self._rest = np.zeros(3)

    def reckon(
        self, passes: Sequence[Pass], bodies: Mapping[str, FreeCenter] | None = None
    ) -> Moment:
        """At the time of these passes. The free `bodies` are given at the ends of a whole step."""
        # In plain floats, which are several times as fast as short arrays.
        rates, pulls = [0.0] * len(self.totals), []
        for name, level, sums in passes:
            share = 0.5**level
            if "outside" in sums:
                _add_from(0, rates, sums["outside"].tolist(), share)
            if "own" in sums:
                torque = torque_about(self._sources.frames[name].center, sums["own"])
                _add_from(self.spins[name].start, rates, torque.tolist(), share)
            if "pull" in sums:
                pulls.append((name, share, sums["pull"]))
        for name, body in (bodies or {}).items():
            force = self._wiring.bodies[name].mass * body.acceleration
            _add(rates, float(body.driving_force @ body.velocity), force, body.position)
        velocity = acceleration = self._rest
        if isinstance(flight := self._flight, LiveFlight):
            velocity, acceleration = self._fly(flight, pulls, rates, bodies is not None)
        elif flight:
            flight.at(self._sources.time)
            velocity = flight.velocity
        if flight:
            self._add_satellites_work(flight, velocity, pulls, rates)
        totals = self.totals.copy()
        _add_from(0, totals, rates, self._behind)
        return Moment(totals, rates, velocity, acceleration)

    def commit(self, moment: Moment, duration: float) -> None:
        """Go on from this moment for half of a step of that `duration`."""
        self._behind = duration / 2
        self.totals = moment.totals.copy()
        _add_from(0, self.totals, moment.rates, self._behind)
        if isinstance(self._flight, LiveFlight):
            self._flight.velocity = moment.velocity + self._behind * moment.acceleration

    def _add_satellites_work(
        self, flight: Flight, velocity: Array, pulls: list[_Pull], rates: list[float]
    ) -> None:
        """On the particles. A δf sphere has counted it already, with its other disturbances."""
        mass, growth = flight.satellite.growth(self._sources.time)
        vx, vy, vz = velocity.tolist()
        for name, share, pull in pulls:
            if name in self._wiring.delta_f:
                continue
            # A mirrored satellite's second body has the opposite position and velocity.
            (ax, ay, az, depth), *mirror = pull.tolist()
            bx, by, bz, more = mirror[0] if mirror else (0.0, 0.0, 0.0, 0.0)
            odd = x, y, z = mass * (bx - ax), mass * (by - ay), mass * (bz - az)
            work = x * vx + y * vy + z * vz + growth * (depth + more)
            force = -mass * (ax + bx), -mass * (ay + by), -mass * (az + bz)
            torque = _cross(flight.position.tolist(), odd)
            _add_from(0, rates, (work, *force, *torque), share / len(pull))

    def _fly(
        self, flight: LiveFlight, pulls: list[_Pull], rates: list[float], is_whole: bool
    ) -> tuple[Array, Array]:
        """A live satellite's velocity and acceleration, and its side of the budget.

        Where particles pull it, what it gains cancels what they are given.
        """
        wiring, signs = self._wiring, flight.signs
        driving, static, depth = np.zeros(3), np.zeros(3), 0.0
        for name, share, pull in pulls:
            if name in wiring.satellite_partners:
                driving += signs[:, 0] @ pull[:, :3] * (share / len(signs))
        for role, _, pull, potential in self.fields_on_satellite() if is_whole else ():
            if role == "static":
                static, depth = static + pull, depth + potential
            else:
                driving += pull
        acceleration = driving + static
        velocity = flight.velocity + self._behind * acceleration
        mass, growth = flight.satellite.growth(self._sources.time)
        growth *= is_whole
        work = mass * (driving @ velocity) + growth * (velocity @ velocity / 2 + depth)
        force = mass * acceleration + growth * velocity
        _add(rates, float(work), force, flight.position)
        if flight.satellite.mirrored:
            _add_from(FORCE.start, rates, force.tolist(), -1.0)
        return velocity, acceleration

    def fields_on_satellite(self) -> list[tuple[Role, float, Array, float]]:
        """The role, energy share, acceleration and potential of each field on a live one."""
        wiring, flight, found = self._wiring, self._flight, []
        assert flight is not None
        signs = flight.signs
        for term, role in zip(wiring.terms[SATELLITE], wiring.roles[SATELLITE], strict=True):
            field, frame = self._sources.placed(term)
            pulls, potentials = np.zeros((len(signs), 3)), np.zeros(len(signs))
            field.add_in(frame, signs * flight.position, pulls, potentials)
            weight = wiring.smooth_shares.get(term.source, 1.0) / len(signs)
            pull, potential = weight * signs[:, 0] @ pulls, weight * float(potentials.sum())
            found.append((role, wiring.energy_share(SATELLITE, term), pull, potential))
        return found

    def state(self) -> dict[str, Array]:
        """What a checkpoint needs."""
        return {"totals": np.array(self.totals), "behind": np.array(self._behind)}

    def restore(self, state: dict[str, Array]) -> None:
        """The inverse of `state`. The budget of a checkpoint that has none starts there."""
        if state:
            self.totals, self._behind = state["totals"].tolist(), float(state["behind"])


def torque_about(center: Array, push: Array) -> Array:
    """From `push`, which holds a force and then its torque about the origin."""
    return push[3:] - _cross(center.tolist(), push[:3].tolist())


def _add(rates: list[float], power: float, force: Array, place: Array) -> None:
    _add_from(0, rates, [power, *force.tolist(), *_cross(place.tolist(), force.tolist())], 1.0)


def _add_from(first: int, sums: list[float], values: Sequence[float], factor: float) -> None:
    for place, value in enumerate(values, first):
        sums[place] += factor * value


def _cross(left: Sequence[float], right: Sequence[float]) -> tuple[float, float, float]:
    (a, b, c), (x, y, z) = left, right
    return b * z - c * y, c * x - a * z, a * y - b * x
