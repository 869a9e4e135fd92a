"""The linear solver's front: one object that keeps every stage of one galaxy."""

from collections import defaultdict
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..ics.galaxy import Galaxy
from ..models.satellite import Satellite
from ..support.errors import InputError, require_positive, warn
from ..support.mpi import World
from ..support.numerics import Array
from .blocks import BEND, PLANE, Block, Stars
from .components import Components
from .coupling import Group, System
from .excitation import Excitation, History, Lines, steps_for
from .forced import Plan, Solution, make_plan, solve
from .kernels import compile_kernels
from .modes import ModeSearch, search
from .resolution import Resolution
from .response import EvolvingResponse, Response, SteadyResponse, require_component
from .stability import center_problem

Result = TypeVar("Result", bound=Response)

# A harmonic whose error estimate is above this gets a warning.
TOLERANCE = 0.05
_DAMPED_TOLERANCE = 0.01


class LinearSolver:
    """Orbits and matrices are worked out when first needed, and kept here and on disk.

    So a second satellite, or a second run of the same galaxy, costs little. Under MPI, every rank
    must make the same calls, and every rank gets the results.
    """

    def __init__(
        self, galaxy: Galaxy, resolution: Resolution | None = None, world: World | None = None
    ) -> None:
        self._world, self.resolution = world or World(), resolution or Resolution()
        # Each host may have built its galaxy from its own copy of a table.
        self.galaxy = galaxy = self._world.from_root(lambda: galaxy)
        if self._world.size > 1:
            self._world.host_leaders_first(compile_kernels)
        self._fine = System(Components(galaxy, self.resolution, self._world))
        for note in galaxy.shapes.left_out_of_linear_theory():
            warn(note)

    @cached_property
    def _coarse(self) -> System:
        return System(Components(self.galaxy, self.resolution.coarser(), self._world))

    def steady(self, satellite: Satellite | None = None) -> SteadyResponse:
        """The time-asymptotic response to a satellite on a bound orbit, by default the galaxy's."""
        satellite = self._satellite(satellite)
        if self.resolution.warm and any(part.is_thick for part in self.galaxy.components.values()):
            raise InputError("a warm disk's bend is solved only in time.")
        lines = [self._lines(system, satellite) for system in (self._fine, self._coarse)]
        plan = make_plan(self._fine, satellite.mirrored, allow_unstable=False)
        return self._respond(SteadyResponse, plan, lines[0], lines[1])

    def evolve(
        self, end: float, satellite: Satellite | None = None, allow_unstable: bool = False
    ) -> EvolvingResponse:
        """The response from t = 0 to `end`, for any path and ramp.

        With `allow_unstable`, growing modes bring a warning and are followed, not withheld.
        """
        require_positive(end=end)
        satellite = self._satellite(satellite)
        size = self._fine.components.smallest_size()
        meshes = self.resolution.mesh, self.resolution.coarser().mesh
        steps = [steps_for(satellite, end, size, mesh) for mesh in meshes]
        plan = make_plan(self._fine, satellite.mirrored, allow_unstable)
        fine, coarse = (History(satellite, end, count, plan.growth_rate) for count in steps)
        return self._respond(EvolvingResponse, plan, fine, coarse)

    def modes(
        self,
        name: str,
        order: int,
        m: int | None = None,
        damped: bool = False,
        bending: bool = False,
    ) -> ModeSearch:
        """The modes of a sphere's l or of a disk's m in its plane, with all that it is coupled to.

        A sphere's `m`, by default l, matters only if it and a disk feel each other. With `damped`
        the search goes on below the real axis, where nothing counts the roots. With `bending`,
        a disk's modes are those of its height.
        """
        part = BEND if bending else PLANE
        block, group = self._group(self._fine, name, order, m, part)
        coarse = self._group(self._coarse, name, order, m, part)[1]
        for member in group.blocks:
            if problem := center_problem(self.galaxy, member):
                raise InputError(problem)
        result, missed = search(self._fine, group, coarse, block, damped)
        if missed:
            warn(f"of {result.count} growing roots, {missed} were counted but not located.")
        if unsettled := [root for root in result.discarded if root.imag > result.slowest_growth]:
            warn(
                f"{len(unsettled)} growing roots moved with the resolution and were discarded. "
                "Raise the resolution to see whether they are real."
            )
        return result

    def response_matrix(self, name: str, order: int, frequencies: ArrayLike) -> Array:
        """R(ω) of a sphere's l or a disk's m alone, with the shape (*ω.shape, n, n).

        It is in biorthogonal functions, so that a = R (a + b), and modes are where it has an
        eigenvalue 1. A sphere's are those of `Response.basis`.
        """
        block, omega = self._block(self._fine, name, order, None), np.asarray(frequencies, complex)
        if isinstance(stars := block.responder, Stars) and (omega.imag < 0).any():
            doubt = stars.spectrum.continuation_error(omega[omega.imag < 0]).max()
            if not doubt < _DAMPED_TOLERANCE:
                warn(
                    f"this far below the real axis, or this near a branch cut, the matrix is "
                    f"uncertain by {doubt:.0%} or more."
                )
        sizes, vectors = np.linalg.eigh(self._fine.field_share(block))
        root = (vectors * np.sqrt(np.maximum(sizes, 0))) @ vectors.T
        return (root @ block.responder(omega.ravel()) @ root).reshape(*omega.shape, *root.shape)

    def loop_gains(self, name: str, order: int, frequency: complex, m: int | None = None) -> Array:
        """The eigenvalues of RP, largest first, for all that this harmonic is coupled to."""
        group = self._group(self._fine, name, order, m)[1]
        gains = 1 - np.linalg.eigvals(group.dispersion(np.array([frequency], complex))[0])
        return gains[np.argsort(-gains.real)]

    def _satellite(self, satellite: Satellite | None) -> Satellite:
        if (chosen := satellite or self.galaxy.satellite) is None:
            raise InputError("there is no satellite to respond to. Add one.")
        return chosen

    def _lines(self, system: System, satellite: Satellite) -> Lines:
        largest_l1 = system.components.resolution.satellite_harmonics
        has_disk = any(component.is_disk for component in self.galaxy.components.values())
        return Lines(satellite, largest_l1, max(system.orders[-1], has_disk * largest_l1))

    def _block(
        self, system: System, name: str, order: int, m: int | None, part: str = PLANE
    ) -> Block:
        require_component(self.galaxy, name)
        is_disk = self.galaxy.components[name].is_disk
        key = (name, part, order) if is_disk else (name, order, order if m is None else m)
        for block in system.components.blocks(name, key[2]) if key[2] >= 0 else []:
            if block.key == key:
                return block
        if part == BEND and (reason := system.components.why_no_bending.get(name)):
            raise InputError(reason)
        letter = "m" if is_disk else "l"
        raise InputError(
            f"'{name}' has no response with {letter} = {order}{'' if m is None else f', m = {m}'}. "
            f"It must be live, and its basis must have that harmonic (see {letter}max)."
        )

    def _group(
        self, system: System, name: str, order: int, m: int | None, part: str = PLANE
    ) -> tuple[Block, Group]:
        block = self._block(system, name, order, m, part)
        return block, system.group(next(g for g in system.groups(block.m) if block in g))

    def _respond(
        self, kind: type[Result], plan: Plan, fine: Excitation, coarse: Excitation
    ) -> Result:
        solution = solve(self._fine, fine, plan.solved)
        rough = solve(self._coarse, coarse, plan.solved)
        errors = _errors(solution, rough)
        notes = [*plan.notes, *self._omissions(solution)]
        for reason in dict.fromkeys(plan.withheld.values()):
            parts = (f"{b.name} {b.label}" for b, why in plan.withheld.items() if why == reason)
            notes.append(f"{reason} Withheld: {', '.join(dict.fromkeys(parts))}.")
        for name, parts_of in errors.items():
            if poor := [
                f"{label} by {e:.0%}" for label, e in parts_of.items() if not e < TOLERANCE
            ]:
                notes.append(
                    f"the response of '{name}' changes with the resolution ({', '.join(poor)}). "
                    "Raise the resolution."
                )
        if not (plan.solved or plan.withheld):
            notes.append("nothing that can respond feels the satellite. Add it to feels.")
        notes = list(dict.fromkeys(notes))
        for note in notes:
            warn(note)
        reasons = {block.key: reason for block, reason in plan.withheld.items()}
        blocks = [block for m in self._coarse.orders for block in self._coarse.blocks(m)]
        same = {block: reasons[block.key] for block in blocks if block.key in reasons}
        return kind(solution, plan.withheld, errors, notes, kind(rough, same, {}, [], None))

    def _omissions(self, solution: Solution) -> list[str]:
        notes = []
        for name, reason in self._fine.components.why_no_bending.items():
            notes.append(f"the bending of '{name}' is left out: {reason}")
        if self.resolution.run_basis:
            notes += [
                f"components.{name}.center moves, but the linear solver expands about the origin, "
                "so its basis cuts off the odd harmonics differently."
                for name in self.galaxy.live
                if self.galaxy.leader(name) and any(b.is_lopsided for b in solution.blocks_of(name))
            ]
        return notes


def _errors(fine: Solution, coarse: Solution) -> dict[str, dict[str, float]]:
    """The rms change of each harmonic over its component's mass and over time."""
    rough = {block.key: (block, moments) for block, moments in coarse.moments.items()}
    sums: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(2))
    for block, moments in fine.moments.items():
        other, other_moments = rough[block.key]
        values = moments @ block.profile(block.sample_radii).T
        others = _aligned(fine, coarse, other_moments @ other.profile(block.sample_radii).T)
        squares = [(abs(part) ** 2).sum() for part in (values - others, values)]
        sums[block.name, block.label] += (1 + (block.m > 0)) * np.array(squares)
    errors: dict[str, dict[str, float]] = {}
    for (name, label), (change, size) in sums.items():
        # A harmonic that symmetry leaves undriven holds only round-off.
        peers = [
            s for (n, k), (_, s) in sums.items() if n == name and (BEND in k) == (BEND in label)
        ]
        scale = max(size, 1e-16 * max(peers), 1e-24 * max(s for _, s in sums.values()), 1e-300)
        errors.setdefault(name, {})[label] = float(np.sqrt(change / scale))
    return errors


def _aligned(fine: Solution, coarse: Solution, samples: Array) -> Array:
    """Samples of the coarse solution, laid out as those of the fine one."""
    wanted, given = fine.excitation, coarse.excitation
    if isinstance(wanted, History):
        return given.at(wanted.times, samples)
    assert isinstance(wanted, Lines)
    assert isinstance(given, Lines)
    aligned = np.zeros((len(wanted.indices), samples.shape[1]), complex)
    aligned[(abs(wanted.indices) <= given.indices.max(axis=0)).all(axis=1)] = samples
    return aligned
