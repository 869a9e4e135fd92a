"""A changing field as a potential of galpy or gala.

Both call our own kernels, so the field is exact for every basis. Neither package is required.
"""

from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basis.series_field import SeriesField
from ..support.errors import InputError
from ..support.numerics import Array


def to_galpy(field: SeriesField) -> Any:
    """Our model units are its natural units. If the field has units, `ro` and `vo` are set."""
    _require("galpy")
    from galpy.potential import Potential

    class HalowakePotential(Potential):
        def __init__(self, **scales: float) -> None:
            super().__init__(amp=1.0, **scales)
            self.isNonAxi = True

        def _evaluate(self, R: Array, z: Array, phi: Any = 0.0, t: Any = 0.0) -> Array:
            return _cylindrical(field, R, z, phi, t)[0]

        def _Rforce(self, R: Array, z: Array, phi: Any = 0.0, t: Any = 0.0) -> Array:
            return _cylindrical(field, R, z, phi, t)[1]

        def _phitorque(self, R: Array, z: Array, phi: Any = 0.0, t: Any = 0.0) -> Array:
            return _cylindrical(field, R, z, phi, t)[2]

        def _zforce(self, R: Array, z: Array, phi: Any = 0.0, t: Any = 0.0) -> Array:
            return _cylindrical(field, R, z, phi, t)[3]

    if field.units is None:
        return HalowakePotential()
    return HalowakePotential(ro=field.units.length_kpc, vo=field.units.velocity_kms)


def to_gala(field: SeriesField) -> Any:
    """In gala's galactic units (kpc, Myr) if the field has units, and else dimensionless."""
    _require("gala")
    from gala.potential import PotentialBase
    from gala.units import galactic

    length, time = (field.units.length_kpc, field.units.time_myr) if field.units else (1.0, 1.0)

    class HalowakePotential(PotentialBase):
        def _energy(self, q: Array, t: Any = 0.0) -> Array:
            return _evaluate(field, q / length, t / time)[1] * (length / time) ** 2

        def _gradient(self, q: Array, t: Any = 0.0) -> Array:
            # Here alone, gala puts the axis first.
            accelerations = _evaluate(field, q.T / length, t / time)[0]
            return np.ascontiguousarray(-accelerations.T * length / time**2)

        def replace_units(self, units: Any, copy: bool = True) -> Any:
            if units != self.units:
                raise InputError("an exported field keeps its units; convert its results instead.")
            return self

    return HalowakePotential(units=galactic if field.units else None)


def _require(package: str) -> None:
    if find_spec(package) is None:
        raise InputError(f"{package} is not installed. Install it with: pip install {package}")


def _cylindrical(field: SeriesField, *where: ArrayLike) -> Array:
    """At R, z, φ and t: the potential, the radial force, the torque and the vertical force."""
    R, z, phi, t = np.broadcast_arrays(*where)
    cosine, sine = np.cos(phi), np.sin(phi)
    points = np.stack([R * cosine, R * sine, z], axis=-1).reshape(-1, 3)
    accelerations, potentials = _evaluate(field, points, t.ravel())
    x, y, vertical = accelerations.T.reshape(3, *R.shape)
    radial, torque = x * cosine + y * sine, R * (y * cosine - x * sine)
    return np.array([potentials.reshape(R.shape), radial, torque, vertical])


def _evaluate(field: SeriesField, points: Array, times: ArrayLike) -> tuple[Array, Array]:
    """`times` is one for all points, or one for each."""
    moments = np.broadcast_to(np.ravel(times), len(points))
    accelerations, potentials = np.empty(points.shape), np.empty(len(points))
    for time in np.unique(moments):
        now = moments == time
        accelerations[now], potentials[now] = field.evaluate(points[now], time)
    return accelerations, potentials
