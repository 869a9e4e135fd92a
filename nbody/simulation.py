"""The self-consistent-field engine: kick-drift-kick leapfrog, with one Allreduce a step."""

from typing import NamedTuple

import numpy as np

from ..basis.base import CHUNK, Field
from ..ics.galaxy import Galaxy
from ..ics.particles import Particles
from ..support.mpi import World
from ..support.numerics import Array
from . import kernels
from .centers import CENTER_SUMS, Center, FollowedCenter, FreeCenter
from .diagnostics import BULK_SUMS, Bulk, Measurement, add_bulk_sums
from .ledger import Key, Ledger
from .sources import SatelliteField, Sources
from .warm_up import compile_kernels
from .wiring import Wiring

RINGS = 24
RINGS_REACH = 1.2  # in disk radii


class NonFiniteError(FloatingPointError):
    """The simulation has produced a NaN or an infinity. Every rank raises it."""


class _Moment(NamedTuple):
    """Centers, fields and rigid bodies at the start of a pass, before the centers move on."""

    centers: dict[str, Array]
    placed: dict[str, list[tuple[Field, Array]]]
    bodies: dict[str, Bulk]


class Simulation:
    """A galaxy's particles in motion. Under MPI, every rank makes the same calls.

    A step is one pass over the particles, a chunk at a time: force, kicks, drift, deposit. No
    acceleration outlives its chunk. Between steps the velocities are half a step behind the
    positions, until `synchronize` is called.
    """

    def __init__(self, galaxy: Galaxy, seed: int = 0, world: World | None = None) -> None:
        self.world = world = world or World()
        self.wiring = wiring = world.from_root(lambda: Wiring(galaxy))
        world.host_leaders_first(lambda: compile_kernels(wiring.bases, wiring.fields))
        self.particles: dict[str, Particles] = {
            name: galaxy.particles(name, seed, world) for name in wiring.live
        }
        self.time = 0.0
        self.coefficients: dict[str, Array] = {}
        self._unfinished_kick = 0.0

        self._followed = {
            name: FollowedCenter(self.particles[name], world)
            for name in wiring.live
            if wiring.leaders[name] == name
        }
        self._free = {name: FreeCenter() for name in wiring.bodies}
        moving: dict[str, Center] = {**self._followed, **self._free}
        self.centers = {
            name: moving[leader] if leader else Center() for name, leader in wiring.leaders.items()
        }
        self._sources = Sources(dict(wiring.fields), self.centers)
        self._ledger = self._make_ledger()
        self._accelerations, self._potentials = np.empty((CHUNK, 3)), np.empty(CHUNK)

        for name, particles in self.particles.items():
            moments = self._empty_moments(name)
            for part in particles.chunks():
                self._deposit(name, part, moments)
            self._project(name, moments)
        self._exchange(everything=False)
        self._update_fields()

    def _make_ledger(self) -> Ledger:
        wiring = self.wiring
        every_step: dict[Key, tuple[int, ...]] = {}
        every_step |= {(name, "coefficients"): basis.shape for name, basis in wiring.bases.items()}
        every_step |= {(name, "center"): (CENTER_SUMS,) for name in self._followed}
        every_step |= {(name, "force"): (3,) for name in wiring.bodies}
        occasional: dict[Key, tuple[int, ...]] = {}
        occasional |= {(name, "bulk"): (BULK_SUMS,) for name in wiring.live}
        occasional |= {(name, "potential"): (1,) for name in wiring.live}
        occasional |= {(name, "rings"): (RINGS, kernels.RING_SUMS) for name in wiring.disk_radii}
        return Ledger(every_step, occasional)

    def step(self, duration: float, measure: bool = False) -> Measurement | None:
        """Advance by `duration`. The measurement, if asked for, is of the step's start."""
        start = self._begin_pass()
        for body in self._free.values():
            body.kick(duration / 2)
        for center in (*self._followed.values(), *self._free.values()):
            center.drift(duration)

        for name, particles in self.particles.items():
            moments = self._empty_moments(name)
            for part in particles.chunks():
                accelerations = self._accelerate(name, part, start, measure)
                closing = 0.0 if measure else self._unfinished_kick
                kernels.kick_kick_drift(
                    particles.positions[part],
                    particles.velocities[part],
                    accelerations,
                    closing,
                    duration,
                )
                self._deposit(name, part, moments)
            self._project(name, moments)

        self._exchange(everything=measure)
        measurement = self._measurement(start) if measure else None
        self.time += duration
        self._unfinished_kick = duration / 2
        self._update_fields()
        return measurement

    def synchronize(self) -> Measurement:
        """Bring the velocities level with the positions, and measure. No later step is changed."""
        now = self._begin_pass()
        for name, particles in self.particles.items():
            for part in particles.chunks():
                self._accelerate(name, part, now, measure=True)
        self._exchange(everything=True)
        self._unfinished_kick = 0.0
        return self._measurement(now)

    def _begin_pass(self) -> _Moment:
        self._ledger.clear()
        for body in self._free.values():
            body.kick(self._unfinished_kick)
        wiring = self.wiring
        return _Moment(
            {name: center.position for name, center in self.centers.items()},
            {name: [self._sources.placed(t) for t in wiring.terms[name]] for name in wiring.live},
            {name: free.bulk(wiring.bodies[name].mass) for name, free in self._free.items()},
        )

    def _accelerate(self, name: str, part: slice, now: _Moment, measure: bool) -> Array:
        """The accelerations of a chunk. To measure it, this also finishes its kick."""
        particles, count = self.particles[name], part.stop - part.start
        masses, positions = particles.masses[part], particles.positions[part]
        accelerations, potentials = self._accelerations[:count], self._potentials[:count]
        accelerations[:] = 0
        for term, (field, center) in zip(self.wiring.terms[name], now.placed[name], strict=True):
            potentials[:] = 0
            field.add_to(center, positions, accelerations, potentials)
            if measure:
                energy = self.wiring.energy_share(name, term) * (masses @ potentials)
                self._ledger[name, "potential"][0] += energy
        if measure:
            velocities, center = particles.velocities[part], now.centers[name]
            kernels.kick(velocities, accelerations, self._unfinished_kick)
            add_bulk_sums(
                self._ledger[name, "bulk"], center, masses, positions, velocities, accelerations
            )
            if name in self.wiring.disk_radii:
                width = RINGS_REACH * self.wiring.disk_radii[name] / RINGS
                kernels.add_ring_sums(self._ledger[name, "rings"], width, center, masses, positions)
        return accelerations

    def _empty_moments(self, name: str) -> object:
        return self.wiring.bases[name].empty_moments() if name in self.wiring.bases else None

    def _deposit(self, name: str, part: slice, moments: object) -> None:
        """Add what the other ranks need to know about a chunk in its new place."""
        particles = self.particles[name]
        masses, positions = particles.masses[part], particles.positions[part]
        if name in self.wiring.bases:
            self.wiring.bases[name].deposit(moments, self.centers[name].position, positions, masses)
        if name in self._followed:
            sums = self._ledger[name, "center"]
            self._followed[name].add_sums(sums, masses, positions, particles.velocities[part])
        for body_name, body in self.wiring.bodies.items():
            if name in body.partners:
                pull = body.field.evaluate(positions, self.centers[body_name].position)[0]
                self._ledger[body_name, "force"][:] -= masses @ pull

    def _project(self, name: str, moments: object) -> None:
        if name in self.wiring.bases:
            self._ledger[name, "coefficients"][:] = self.wiring.bases[name].project(moments)

    def _exchange(self, everything: bool) -> None:
        if not self._ledger.add_up(self.world, everything):
            found = [text for text in self.world.from_every_rank(self._first_non_finite()) if text]
            raise NonFiniteError(
                f"at t = {self.time:.6g}, {found[0] if found else 'a sum over the particles'} "
                "is no longer finite. Try a shorter time.step."
            )

    def _first_non_finite(self) -> str:
        for name, particles in self.particles.items():
            bad = ~np.isfinite(particles.positions + particles.velocities).all(axis=1)
            if bad.any():
                return f"particle {particles.first + bad.argmax() + 1} of '{name}'"
        return ""

    def _update_fields(self) -> None:
        wiring = self.wiring
        for name, basis in wiring.bases.items():
            if name not in wiring.frozen or name not in self.coefficients:
                self._sources.update(
                    name, "expansion", basis.field(self._ledger[name, "coefficients"])
                )
            self.coefficients[name] = self._ledger[name, "coefficients"].copy()
        if wiring.satellite is not None:
            self._sources.update(
                "satellite", "satellite", SatelliteField(wiring.satellite, self.time)
            )
        for name, center in self._followed.items():
            center.measure(self._ledger[name, "center"])
        for name, body in wiring.bodies.items():
            free, force = self._free[name], self._ledger[name, "force"].copy()
            free.potential_energy = 0.0
            for term in body.terms:
                pull, energy = body.force_and_energy(term, self._sources, free.position)
                force += pull
                free.potential_energy += wiring.energy_share(name, term) * energy
            free.acceleration = force / body.mass

    def _measurement(self, moment: _Moment) -> Measurement:
        ledger = self._ledger
        bulk = {
            name: Bulk.from_sums(ledger[name, "bulk"], float(ledger[name, "potential"][0]))
            for name in self.particles
        }
        rings = {name: ledger[name, "rings"].copy() for name in self.wiring.disk_radii}
        return Measurement(
            self.time, dict(self.coefficients), moment.centers, bulk | moment.bodies, rings
        )
