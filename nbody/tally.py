"""The sums that a pass over one component's particles takes along the way."""

from collections.abc import Mapping

import numpy as np

from ..basis.base import ORIGIN, Field, Frame
from ..support.numerics import Array
from . import sum_kernels
from .centers import CENTER_SUMS
from .delta_f import COLUMNS as DELTA_F_COLUMNS
from .diagnostics import BULK_SUMS
from .frames import INERTIA_SUMS, Frames
from .rings import RINGS, RINGS_REACH, WAVES
from .sources import SatelliteField
from .sweeps import Columns
from .wiring import OUTSIDE_ROLES, Wiring


class Tally:
    """Its hooks are called for each chunk, from any thread.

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
        self._bodies = 1 + wiring.satellite.mirrored if wiring.satellite else 0

        def last(wanted: tuple[str, ...]) -> int | None:
            found = [index for index, role in enumerate(roles) if role in wanted]
            return found[-1] if found else None

        self._satellite = last(("satellite",))
        self._last_driving = None if self._delta_f else last(("driving",))
        self._last_outside = None if self._delta_f else last(OUTSIDE_ROLES)
        own = wiring.own_terms.get(name)
        self._own, self._before_own = own, own - 1 if own else None
        self._cuts = {self._last_outside, self._own, self._before_own} - {None}
        self.needs_velocities = bool(self._delta_f) or self._last_driving is not None

    def shapes(self, moves: bool, measure: bool, is_final: bool) -> dict[str, tuple[int, ...]]:
        """Of the sums of a pass that `moves` the particles, or that only deposits them."""
        shapes: dict[str, tuple[int, ...]] = {}
        if moves and (self._delta_f or self._last_outside is not None):
            shapes["outside"] = (7,)
        if moves and self._own is not None:
            shapes["own"] = (6,)
        if moves and self._satellite is not None:
            shapes["pull"] = (self._bodies, 4)
        if measure:
            shapes |= {"bulk": (BULK_SUMS,), "energies": (self._terms,), "pushes": (self._terms, 6)}
            shapes |= {"equilibrium": (1,)} if self._delta_f else {}
            if self._disk_radius is not None:
                shapes |= {"rings": (RINGS, sum_kernels.RING_SUMS), "waves": (RINGS, 2, WAVES, 2)}
        if is_final:
            shapes |= {f"pull on {name}": (3,) for name in self._pulled}
            shapes |= {"center": (CENTER_SUMS,)} if self._followed else {}
            shapes |= {"inertia": INERTIA_SUMS} if self._axis else {}
        return shapes

    def add_satellite(
        self, field: SatelliteField, chunk: Columns, sums: Columns, *forces: Array
    ) -> None:
        """In place of the field's `add_in`. `forces` are the accelerations and the potentials."""
        # δf weights are only right once the kick is finished.
        pull = np.zeros_like(sums["pull"]) if self._delta_f else sums["pull"]
        field.add_and_sum(pull, chunk["masses"], chunk["positions"], *forces)

    def after_term(
        self, index: int, chunk: Columns, sums: Columns, accelerations: Array, potentials: Array
    ) -> None:
        """`accelerations` hold all terms up to this one. A measured pass clears the potentials."""
        measure = "pushes" in sums
        if not measure and index not in self._cuts and index != self._last_driving:
            return
        if index == self._last_driving:
            chunk["driving"] = accelerations.copy()
        if measure or index in self._cuts:
            push = sum_kernels.force_and_torque(chunk["masses"], chunk["positions"], accelerations)
            if index == self._last_outside:
                sums["outside"][1:] += push
            if index in (self._own, self._before_own):
                sums["own"] += push if index == self._own else -push
        if measure:
            sums["pushes"][index] += push
            sums["energies"][index] += chunk["masses"] @ potentials
            potentials[:] = 0

    def after_kick(
        self,
        chunk: Columns,
        sums: Columns,
        accelerations: Array,
        frame: Frame,
        last_field: Field | None,
        equilibrium: tuple[Array, Array] | None,
    ) -> None:
        """The velocities are level with the positions. A δf sphere gives its `equilibrium`."""
        masses, positions, velocities = chunk["masses"], chunk["positions"], chunk["velocities"]
        if self._last_driving is not None:
            sums["outside"][0] += sum_kernels.power(masses, velocities, chunk.pop("driving"))
        if self._delta_f and equilibrium:
            accelerations = self._add_delta_f(chunk, sums, accelerations, *equilibrium)
            if isinstance(last_field, SatelliteField) and (self._is_live or "bulk" in sums):
                scratch = np.zeros(positions.shape), np.zeros(len(masses))
                weights = self._delta_f.weights(chunk)
                last_field.add_and_sum(sums["pull"], weights, positions, *scratch)
        if "bulk" in sums:
            sum_kernels.add_bulk_sums(
                sums["bulk"], frame.center, masses, positions, velocities, accelerations
            )
        if "rings" in sums and self._disk_radius is not None:
            width, local = RINGS_REACH * self._disk_radius / RINGS, frame.local(positions)
            sum_kernels.add_ring_sums(sums["rings"], sums["waves"], width, ORIGIN, masses, local)

    def _add_delta_f(
        self, chunk: Columns, sums: Columns, full: Array, equilibrium: Array, potentials: Array
    ) -> Array:
        """All but the equilibrium counts as work from outside. Returns what moves the particles."""
        assert self._delta_f is not None
        masses, felt = chunk["masses"], equilibrium if self._delta_f.is_linearized else full
        sums["outside"][1:] += sum_kernels.force_and_torque(masses, chunk["positions"], felt)
        if felt is full:
            sums["outside"][0] += sum_kernels.power(masses, chunk["velocities"], full - equilibrium)
        if "equilibrium" in sums:
            sums["equilibrium"] += masses @ potentials
        return felt

    def after_step(self, chunk: Columns, sums: Columns, frames: Mapping[str, Frame]) -> None:
        """The particles are at the end of the simulation's step."""
        masses, positions = chunk["masses"], chunk["positions"]
        if self._followed:
            self._followed.add_sums(sums["center"], masses, positions, chunk["velocities"])
        if self._axis:
            center, reach = frames[self._name].center, self._axis.reach
            sum_kernels.add_inertia_sums(sums["inertia"], center, reach, masses, positions)
        for name, body in self._pulled.items():
            pull = body.field.evaluate(positions, frames[name].center)[0]
            sums[f"pull on {name}"] -= masses @ pull


def compile_sums(wiring: Wiring) -> None:
    """Compile, or load from the cache, the kernels that the tallies will call."""
    points, ones, origin = np.ones((2, 3)), np.ones(2), np.zeros(3)
    sum_kernels.add_bulk_sums(np.zeros(BULK_SUMS), origin, ones, points, points, points)
    sum_kernels.power(ones, points, points)
    sum_kernels.force_and_torque(ones, points, points)
    if any(wiring.leaders.values()):
        sum_kernels.add_center_sums(np.zeros(CENTER_SUMS), origin, 1.0, ones, points, points)
    if wiring.turning:
        sum_kernels.add_inertia_sums(np.zeros(INERTIA_SUMS), origin, 1.0, ones, points)
    if wiring.disk_radii:
        sums = np.zeros((1, sum_kernels.RING_SUMS)), np.zeros((1, 2, 1, 2))
        sum_kernels.add_ring_sums(*sums, 1.0, origin, ones, points)
    for delta_f in wiring.delta_f.values():
        columns = {key: np.ones(2) for key in ("masses", *DELTA_F_COLUMNS)}
        chunk = columns | {"positions": points, "velocities": np.zeros((2, 3))}
        delta_f.kick(chunk, points, delta_f.equilibrium(points)[0], 0.0)
        delta_f.weights(chunk)
