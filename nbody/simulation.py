"""The self-consistent-field engine: kick-drift-kick leapfrog, with one Allreduce a step."""

import numpy as np

from ..formats.particles import Particles
from ..ics.galaxy import Galaxy
from ..support.errors import InputError, warn
from ..support.mpi import World
from ..support.numerics import Array
from .balance import balanced
from .centers import Centers, inner_radius
from .diagnostics import Bulk, Measurement
from .expansion import Expansion
from .levels import probe
from .options import Options
from .sources import Sources, UsersForce
from .state import State, under, within
from .subsamples import variance_of_sum
from .swarm import End, Start, Swarm
from .warm_up import compile_kernels
from .wiring import Wiring

Sums = dict[tuple[str, str], Array]

# Levels and noise estimates are renewed after so many passes over all particles.
_PASSES_PER_RENEWAL = 100
_TOLERATED_UNRESOLVED = 0.02


class NonFiniteError(FloatingPointError):
    """The simulation has produced a NaN or an infinity. Every rank raises it."""


class Simulation:
    """A galaxy's particles in motion. Under MPI, every rank makes the same calls.

    A step is one pass over the particles, a chunk at a time: force, kicks, drift, deposit. No
    acceleration outlives its chunk. Between steps the velocities are half a step behind the
    positions, until `synchronize` is called. With block steps, each substep is such a pass over the
    levels that are due, and has its own Allreduce.

    `force(time, positions)` gives further accelerations, which every moving component feels.
    """

    def __init__(
        self,
        galaxy: Galaxy,
        seed: int = 0,
        world: World | None = None,
        options: Options | None = None,
        state: State | None = None,
        force: UsersForce | None = None,
    ) -> None:
        world, self.options = world or World(), options or Options()
        self.wiring = wiring = world.from_root(lambda: Wiring(galaxy, force is not None))
        world.host_leaders_first(lambda: compile_kernels(wiring, self.options))
        self.world = balanced(world, self.options.shares, state.shared["shares"] if state else None)
        self.time = self._unfinished = self._passes_to_renewal = 0.0
        self._swarms = {name: self._swarm(name, galaxy, seed, state) for name in wiring.live}
        self.particles = {name: swarm.particles for name, swarm in self._swarms.items()}
        self._expansions = {
            name: Expansion(basis, wiring.background(name), name in wiring.frozen)
            for name, basis in wiring.bases.items()
        }
        self.centers = Centers(wiring.leaders, wiring.bodies)
        for name, center in self.centers.followed.items():
            self._swarms[name].followed = center
        self._sources = Sources(wiring.fields, wiring.prescribed, self._expansions, force)
        self._sizes: dict[str, float] = {}
        if state:
            self._restore(state.shared)
        else:
            self._begin()

    def _swarm(self, name: str, galaxy: Galaxy, seed: int, state: State | None) -> Swarm:
        if state is None:
            return Swarm(name, self.wiring, self.options, galaxy.particles(name, seed, self.world))
        stored = within(name, state.rows)
        share = self.world.share(total := len(stored["masses"]))
        part = slice(share.start, share.stop)
        # A view is copied; what was read from a file is not, which would double its memory.
        mine = {key: np.require(rows[part], requirements="O") for key, rows in stored.items()}
        arrays = mine["masses"], mine["positions"], mine["velocities"]
        return Swarm(name, self.wiring, self.options, Particles(*arrays, share.start, total), mine)

    def _begin(self) -> None:
        for name, center in self.centers.followed.items():
            center.find(self.particles[name], self.world)
        for name, swarm in self._swarms.items():
            if swarm.levels.are_individual:
                middle = self.centers[name].position
                self._sizes[name] = inner_radius(swarm.particles, middle, self.world)
        sums = self._deposit_anew(is_final=True)
        self._estimate_noise()
        self._finish_step(sums)

    @property
    def coefficients(self) -> dict[str, Array]:
        """Of the particles as they are now, neither frozen nor smoothed."""
        return {name: expansion.coefficients() for name, expansion in self._expansions.items()}

    @property
    def level_counts(self) -> dict[str, Array]:
        """How many particles of each component take 1, 2, 4, … steps in one."""
        return {name: np.trim_zeros(s.levels.counts, "b") for name, s in self._swarms.items()}

    def step(self, duration: float, measure: bool = False) -> Measurement | None:
        """Advance by `duration`. The measurement, if asked for, is of the step's start."""
        self._renew_if_due(duration)
        self.centers.kick(self._unfinished)
        before, bodies, coefficients = self.centers.at(1.0), self._bodies(), self.coefficients
        self.centers.kick(duration / 2)
        self.centers.drift(duration)

        occupied = [(s, level) for s in self._swarms.values() for level in s.levels.occupied]
        substeps, totals = 2 ** max(level for _, level in occupied), Sums()
        for substep in range(substeps):
            fraction, sums = substep / substeps, Sums()
            self._sources.go_to(
                self.time + fraction * duration, self.centers.at(fraction), fraction
            )
            for swarm, level in occupied:
                if substep % (substeps >> level) == 0:
                    self._advance(swarm, level, fraction, duration, measure and not substep, sums)
            self._take_in(self._add_up(sums), totals)

        measurement = self._measurement(totals, coefficients, before, bodies) if measure else None
        self.time += duration
        self._unfinished = duration / 2
        self._finish_step(totals)
        return measurement

    def _advance(
        self, swarm: Swarm, level: int, fraction: float, duration: float, measure: bool, sums: Sums
    ) -> None:
        share = 0.5**level
        unfinished = share * (duration / 2 if fraction else self._unfinished)
        end = End(self.centers.at(fraction + share), share * duration, fraction + share == 1)
        _collect(sums, swarm, level, self._start(swarm, unfinished, measure), end)

    def _start(self, swarm: Swarm, unfinished: float, measure: bool) -> Start:
        placed = [self._sources.placed(term) for term in self.wiring.terms[swarm.name]]
        return Start(placed, self._sources.centers[swarm.name], unfinished, measure)

    def _take_in(self, sums: Sums, totals: Sums) -> None:
        for (name, key), value in sums.items():
            if key.isdigit():
                self._expansions[name].advance(int(key), value)
            else:
                totals[name, key] = totals.get((name, key), 0) + value
        self._sources.forget_expansions()

    def synchronize(self) -> Measurement:
        """Bring the velocities level with the positions, and measure. No later step is changed."""
        sums = self._add_up(self._finish_kicks(measure=True))
        return self._measurement(sums, self.coefficients, self.centers.at(1.0), self._bodies())

    def _finish_kicks(self, measure: bool) -> Sums:
        sums = Sums()
        self._sources.go_to(self.time, self.centers.at(1.0))
        for swarm in self._swarms.values():
            for level in swarm.levels.occupied:
                start = self._start(swarm, 0.5**level * self._unfinished, measure)
                _collect(sums, swarm, level, start, None)
        self.centers.kick(self._unfinished)
        self._unfinished = 0.0
        return sums

    def _deposit_anew(self, is_final: bool) -> Sums:
        sums, end = Sums(), End(self.centers.at(1.0), is_final=is_final)
        for swarm in self._swarms.values():
            for level in swarm.levels.occupied:
                _collect(sums, swarm, level, None, end)
        sums = self._add_up(sums)
        for name, expansion in self._expansions.items():
            expansion.reset({k: sums[name, str(k)] for k in self._swarms[name].levels.occupied})
        self._sources.forget_expansions()
        return sums

    def _renew_if_due(self, duration: float) -> None:
        if self._passes_to_renewal <= 0:
            self._passes_to_renewal = _PASSES_PER_RENEWAL
            if self._sizes:
                self._choose_levels(duration)
            self._estimate_noise()
        counts = sum(swarm.levels.counts for swarm in self._swarms.values())
        self._passes_to_renewal -= np.average(2.0 ** np.arange(np.size(counts)), weights=counts)

    def _choose_levels(self, duration: float) -> None:
        self._finish_kicks(measure=False)
        counts = Sums()
        for name, size in self._sizes.items():
            swarm, center = self._swarms[name], self.centers[name]
            terms = [term for term in self.wiring.terms[name] if term.kind != "satellite"]
            placed = [self._sources.placed(term) for term in terms]
            orbits = probe(placed, center.position, size, name in self.wiring.disk_radii)
            time = abs(duration) / np.radians(self.options.angle)
            counts[name, "counts"] = swarm.levels.choose(swarm.particles, center, orbits, time)
        for (name, _), found in self._add_up(counts).items():
            self._swarms[name].levels.counts = found[:-1].astype(np.int64)
            if found[-1] > _TOLERATED_UNRESOLVED * self.particles[name].total:
                warn(
                    f"over {_TOLERATED_UNRESOLVED:.0%} of the particles of '{name}' need a shorter "
                    "step than they may take. Raise time.levels, or shorten time.step."
                )
        self._deposit_anew(is_final=False)

    def _estimate_noise(self) -> None:
        for name in self.wiring.smoothed:
            self._expansions[name].variances = self._variances(name)
            self._sources.forget_expansions()

    def _variances(self, name: str) -> Array:
        parts = self._swarms[name].subsample_coefficients(self.centers[name].position)
        self.world.sum_in_place(parts)
        return variance_of_sum(parts)

    def signal_to_noise(self) -> dict[str, Array]:
        """|a|/σ of each coefficient, where σ is its shot noise; 0 for one that is switched off."""
        noises = {name: np.sqrt(self._variances(name)) for name in self._expansions}
        return {
            name: abs(values) / np.where(noises[name] > 0, noises[name], np.inf)
            for name, values in self.coefficients.items()
        }

    def _add_up(self, sums: Sums) -> Sums:
        sums, are_finite = self.world.sum_each(sums)
        if not are_finite:
            mine = [swarm.first_non_finite() for swarm in self._swarms.values()]
            found = [text for texts in self.world.from_every_rank(mine) for text in texts if text]
            raise NonFiniteError(
                f"at t = {self.time:.6g}, {found[0] if found else 'a sum over the particles'} "
                "is no longer finite." + " Try a shorter time.step." * bool(self.time)
            )
        return sums

    def _finish_step(self, sums: Sums) -> None:
        for name, center in self.centers.followed.items():
            center.measure(sums[name, "center"])
        self._sources.go_to(self.time, self.centers.at(1.0))
        for name, body in self.wiring.bodies.items():
            free = self.centers.free[name]
            force = np.zeros(3) + sum(sums[other, f"pull on {name}"] for other in body.partners)
            free.potential_energy = 0.0
            for term in body.terms:
                pull, energy = body.force_and_energy(term, self._sources, free.position)
                force += pull
                free.potential_energy += self.wiring.energy_share(name, term) * energy
            free.acceleration = force / body.mass

    def _bodies(self) -> dict[str, Bulk]:
        bodies = self.wiring.bodies
        return {name: free.bulk(bodies[name].mass) for name, free in self.centers.free.items()}

    def _measurement(
        self,
        sums: Sums,
        coefficients: dict[str, Array],
        centers: dict[str, Array],
        bodies: dict[str, Bulk],
    ) -> Measurement:
        bulk = {
            name: Bulk.from_sums(sums[name, "bulk"], float(sums[name, "potential"][0]))
            for name in self.particles
        }
        disks = self.wiring.disk_radii
        rings = {name: sums[name, "rings"] for name in disks}
        extras = {f"components/{name}/waves": sums[name, "waves"] for name in disks}
        return Measurement(self.time, coefficients, centers, bulk | bodies, rings, extras)

    def state(self) -> State:
        clock = np.array([self.time, self._unfinished, self._passes_to_renewal])
        shared = {"clock": clock, "shares": np.array(self.world.shares)}
        shared |= under("centers", self.centers.state())
        shared |= under("sizes", {name: np.array(size) for name, size in self._sizes.items()})
        rows: dict[str, Array] = {}
        for name, swarm in self._swarms.items():
            rows |= under(name, swarm.rows())
            shared[f"level_counts/{name}"] = swarm.levels.counts
        for name, expansion in self._expansions.items():
            shared |= under(f"expansions/{name}", expansion.state())
        return State(shared, rows)

    def _restore(self, shared: dict[str, Array]) -> None:
        try:
            self.time, self._unfinished, self._passes_to_renewal = map(float, shared["clock"])
            self.centers.restore(within("centers", shared))
            for name, swarm in self._swarms.items():
                if swarm.levels.are_individual:
                    self._sizes[name] = float(shared[f"sizes/{name}"])
                swarm.levels.counts = np.array(shared[f"level_counts/{name}"], np.int64)
            for name, expansion in self._expansions.items():
                levels = self._swarms[name].levels.occupied
                expansion.restore(within(f"expansions/{name}", shared), levels)
        except KeyError as missing:
            raise InputError(f"the stored state has no {missing}; it is another run's.") from None


def _collect(sums: Sums, swarm: Swarm, level: int, start: Start | None, end: End | None) -> None:
    """Sweep a level, and add its sums. Its coefficients are kept apart, under its number."""
    for key, value in swarm.sweep(level, start, end).items():
        entry = swarm.name, str(level) if key == "coefficients" else key
        sums[entry] = sums[entry] + value if entry in sums else value
