"""Smooth axisymmetric models as weighted points, and their exact fields."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..models.spheres import Sphere
from ..models.spheroid import FlattenedPotential, Spheroid
from ..models.thick_disk import ThickDisk
from ..support.numerics import Array
from .base import ORIGIN, Field, Frame, Placed
from .cylindrical import thick_disk_field
from .shells import Shells
from .spherical import sphere_field
from .tabulate import tabulate

SmoothModel = Sphere | Spheroid | FlattenedPotential | ThickDisk


def tilt_matrix(degrees: float) -> Array:
    """The rotation about the x axis that takes a disk's own frame to the simulation's."""
    return Rotation.from_euler("x", degrees, degrees=True).as_matrix()


def mass_points(model: SmoothModel, azimuths: int, tilt: float = 0.0) -> tuple[Array, Array]:
    """Positions and masses that integrate harmonics of order below `azimuths` without noise."""
    return ring_points(*model.rings(), azimuths, _tilt_of(model, tilt))


def _tilt_of(model: SmoothModel, tilt: float) -> float:
    """A spheroid knows its own tilt, which may be that of the disk that squeezes it."""
    return model.tilt if isinstance(model, Spheroid) else tilt


def ring_points(
    R: Array, z: Array, masses: Array, azimuths: int, tilt: float
) -> tuple[Array, Array]:
    """Cut each ring into equal points."""
    angle = 2 * np.pi * (np.arange(azimuths) + 0.5) / azimuths
    points = np.stack(
        [np.outer(R, np.cos(angle)), np.outer(R, np.sin(angle)), np.outer(z, np.ones(azimuths))], -1
    )
    return points.reshape(-1, 3) @ tilt_matrix(tilt).T, np.repeat(masses / azimuths, azimuths)


def smooth_field(model: SmoothModel, tilt: float = 0.0) -> Field:
    """The model's exact field, turned by `tilt` degrees about the x axis."""
    if isinstance(model, Sphere):
        return sphere_field(model)
    if isinstance(model, ThickDisk):
        field = thick_disk_field(model)
    elif isinstance(model, Spheroid):
        field = _multipole_field(model)
    else:
        field = _Squashed(sphere_field(model.model), model.q)
    tilt = _tilt_of(model, tilt)
    return Placed(field, Frame(ORIGIN, tilt_matrix(tilt))) if tilt else field


def _multipole_field(spheroid: Spheroid) -> Field:
    def multipoles(r: Array) -> tuple[Array, Array]:
        values, slopes = spheroid.multipoles(r)
        return values.T[:, None], slopes.T[:, None]

    edges, cells = tabulate(multipoles, 1e-6 * spheroid.model.scale, spheroid.radii[-1])
    lmax = int(spheroid.degrees[-1])
    shells = Shells(edges, lmax, 0)
    profiles = np.zeros(((lmax + 1) ** 2, shells.length))
    for l, (table,) in zip(spheroid.degrees.tolist(), cells, strict=True):
        row = profiles[l * (l + 1)]
        row[: table.size], row[shells.vacuum_column(l)] = table.ravel(), table[-1].sum()
        row *= np.sqrt(4 * np.pi / (2 * l + 1))
    return shells.field(profiles)


class _Squashed(Field):
    """The potential that `field` has at (x, y, z/q)."""

    def __init__(self, field: Field, q: float) -> None:
        self._field, self._factors = field, np.array([1, 1, 1 / q])

    def in_mixed_precision(self) -> Field:
        return _Squashed(self._field.in_mixed_precision(), 1 / self._factors[2])

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        pulls = np.zeros_like(accelerations)
        self._field.add_to(ORIGIN, (positions - center) * self._factors, pulls, potentials)
        accelerations += pulls * self._factors
