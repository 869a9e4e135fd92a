"""The force on a rigid body that is free to move."""

import numpy as np

from ..basis.base import Field, Placed
from ..basis.smooth import ring_points, smooth_field
from ..ics.galaxy import Galaxy
from ..models.spheroid import semi_axes
from ..models.thick_disk import ThickDisk
from ..support.numerics import Array, floats, gauss_rule
from .sources import SatelliteField, Sources, Term


class RigidBody:
    """A component's smooth model as a body that translates, but neither turns nor deforms.

    Particles that feel the body pull back on it exactly, by Newton's third law; those are its
    `partners`, and their pull is summed as they are deposited. Any other field is averaged over
    the body's mass.
    """

    def __init__(self, galaxy: Galaxy, name: str, terms: list[Term], partners: list[str]) -> None:
        self.mass, self.partners = galaxy.model(name).mass, partners
        self.field: Field = smooth_field(galaxy.smooth_model(name), galaxy.components[name].tilt)
        self.terms = [t for t in terms if not (t.kind == "expansion" and t.source in partners)]
        start = galaxy.components[name].position, galaxy.components[name].velocity
        self.start = floats(start[0]), floats(start[1])
        self._points = _coarse_points(galaxy, name)
        # Between two smooth bodies, average over the smaller: that is accurate, and symmetric.
        self._smaller = {
            term.source: _coarse_points(galaxy, term.source)
            for term in self.terms
            if term.kind == "smooth" and _size(galaxy, term.source) < _size(galaxy, name)
        }

    def force_and_energy(
        self, term: Term, sources: Sources, position: Array
    ) -> tuple[Array, float]:
        """The force of one term on the body at `position`, and its potential energy there."""
        field, frame = sources.placed(term)
        if isinstance(field, SatelliteField):
            points, masses = field.positions, np.full(len(field.positions), field.mass)
        elif term.kind == "smooth" and term.source in self._smaller:
            points, masses = self._smaller[term.source]
            masses = -masses if term.negated else masses
        else:
            points, masses = self._points
            accelerations, potentials = Placed(field, frame).evaluate(points + position)
            return masses @ accelerations, float(masses @ potentials)
        accelerations, potentials = self.field.evaluate(points + frame.center, position)
        return -masses @ accelerations, float(masses @ potentials)


def _size(galaxy: Galaxy, name: str) -> tuple[float, str]:
    return float(galaxy.model(name).radius_enclosing(0.5)), name


def _coarse_points(galaxy: Galaxy, name: str) -> tuple[Array, Array]:
    """About a thousand points and masses, few enough to use in every step."""
    model, smooth = galaxy.model(name), galaxy.smooth_model(name)
    fraction, share = gauss_rule([0, 1], 24)
    r = model.radius_enclosing(fraction)[:, None]
    if not isinstance(smooth, ThickDisk):
        cosine, weight = gauss_rule([-1, 1], 6)
        a, c = semi_axes(galaxy.components[name].axis_ratio)
        R, z, azimuths = a * r * np.sqrt(1 - cosine**2), c * r * cosine, 8
    else:
        weight = np.ones(2)
        R, z, azimuths = r * weight, smooth.rms_height(r) * [-1, 1], 24
    masses = np.outer(model.mass * share, weight / 2)
    return ring_points(R, z, masses, azimuths, galaxy.components[name].tilt)
