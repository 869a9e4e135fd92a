"""The fields that components feel, put together from their `feels` lists."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..basis.base import ORIGIN, Basis, ChangingField, CompiledField, Field, Frame, Placed
from ..basis.program import Program
from ..basis.smooth import mass_points, smooth_field, tilt_matrix
from ..ics.component import FOLLOW, SATELLITE, Coupling
from ..ics.galaxy import Galaxy
from ..models.satellite import Satellite
from ..support.errors import InputError
from ..support.numerics import Array
from .expansion import Expansion
from .kernels import add_plummer_pulls

# expansion: a live component's field. smooth: its model, or a rigid body.
# expected: the expansion that the model would have without noise or disturbance.
# prescribed: a replayed component, or the user's own force.
Kind = Literal["expansion", "smooth", "expected", "satellite", "prescribed"]
FieldKey = tuple[str, Kind, bool]

UsersForce = Callable[[float, Array], ArrayLike]
USERS_FORCE = "the user's force"
_AT_ORIGIN = Frame()
_SINGLE = np.zeros(1, np.float32)


class SatelliteField(CompiledField):
    """Of Plummer spheres at `positions`, shape (bodies, 3), that have this `mass` each."""

    def __init__(self, positions: Array, mass: float, scale: float, is_mixed: bool = False) -> None:
        self.positions, self._numbers = np.empty(positions.shape), np.full(3, float(scale))
        self._scale = float(scale)
        # Without a scale, a body at the origin would give no unit of length.
        self._like = _SINGLE if is_mixed and scale else ORIGIN
        self.renew(positions, mass)

    def renew(self, positions: Array, mass: float) -> None:
        """Become the field of as many bodies at other places, and of another mass."""
        self.positions[:], self.mass = positions, float(mass)
        size = math.hypot(*positions[0].tolist(), self._scale)
        self._numbers[0], self._numbers[2] = mass, size

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        turned = self.positions if frame.rotation is None else self.positions @ frame.rotation.T
        program.add(
            add_plummer_pulls, turned + frame.center, self._numbers, factor, self._like, 0, 0
        )
        program.can_be_kept = False

    def add_with_pulls(self, program: Program, weights: int, factor: float = 1.0) -> None:
        """As `add_stages` at the origin. The pull of the row `weights`, unless 0, is summed."""
        place = program.sum("pull", (len(self.positions), 4))
        bodies = self.positions, self._numbers, factor, self._like
        program.add(add_plummer_pulls, *bodies, weights, place)


@dataclass(frozen=True)
class MovingSatellite:
    """The field of a satellite on its given path."""

    satellite: Satellite

    def at(self, time: float) -> Field:
        """The field at one time."""
        return SatelliteField(*self.satellite.bodies(time), self.satellite.scale)


@dataclass(frozen=True)
class _Users(Field):
    force: UsersForce
    time: float = 0.0

    def at(self, time: float) -> Field:
        return _Users(self.force, time)

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        given = np.asarray(self.force(self.time, positions.copy()), float)
        if given.shape not in (positions.shape, (3,)):
            raise InputError(
                f"force(time, positions) returned the shape {given.shape}. It must return "
                f"accelerations with the shape of the positions, {positions.shape}."
            )
        accelerations += given


class Negated(CompiledField):
    def __init__(self, field: Field) -> None:
        self._field = field

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        self._field.add_stages(program, frame, -factor)

    def in_mixed_precision(self) -> Field:
        return Negated(self._field.in_mixed_precision())


@dataclass(frozen=True)
class Term:
    """One field in the force on a component. It sits on its source's center, or at the origin."""

    source: str
    kind: Kind
    at_origin: bool = False
    negated: bool = False

    @property
    def field_key(self) -> FieldKey:
        return self.source, self.kind, self.negated


def terms_felt(galaxy: Galaxy, name: str) -> list[Term]:
    links = galaxy.couplings[name]
    if galaxy.components[name].rigid:
        links = tuple(link for link in links if link.source != name)
    return [term for link in links for term in _terms(galaxy, link)]


def terms_on_satellite(galaxy: Galaxy, partners: list[str]) -> list[Term]:
    """The fields that move a live satellite, besides the direct pull of its `partners`."""
    terms = []
    for name, component in galaxy.components.items():
        if name not in partners and component.has_field:
            terms += _terms(galaxy, Coupling(name))
        elif name in partners and component.quiet.delta_f:
            terms += _terms(galaxy, Coupling(name, "equilibrium"))
    return terms


def _terms(galaxy: Galaxy, link: Coupling) -> list[Term]:
    name = link.source
    if name == SATELLITE:
        return [Term(name, "satellite", at_origin=True)]
    if link.part == "equilibrium":
        return [Term(name, "smooth", at_origin=True)]
    rigid = galaxy.components[name].rigid
    full = Term(name, "smooth" if rigid else "expansion")
    if galaxy.components[name].prescribed:
        full = Term(name, "prescribed", at_origin=True)
    if link.part == "full":
        return [full]
    if full.kind == "smooth" and galaxy.leader(name) is None:
        return []
    return [full, Term(name, "smooth" if rigid else "expected", at_origin=True, negated=True)]


def constant_fields(galaxy: Galaxy, terms: list[Term]) -> dict[FieldKey, Field]:
    """The fields among `terms` that never change shape."""
    fields: dict[FieldKey, Field] = {}
    for term in terms:
        if term.field_key in fields or term.kind not in ("smooth", "expected"):
            continue
        model, tilt = galaxy.smooth_model(term.source), galaxy.components[term.source].tilt
        basis = galaxy.basis(term.source)
        if term.kind == "expected" and basis is not None:
            fields[term.field_key] = expected_field(galaxy, term.source, basis, -1.0)
        else:
            field = smooth_field(model, tilt)
            fields[term.field_key] = Negated(field) if term.negated else field
    return fields


def expected_coefficients(galaxy: Galaxy, name: str, basis: Basis) -> Array:
    """The coefficients of a component's smooth model. A basis that turns shares its tilt."""
    component, order = galaxy.components[name], int(basis.orders.max())
    tilt = 0.0 if component.axis == FOLLOW else component.tilt
    return basis.coefficients(*mass_points(galaxy.smooth_model(name), 2 * order + 4, tilt))


def expected_field(galaxy: Galaxy, name: str, basis: Basis, factor: float = 1.0) -> Field:
    """A component's smooth model as its basis gives it at the start, times `factor`."""
    field, part = (
        basis.field(factor * expected_coefficients(galaxy, name, basis)),
        galaxy.components[name],
    )
    is_turned = part.axis == FOLLOW and part.tilt
    return Placed(field, Frame(ORIGIN, tilt_matrix(part.tilt))) if is_turned else field


class Sources:
    """The field and frame of every term at one moment. A field is built when first asked for."""

    def __init__(
        self,
        constant: Mapping[FieldKey, Field],
        prescribed: Mapping[str, ChangingField],
        expansions: Mapping[str, Expansion],
        force: UsersForce | None,
    ) -> None:
        self._constant, self._expansions = constant, expansions
        self._prescribed = {**prescribed, **({USERS_FORCE: _Users(force)} if force else {})}
        self._expanded: dict[str, Field] = {}
        self.time = self._fraction = 0.0
        self.frames: Mapping[str, Frame] = {}

    def go_to(self, time: float, frames: Mapping[str, Frame], fraction: float = 0.0) -> None:
        """`fraction` is that of the step."""
        self.time, self.frames, self._fraction = time, frames, fraction

    def forget_expansions(self) -> None:
        """Call it when their coefficients have changed."""
        self._expanded.clear()

    def placed(self, term: Term) -> tuple[Field, Frame]:
        """A term's field, and the frame in which to evaluate it."""
        name, kind = term.source, term.kind
        frame = _AT_ORIGIN if term.at_origin else self.frames[name]
        if kind == "expansion":
            if name not in self._expanded:
                self._expanded[name] = self._expansions[name].field(self._fraction)
            return self._expanded[name], frame
        if kind in ("satellite", "prescribed"):
            return self._prescribed[name].at(self.time), frame
        return self._constant[term.field_key], frame
