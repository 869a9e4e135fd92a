"""The sums that a pass over one component's particles takes along the way."""

from collections.abc import Mapping
from functools import partial

from ..basis.base import Field, Frame
from ..basis.program import Columns, Program
from ..basis.row_kernels import ACCELERATION, MASS, SAVED, WEIGHT
from ..support.numerics import Array
from . import kernels, sum_kernels
from .diagnostics import BULK_SUMS
from .frames import Frames
from .rings import RINGS, RINGS_REACH, WAVES
from .sources import SatelliteField
from .wiring import OUTSIDE_ROLES, Wiring


class Tally:
    """It adds the stages for them to the program of a pass.

    A component's terms come in the order of their roles, so a few running sums of the force tell
    what came from outside. The sums of every pass, each only where it is needed, are

        outside   the power, force and torque that the budget counts
        own       the force and torque of a disk on itself
        pull      the force and potential on each body of the satellite, per unit of its mass

    A measured pass adds `bulk`, `rings`, `waves`, and each term's `energies` and `pushes`. The last
    pass of a step adds what moves the frames: `center`, `inertia` and `pull on NAME`.
    """

    def __init__(self, name: str, wiring: Wiring, frames: Frames) -> None:
        terms, roles = wiring.terms[name], wiring.roles[name]
        self._name, self._terms = name, len(terms)
        self._delta_f, self._disk_radius = wiring.delta_f.get(name), wiring.disk_radii.get(name)
        self._followed, self._axis = frames.centers.followed.get(name), frames.axes.get(name)
        self._pulled = {key: body for key, body in wiring.bodies.items() if name in body.partners}
        self._is_live = bool(wiring.satellite and wiring.satellite.live)

        def last(wanted: tuple[str, ...]) -> int | None:
            found = [index for index, role in enumerate(roles) if role in wanted]
            return found[-1] if found else None

        self._satellite = last(("satellite",))
        self._last_driving = None if self._delta_f else last(("driving",))
        self._last_outside = None if self._delta_f else last(OUTSIDE_ROLES)
        own = wiring.own_terms.get(name)
        self._own_factors = {} if own is None else {own: 1.0, own - 1: -1.0}
        # The components whose frames it needs at the end of a pass.
        self.framed = [name, *self._pulled]
        self.needs_velocities = bool(self._delta_f) or self._last_driving is not None

    @property
    def reach(self) -> float:
        """That of a followed center, the one number in its stages that may change."""
        return self._followed.reach if self._followed else 0.0

    def add_term(
        self, program: Program, index: int, field: Field, frame: Frame, measure: bool
    ) -> None:
        """A term's field, and the sums of all terms up to it. A measured pass clears Φ then."""
        if index == self._satellite and isinstance(field, SatelliteField):
            # δf weights are only right once the kick is finished.
            field.add_with_pulls(program, 0 if self._delta_f else MASS)
        else:
            field.add_stages(program, frame)
        if index == self._last_driving:
            program.add(kernels.save_forces, False)
        is_outside, own = index == self._last_outside, self._own_factors.get(index, 0.0)
        if is_outside or own or measure:
            places = (
                program.sum("outside", (7,)) + 1 if is_outside else 0,
                program.sum("own", (6,)) if own else 0,
                program.sum("pushes", (self._terms, 6)) + 6 * index if measure else 0,
            )
            factors = float(is_outside), own, float(measure)
            program.add(sum_kernels.add_push, ACCELERATION, places, factors)
        if measure:
            place = program.sum("energies", (self._terms,)) + index
            program.add(sum_kernels.take_energy, ACCELERATION, place)

    def after_kick(
        self, program: Program, frame: Frame, last_field: Field | None, measure: bool
    ) -> None:
        """The velocities are level with the positions. A δf sphere has saved its equilibrium."""
        felt = ACCELERATION
        if self._last_driving is not None:
            program.add(sum_kernels.add_power, program.sum("outside", (7,)), 0.0, 1.0)
        if self._delta_f:
            felt = self._add_delta_f(program, self._delta_f.is_linearized, measure)
            if isinstance(last_field, SatelliteField) and (self._is_live or measure):
                self._delta_f.add_weights(program)
                last_field.add_with_pulls(program, WEIGHT, 0.0)
        if not measure:
            return
        program.sum("energies", (self._terms,))  # there may be no term
        program.sum("pushes", (self._terms, 6))
        program.add(
            sum_kernels.add_bulk_sums, program.sum("bulk", (BULK_SUMS,)), frame.center, felt
        )
        if self._disk_radius is not None:
            rings = program.sum("rings", (RINGS, sum_kernels.RING_SUMS))
            waves = program.sum("waves", (RINGS, 2, WAVES, 2))
            width = RINGS_REACH * self._disk_radius / RINGS
            program.add(sum_kernels.add_ring_sums, rings, waves, RINGS, width, frame.placement())

    def _add_delta_f(self, program: Program, is_linearized: bool, measure: bool) -> int:
        """All but the equilibrium counts as work from outside. Returns the row that moves them."""
        felt, outside = SAVED if is_linearized else ACCELERATION, program.sum("outside", (7,))
        program.add(sum_kernels.add_push, felt, (outside + 1, 0, 0), (1.0, 0.0, 0.0))
        if not is_linearized:
            program.add(sum_kernels.add_power, outside, 1.0, -1.0)
        if measure:
            program.add(sum_kernels.take_energy, SAVED, program.sum("equilibrium", (1,)))
        return felt

    def after_step(self, program: Program, frames: Mapping[str, Frame]) -> None:
        """The particles are at the end of the simulation's step."""
        if self._followed:
            self._followed.add_sums(program, frames[self._name].center)
        if self._axis:
            self._axis.add_sums(program, frames[self._name].center)
        for name, body in self._pulled.items():
            place = program.sum(f"pull on {name}", (3,))
            program.after.append(partial(_add_pull, body.field, frames[name].center, place))


def _add_pull(field: Field, center: Array, place: int, chunk: Columns, sums: Array) -> None:
    sums[place : place + 3] -= chunk["masses"] @ field.evaluate(chunk["positions"], center)[0]
