"""Smooth axisymmetric models as weighted points, and their exact fields."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..models.spheres import Sphere
from ..models.thick_disk import ThickDisk
from ..support.numerics import Array
from .base import ORIGIN, Field
from .cylindrical import thick_disk_field
from .spherical import sphere_field


def tilt_matrix(degrees: float) -> Array:
    """The rotation about the x axis that takes a disk's own frame to the simulation's."""
    return Rotation.from_euler("x", degrees, degrees=True).as_matrix()


def mass_points(model: Sphere | ThickDisk, azimuths: int, tilt: float = 0.0) -> tuple[Array, Array]:
    """Positions and masses that integrate harmonics of order below `azimuths` without noise."""
    return ring_points(*model.rings(), azimuths, tilt)


def ring_points(
    R: Array, z: Array, masses: Array, azimuths: int, tilt: float
) -> tuple[Array, Array]:
    """Cut each ring into equal points."""
    angle = 2 * np.pi * (np.arange(azimuths) + 0.5) / azimuths
    points = np.stack(
        [np.outer(R, np.cos(angle)), np.outer(R, np.sin(angle)), np.outer(z, np.ones(azimuths))], -1
    )
    return points.reshape(-1, 3) @ tilt_matrix(tilt).T, np.repeat(masses / azimuths, azimuths)


def smooth_field(model: Sphere | ThickDisk, tilt: float = 0.0) -> Field:
    if isinstance(model, Sphere):
        return sphere_field(model)
    return _Tilted(thick_disk_field(model), tilt) if tilt else thick_disk_field(model)


class _Tilted(Field):
    def __init__(self, field: Field, tilt: float) -> None:
        self._field, self._rotation = field, tilt_matrix(tilt)

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        upright = np.zeros_like(accelerations)
        self._field.add_to(ORIGIN, (positions - center) @ self._rotation, upright, potentials)
        accelerations += upright @ self._rotation.T
