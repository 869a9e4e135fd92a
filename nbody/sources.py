"""The fields that components feel, put together from their `feels` lists."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..basis.base import Basis, Field
from ..basis.smooth import mass_points, smooth_field
from ..ics.component import SATELLITE, Coupling
from ..ics.galaxy import Galaxy
from ..models.satellite import Satellite
from ..support.numerics import Array
from .centers import Center
from .kernels import add_plummer_force

# expansion: a live component's field. smooth: its model, or a rigid body.
# expected: the expansion that the model would have without noise or disturbance.
Kind = Literal["expansion", "smooth", "expected", "satellite"]


class SatelliteField(Field):
    def __init__(self, satellite: Satellite, time: float) -> None:
        self.positions, self.mass = satellite.bodies(time)
        # A particle right on a point mass gets no force, in place of a NaN.
        self._squared_scale = satellite.scale**2 + 1e-100

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        for body in self.positions:
            add_plummer_force(
                self.mass, self._squared_scale, center + body, positions, accelerations, potentials
            )


class Negated(Field):
    def __init__(self, field: Field) -> None:
        self._field = field

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        attraction, depth = self._field.evaluate(positions, center)
        accelerations -= attraction
        potentials -= depth


@dataclass(frozen=True)
class Term:
    """One field in the force on a component. It sits on its source's center, or at the origin."""

    source: str
    kind: Kind
    at_origin: bool = False
    negated: bool = False

    @property
    def field_key(self) -> tuple[str, Kind, bool]:
        return self.source, self.kind, self.negated


def terms_felt(galaxy: Galaxy, name: str) -> list[Term]:
    links = galaxy.couplings[name]
    if galaxy.components[name].rigid:
        links = tuple(link for link in links if link.source != name)
    return [term for link in links for term in _terms(galaxy, link)]


def _terms(galaxy: Galaxy, link: Coupling) -> list[Term]:
    name = link.source
    if name == SATELLITE:
        return [Term(name, "satellite", at_origin=True)]
    if link.part == "equilibrium":
        return [Term(name, "smooth", at_origin=True)]
    rigid = galaxy.components[name].rigid
    full = Term(name, "smooth" if rigid else "expansion")
    if link.part == "full":
        return [full]
    if rigid and galaxy.leader(name) is None:
        return []
    return [full, Term(name, "smooth" if rigid else "expected", at_origin=True, negated=True)]


def constant_fields(galaxy: Galaxy, terms: list[Term]) -> dict[tuple[str, Kind, bool], Field]:
    """The fields among `terms` that never change shape."""
    fields: dict[tuple[str, Kind, bool], Field] = {}
    for term in terms:
        if term.field_key in fields or term.kind not in ("smooth", "expected"):
            continue
        model, tilt = galaxy.smooth_model(term.source), galaxy.components[term.source].tilt
        basis = galaxy.basis(term.source)
        if term.kind == "expected" and basis is not None:
            fields[term.field_key] = basis.field(-expected_coefficients(galaxy, term.source, basis))
        else:
            field = smooth_field(model, tilt)
            fields[term.field_key] = Negated(field) if term.negated else field
    return fields


def expected_coefficients(galaxy: Galaxy, name: str, basis: Basis) -> Array:
    """The coefficients of a component's smooth model."""
    tilt, order = galaxy.components[name].tilt, int(basis.orders.max())
    return basis.coefficients(*mass_points(galaxy.smooth_model(name), 2 * order + 4, tilt))


class Sources:
    """The current field and center of every term."""

    def __init__(
        self, fields: dict[tuple[str, Kind, bool], Field], centers: dict[str, Center]
    ) -> None:
        self._fields, self._centers = fields, centers
        self._origin = np.zeros(3)

    def update(self, source: str, kind: Kind, field: Field) -> None:
        self._fields[source, kind, False] = field

    def placed(self, term: Term) -> tuple[Field, Array]:
        center = self._origin if term.at_origin else self._centers[term.source].position
        return self._fields[term.field_key], center
