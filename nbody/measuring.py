"""Put a measurement together from the sums of a measured pass."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..basis.base import Frame
from ..basis.program import Columns
from ..ics.component import SATELLITE
from ..support.numerics import Array
from .budget import FORCE, POWER, TORQUE, Budget, Moment, Pass, torque_about
from .centers import Centers, FreeCenter
from .diagnostics import Bulk, Inflow, Measurement
from .flight import Flight, LiveFlight
from .wiring import Wiring


class Measurer:
    """The work from outside includes the change of the energy that driving fields hold.

    `first_driven` is that energy at the first measurement, which is that of t = 0.
    """

    def __init__(
        self, wiring: Wiring, budget: Budget, flight: Flight | None, centers: Centers
    ) -> None:
        self._centers = centers
        self._wiring, self._budget, self._flight = wiring, budget, flight
        is_driven = wiring.delta_f or any("driving" in roles for roles in wiring.roles.values())
        self.first_driven: float | None = None if is_driven else 0.0

    def measure(
        self,
        time: float,
        passes: Sequence[Pass],
        moment: Moment,
        coefficients: dict[str, Array],
        frames: Mapping[str, Frame],
        bodies: Mapping[str, FreeCenter],
    ) -> Measurement:
        """`passes` must cover every level of every component."""
        wiring, totals = self._wiring, totals_of(passes)
        bulk, driven = {}, 0.0
        for name, sums in totals.items():
            shares = np.array([wiring.energy_share(name, term) for term in wiring.terms[name]])
            energies = shares * sums["energies"]
            bulk[name] = Bulk.from_sums(sums["bulk"], float(energies.sum()))
            if name in wiring.delta_f:
                driven += energies.sum() - sums["equilibrium"][0]
            else:
                driven += energies[[role == "driving" for role in wiring.roles[name]]].sum()
        for name, body in bodies.items():
            mass = wiring.bodies[name].mass
            bulk[name] = Bulk.of_point(mass, body.position, body.velocity, body.potential_energy)
            driven += body.driven_energy
        if isinstance(self._flight, LiveFlight):
            bulk[SATELLITE], more = self._live_satellite(self._flight, time, moment.velocity)
            driven += more
        if self.first_driven is None:
            self.first_driven = float(driven)
        work = float(moment.totals[POWER] + driven - self.first_driven)
        extras = self._disk_records(totals, moment, bulk, frames)
        extras |= self._satellite_records(time, totals, moment)
        for name, leader in wiring.leaders.items():
            if leader is not None:
                center = bodies.get(leader) or self._centers[name]
                extras[f"components/{name}/center_velocity"] = center.velocity
        return Measurement(
            time,
            coefficients,
            {name: frame.center for name, frame in frames.items()},
            bulk,
            {name: totals[name]["rings"] for name in wiring.disk_radii},
            extras,
            {name: f.rotation for name, f in frames.items() if f.rotation is not None},
            Inflow(work, np.array(moment.totals[FORCE]), np.array(moment.totals[TORQUE])),
            self._pushes(totals),
        )

    def _live_satellite(self, flight: Flight, time: float, velocity: Array) -> tuple[Bulk, float]:
        """Its bulk, and the part of its energy that driving fields hold."""
        mass, fields = flight.satellite.growth(time)[0], self._budget.fields_on_satellite()
        energy = mass * sum(share * potential for _, share, _, potential in fields)
        static = mass * sum(potential for role, _, _, potential in fields if role == "static")
        mirrored = flight.satellite.mirrored
        return Bulk.of_point(mass, flight.position, velocity, energy, mirrored), energy - static

    def _pushes(self, totals: Mapping[str, Columns]) -> dict[tuple[str, str], Array]:
        pushes: dict[tuple[str, str], Array] = {}
        for name, sums in totals.items():
            each = np.diff(sums["pushes"], axis=0, prepend=0.0)
            for term, push in zip(self._wiring.terms[name], each, strict=True):
                pushes[name, term.source] = pushes.get((name, term.source), 0.0) + push
        return pushes

    def _disk_records(
        self,
        totals: Mapping[str, Columns],
        moment: Moment,
        bulk: Mapping[str, Bulk],
        frames: Mapping[str, Frame],
    ) -> dict[str, Array]:
        records = {}
        for name in self._wiring.disk_radii:
            records[f"components/{name}/waves"] = totals[name]["waves"]
            records[f"components/{name}/spin"] = bulk[name].spin
        for name, place in self._budget.spins.items():
            torque = torque_about(frames[name].center, totals[name]["own"])
            records[f"components/{name}/self_torque"] = torque
            records[f"components/{name}/false_spin"] = np.array(moment.totals[place])
        return records

    def _satellite_records(
        self, time: float, totals: Mapping[str, Columns], moment: Moment
    ) -> dict[str, Array]:
        if (flight := self._flight) is None:
            return {}
        field = flight.at(time)
        records = {
            "satellite/positions": field.positions.copy(),
            "satellite/velocities": flight.signs * moment.velocity,
            "satellite/mass": flight.satellite.mass_at(time),
        }
        for name in self._wiring.satellite_partners:
            records[f"satellite/forces/{name}"] = field.mass * totals[name]["pull"][:, :3]
        return records


def totals_of(passes: Sequence[Pass]) -> dict[str, Columns]:
    """Each component's sums, added up over its passes."""
    totals: dict[str, Columns] = {}
    for name, _, sums in passes:
        known = totals.setdefault(name, {})
        for key, value in sums.items():
            known[key] = known[key] + value if key in known else value
    return totals
