"""Our field as one of galpy's potentials. Only `to_galpy` imports this, since it needs galpy."""

from typing import Any

import galpy.potential
import numpy as np
from galpy.potential import MWPotential2014, Potential

from ..basis.series_field import SeriesField
from ..support.errors import InputError
from ..support.numerics import Array
from .scaled_field import ScaledField

_R, _PHI, _Z = range(3)
# An older galpy adds potentials as lists, and has no class for a sum.
_Sum: Any = getattr(galpy.potential, "CompositePotential", list)


def galpy_potential(field: SeriesField, ro: Any, vo: Any) -> Any:
    """See `to_galpy`."""
    if field.units is None:
        if ro is not None or vo is not None:
            raise InputError(
                "the field has no units, so ro and vo cannot convert it. Give neither."
            )
        return HalowakePotential(field, ro, vo)
    if ro is None and vo is None:
        own = HalowakePotential(field, field.units.length_kpc, field.units.velocity_kms)
        return own if _Sum is list else InModelUnits([own])
    usual = Potential()
    return HalowakePotential(
        field, usual._ro if ro is None else ro, usual._vo if vo is None else vo
    )


class HalowakePotential(Potential):
    """A field of halowake. Its arguments are in galpy's natural units, and may be arrays."""

    def __init__(self, field: SeriesField, ro: Any, vo: Any) -> None:
        super().__init__(amp=1.0, ro=ro, vo=vo)
        length = field.units.length_kpc / self._ro if field.units else 1.0
        speed = field.units.velocity_kms / self._vo if field.units else 1.0
        self._field = ScaledField(field, length, length / speed)
        self.source = field
        self.isNonAxi = not self._field.is_axisymmetric()

    def _first(self, R: Any, z: Any, phi: Any, t: Any) -> tuple[Array, Array]:
        """The gradient along the three cylindrical directions, and the potential."""
        points, axes, times = _cartesian(R, z, phi, t)
        gradient, potential = self._field.evaluate(points.reshape(-1, 3), times.ravel())
        along = np.einsum("...ij,...j->i...", axes, gradient.reshape(points.shape))
        return along, potential.reshape(times.shape)[()]

    def _second(self, R: Any, z: Any, phi: Any, t: Any) -> Array:
        """The Hessian along the cylindrical directions, with its two indices first."""
        points, axes, times = _cartesian(R, z, phi, t)
        hessian = self._field.hessian(points.reshape(-1, 3), times.ravel()).reshape(axes.shape)
        return np.einsum("...ik,...kl,...jl->ij...", axes, hessian, axes)

    def _evaluate(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return self._first(R, z, phi, t)[1]

    def _Rforce(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return -self._first(R, z, phi, t)[0][_R]

    def _phitorque(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return -R * self._first(R, z, phi, t)[0][_PHI]

    def _zforce(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return -self._first(R, z, phi, t)[0][_Z]

    def _dens(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return np.trace(self._second(R, z, phi, t)) / (4 * np.pi)

    def _R2deriv(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return self._second(R, z, phi, t)[_R, _R]

    def _z2deriv(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return self._second(R, z, phi, t)[_Z, _Z]

    def _Rzderiv(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return self._second(R, z, phi, t)[_R, _Z]

    def _phi2deriv(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return R**2 * self._second(R, z, phi, t)[_PHI, _PHI] + R * self._Rforce(R, z, phi, t)

    def _Rphideriv(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return R * self._second(R, z, phi, t)[_R, _PHI] + self._first(R, z, phi, t)[0][_PHI]

    def _phizderiv(self, R: Any, z: Any, phi: Any = 0.0, t: Any = 0.0) -> Array:
        return R * self._second(R, z, phi, t)[_PHI, _Z]


class InModelUnits(_Sum):
    """A field whose model units are galpy's natural ones, until `MWPotential2014` is added to it.

    That potential does not state its units, so galpy would rescale it to ours. Being a sum itself,
    this class is asked first whichever side of the + it stands on, and converts the field instead.
    """

    def _to_suit(self, other: Any) -> Any:
        parts = other if isinstance(other, _Sum) else [other]
        if not any(part is known for part in parts for known in MWPotential2014):
            return _Sum(list(self))
        return _Sum([part._amp * HalowakePotential(part.source, 8.0, 220.0) for part in self])

    def __add__(self, other: Any) -> Any:
        return self._to_suit(other) + other

    def __radd__(self, other: Any) -> Any:
        return other + self._to_suit(other)


def _cartesian(R: Any, z: Any, phi: Any, t: Any) -> tuple[Array, Array, Array]:
    """The points, the rows of unit vectors along R, φ and z at each, and the times."""
    # galpy passes None where an axisymmetric or a static potential would not care.
    R, z, phi, t = np.broadcast_arrays(
        R, z, *(0.0 if value is None else value for value in (phi, t))
    )
    cosine, sine, zero = np.cos(phi), np.sin(phi), np.zeros(R.shape)
    axes = np.stack([cosine, sine, zero, -sine, cosine, zero, zero, zero, zero + 1], axis=-1)
    R = np.minimum(R, 1e30)  # galpy asks for the potential at infinity
    return np.stack([R * cosine, R * sine, z], axis=-1), axes.reshape(*R.shape, 3, 3), t
