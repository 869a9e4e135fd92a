"""The self-consistent-field engine: kick-drift-kick leapfrog, with one Allreduce a step."""

from copy import copy

import numpy as np

from ..basis.base import ORIGIN, Frame, Placed
from ..basis.program import Columns
from ..formats.particles import Particles
from ..ics.component import SATELLITE
from ..ics.galaxy import Galaxy
from ..support.errors import InputError, warn
from ..support.mpi import World
from ..support.numerics import Array, floats
from .advice import check_softening
from .balance import balanced
from .budget import Budget, Moment, Pass
from .centers import Centers, inner_radius
from .companions import Companions
from .diagnostics import Measurement
from .expansion import Expansion
from .flight import Flight, LiveFlight
from .frames import FollowedAxis, Frames
from .levels import probe
from .measuring import Measurer, totals_of
from .options import Options
from .sources import Sources, Term, UsersForce
from .state import State, under, within
from .subsamples import variance_of_sum
from .swarm import End, Start, Swarm
from .tally import Tally
from .warm_up import compile_kernels
from .wiring import Wiring

# Levels and noise estimates are renewed after so many passes over all particles.
_PASSES_PER_RENEWAL = 100
_TOLERATED_UNRESOLVED = 0.02


class NonFiniteError(FloatingPointError):
    """The simulation has produced a NaN or an infinity. Every rank raises it."""


class Simulation:
    """A galaxy's particles in motion. Under MPI, every rank makes the same calls.

    A step is one pass over the particles, a block at a time: force, kicks, drift, deposit. No
    acceleration outlives its block. Between steps the velocities are half a step behind the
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
        is_mixed = self.options.precision == "mixed"
        self.wiring = wiring = world.from_root(lambda: Wiring(galaxy, force is not None, is_mixed))
        world.host_leaders_first(lambda: compile_kernels(wiring, self.options))
        self.world = balanced(world, self.options.shares, state.shared["shares"] if state else None)
        self.time = self._unfinished = self._passes_to_renewal = 0.0
        self.centers = Centers(wiring.leaders, {k: body.start for k, body in wiring.bodies.items()})
        axes = {k: FollowedAxis(turn, k in wiring.frozen) for k, turn in wiring.turning.items()}
        self._frames = Frames(self.centers, axes)
        self._swarms = {name: self._swarm(name, galaxy, seed, state) for name in wiring.live}
        self.particles = {name: swarm.particles for name, swarm in self._swarms.items()}
        self._expansions = {
            name: Expansion(basis, wiring.background(name), name in wiring.frozen)
            for name, basis in wiring.bases.items()
        }
        self._flight, prescribed = None, dict(wiring.prescribed)
        if (satellite := wiring.satellite) is not None:
            flight = LiveFlight(satellite) if satellite.live else Flight(satellite, is_mixed)
            self._flight = prescribed[SATELLITE] = flight
        self._sources = Sources(wiring.fields, prescribed, self._expansions, force)
        self._budget = Budget(wiring, self._sources, self._flight)
        self._measurer = Measurer(wiring, self._budget, self._flight, self.centers)
        self._companions = Companions(wiring, self.centers, self.particles, self.world)
        self._sizes: dict[str, float] = {}
        if state:
            self._restore(state.shared)
        else:
            self._begin()
        self._note_levels()

    def _swarm(self, name: str, galaxy: Galaxy, seed: int, state: State | None) -> Swarm:
        fixed = name, self.wiring, self.options, Tally(name, self.wiring, self._frames)
        if state is None:
            return Swarm(*fixed, galaxy.particles(name, seed, self.world))
        stored = within(name, state.rows)
        share = self.world.share(total := len(stored["masses"]))
        part = slice(share.start, share.stop)
        # A view is copied; what was read from a file is not, which would double its memory.
        mine = {key: np.require(rows[part], requirements="O") for key, rows in stored.items()}
        arrays = mine["masses"], mine["positions"], mine["velocities"]
        return Swarm(*fixed, Particles(*arrays, share.start, total), mine)

    def _begin(self) -> None:
        for name, center in self.centers.followed.items():
            center.find(self.particles[name], self.world)
        for name, axis in self._frames.axes.items():
            axis.find(self.particles[name], self.centers[name].position, self.world)
        for name, swarm in self._swarms.items():
            if swarm.levels.are_individual:
                middle = self.centers[name].position
                self._sizes[name] = inner_radius(swarm.particles, middle, self.world)
        passes = self._deposit_anew(is_final=True)
        self._estimate_noise()
        self._finish_step(passes)

    @property
    def coefficients(self) -> dict[str, Array]:
        """Of the particles as they are now, neither frozen nor smoothed."""
        return {name: expansion.coefficients() for name, expansion in self._expansions.items()}

    @property
    def frames(self) -> dict[str, Frame]:
        """Each component's center and rotation now. Its coefficients are given in that frame."""
        return self._frames.at(1.0)

    @property
    def level_counts(self) -> dict[str, Array]:
        """How many particles of each component take 1, 2, 4, … steps in one."""
        return {name: np.trim_zeros(s.levels.counts, "b") for name, s in self._swarms.items()}

    def step(self, duration: float, measure: bool = False) -> Measurement | None:
        """Advance by `duration`. The measurement, if asked for, is of the step's start."""
        duration = float(floats(duration))
        if measure and self._companions:  # a bound mass needs all velocities level at once
            earlier = self.synchronize()
            self.step(duration)
            return earlier
        # The budget may need a measurement at the start, to count from.
        wanted, measure = measure, measure or self._measurer.first_driven is None
        if self.time == 0:
            check_softening(self.wiring.satellite, duration)
        self._renew_if_due(duration)
        self.centers.kick(self._unfinished)
        bodies = {name: copy(body) for name, body in self.centers.free.items()}
        frames, coefficients = self.frames, self.coefficients if measure else {}
        self.centers.kick(duration / 2)
        self._frames.advance(duration)

        occupied = self._occupied
        substeps, measurement = 2 ** max(level for _, level in occupied), None
        finals: list[Pass] = []
        for substep in range(substeps):
            fraction, is_measured = substep / substeps, measure and not substep
            self._sources.go_to(
                self.time + fraction * duration, self._frames.at(fraction), fraction
            )
            due = [(s, level) for s, level in occupied if substep % (substeps >> level) == 0]
            passes = self._add_up([self._advance(*d, fraction, duration, is_measured) for d in due])
            moment = self._budget.reckon(passes, None if substep else bodies)
            if is_measured:
                measurement = self._measurer.measure(
                    self.time, passes, moment, coefficients, frames, bodies
                )
            self._budget.commit(moment, duration)
            if isinstance(self._flight, LiveFlight):
                self._flight.drift(duration / substeps)
            for name, level, sums in passes:
                if "coefficients" in sums:
                    self._expansions[name].advance(level, sums["coefficients"])
                if fraction + 0.5**level == 1:
                    finals.append((name, level, sums))
            self._sources.forget_expansions()

        self.time += duration
        self._unfinished = duration / 2
        self._finish_step(finals)
        return measurement if wanted else None

    def _advance(
        self, swarm: Swarm, level: int, fraction: float, duration: float, measure: bool
    ) -> Pass:
        share = 0.5**level
        unfinished = share * (duration / 2 if fraction else self._unfinished)
        end = End(self._frames.at(fraction + share), share * duration, fraction + share == 1)
        return swarm.name, level, swarm.sweep(level, self._start(swarm, unfinished, measure), end)

    def _start(self, swarm: Swarm, unfinished: float, measure: bool) -> Start:
        fields, frames = [], []
        for term in self.wiring.terms[swarm.name]:
            field, frame = self._sources.placed(term)
            fields.append(field)
            frames.append(frame)
        return Start(fields, [*frames, self._sources.frames[swarm.name]], unfinished, measure)

    def synchronize(self) -> Measurement:
        """Bring the velocities level with the positions, and measure. No later step is changed."""
        passes, moment = self._finish_kicks(measure=True)
        found = self._measurer.measure(
            self.time, passes, moment, self.coefficients, self.frames, self.centers.free
        )
        found.extras.update(self._companions.records(found))
        return found

    def _finish_kicks(self, measure: bool) -> tuple[list[Pass], Moment]:
        self._sources.go_to(self.time, self.frames)
        passes = []
        for name, swarm in self._swarms.items():
            for level in swarm.levels.occupied:
                start = self._start(swarm, 0.5**level * self._unfinished, measure)
                passes.append((name, level, swarm.sweep(level, start, None)))
        passes = self._add_up(passes)
        self.centers.kick(self._unfinished)
        self._unfinished = 0.0
        return passes, self._budget.reckon(passes, self.centers.free)

    def _deposit_anew(self, is_final: bool) -> list[Pass]:
        end = End(self.frames, is_final=is_final)
        passes = self._add_up(
            [
                (name, level, swarm.sweep(level, None, end))
                for name, swarm in self._swarms.items()
                for level in swarm.levels.occupied
            ]
        )
        for name, expansion in self._expansions.items():
            expansion.reset({k: sums["coefficients"] for own, k, sums in passes if own == name})
        self._sources.forget_expansions()
        return passes

    def _renew_if_due(self, duration: float) -> None:
        if self._passes_to_renewal <= 0:
            self._passes_to_renewal = _PASSES_PER_RENEWAL
            if self._sizes or self._companions:
                self._budget.commit(self._finish_kicks(measure=False)[1], 0.0)
                self._companions.narrow_centers()
            if self._sizes:
                self._choose_levels(duration)
            self._estimate_noise()
        self._passes_to_renewal -= self._passes_per_step

    def _note_levels(self) -> None:
        """What every step needs to know of them, until they are chosen anew."""
        swarms = self._swarms.values()
        self._occupied = [(swarm, level) for swarm in swarms for level in swarm.levels.occupied]
        counts = sum(swarm.levels.counts for swarm in swarms)
        self._passes_per_step = float(np.average(2.0 ** np.arange(np.size(counts)), weights=counts))

    def _choose_levels(self, duration: float) -> None:
        counts = []
        for name, size in self._sizes.items():
            swarm, (center, turn) = self._swarms[name], self.frames[name]
            terms = [term for term in self.wiring.terms[name] if term.kind != "satellite"]
            # The fields as they are seen from the component's own frame.
            back = Frame(-center) if turn is None else Frame(-center @ turn, turn.T.copy())
            placed = [(Placed(Placed(*self._sources.placed(t)), back), ORIGIN) for t in terms]
            orbits = probe(placed, ORIGIN, size, name in self.wiring.disk_radii)
            time = abs(duration) / np.radians(self.options.angle)
            found = swarm.levels.choose(swarm.particles, self.centers[name], orbits, time)
            counts.append((name, 0, {"counts": found}))
        for name, _, sums in self._add_up(counts):
            found = sums["counts"]
            self._swarms[name].levels.counts = found[:-1].astype(np.int64)
            if found[-1] > _TOLERATED_UNRESOLVED * self.particles[name].total:
                warn(
                    f"over {_TOLERATED_UNRESOLVED:.0%} of the particles of '{name}' need a shorter "
                    "step than they may take. Raise time.levels, or shorten time.step."
                )
        self._note_levels()
        self._deposit_anew(is_final=False)

    def _estimate_noise(self) -> None:
        for name in self.wiring.smoothed:
            self._expansions[name].variances = self._variances(name)
            self._sources.forget_expansions()

    def _variances(self, name: str) -> Array:
        parts = self._swarms[name].subsample_coefficients(self.frames[name])
        self.world.sum_in_place(parts)
        return variance_of_sum(parts)

    def signal_to_noise(self) -> dict[str, Array]:
        """|a|/σ of each coefficient, where σ is its shot noise; 0 for one that is switched off."""
        noises = {name: np.sqrt(self._variances(name)) for name in self._expansions}
        return {
            name: abs(values) / np.where(noises[name] > 0, noises[name], np.inf)
            for name, values in self.coefficients.items()
        }

    def _add_up(self, passes: list[Pass]) -> list[Pass]:
        """Put the sums of all ranks in place of this rank's, with one Allreduce."""
        if not self.world.sum_each([sums for _, _, sums in passes]):
            here = [swarm.first_non_finite() for swarm in self._swarms.values()]
            found = [text for texts in self.world.from_every_rank(here) for text in texts if text]
            raise NonFiniteError(
                f"at t = {self.time:.6g}, {found[0] if found else 'a sum over the particles'} "
                "is no longer finite." + " Try a shorter time.step." * bool(self.time)
            )
        return passes

    def _finish_step(self, passes: list[Pass]) -> None:
        if not (self.centers.are_moving or self._frames.axes):
            return
        sums = totals_of(passes)
        for name, center in self.centers.followed.items():
            center.measure(sums[name]["center"])
        for name, axis in self._frames.axes.items():
            axis.measure(sums[name]["inertia"])
        self._sources.go_to(self.time, self.frames)
        for name in self.wiring.bodies:
            self._pull_body(name, sums)

    def _pull_body(self, name: str, sums: dict[str, Columns]) -> None:
        wiring, body, free = self.wiring, self.wiring.bodies[name], self.centers.free[name]
        pulls = [(Term(k, "expansion"), sums[k][f"pull on {name}"], 0.0) for k in body.partners]
        pulls += [(t, *body.force_and_energy(t, self._sources, free.position)) for t in body.terms]
        force, free.driving_force = np.zeros(3), np.zeros(3)
        free.potential_energy = free.driven_energy = 0.0
        for term, pull, energy in pulls:
            force += pull
            free.potential_energy += (counted := wiring.energy_share(name, term) * energy)
            if wiring.role(name, term) == "driving":
                free.driving_force += pull
                free.driven_energy += counted
        free.acceleration = force / body.mass

    def state(self) -> State:
        """All that is needed to go on from here, bit for bit."""
        clock = np.array([self.time, self._unfinished, self._passes_to_renewal])
        shared = {"clock": clock, "shares": np.array(self.world.shares)} | self._frames.state()
        shared |= under("sizes", {name: np.array(size) for name, size in self._sizes.items()})
        shared |= under("budget", self._budget.state())
        shared |= under(SATELLITE, self._flight.state() if self._flight else {})
        if self._measurer.first_driven is not None:
            shared["first_driven"] = np.array(self._measurer.first_driven)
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
            self._frames.restore(shared)
            self._budget.restore(within("budget", shared))
            if self._flight:
                self._flight.restore(within(SATELLITE, shared))
            if "first_driven" in shared:
                self._measurer.first_driven = float(shared["first_driven"])
            for name, swarm in self._swarms.items():
                if swarm.levels.are_individual:
                    self._sizes[name] = float(shared[f"sizes/{name}"])
                swarm.levels.counts = np.array(shared[f"level_counts/{name}"], np.int64)
            for name, expansion in self._expansions.items():
                levels = self._swarms[name].levels.occupied
                expansion.restore(within(f"expansions/{name}", shared), levels)
        except KeyError as missing:
            raise InputError(f"the stored state has no {missing}; it is another run's.") from None
