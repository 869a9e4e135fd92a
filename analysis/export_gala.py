"""Our field as one of gala's potentials. Only `to_gala` imports this, since it needs gala."""

from typing import Any

import numpy as np
from astropy import units as u
from gala.potential import PotentialBase
from gala.units import DimensionlessUnitSystem

from ..basis.series_field import SeriesField
from ..support.errors import InputError
from ..support.numerics import Array
from .scaled_field import ScaledField


class HalowakePotential(PotentialBase):
    """A field of halowake, in any of gala's systems of `units` if the field has units."""

    def __init__(self, field: SeriesField, units: Any) -> None:
        super().__init__(units=units)
        if (field.units is None) != isinstance(self.units, DimensionlessUnitSystem):
            raise InputError("a field has physical units in gala just if its run has [units].")
        if field.units is None:
            self._field = ScaledField(field)
        else:
            sizes = field.units.length_kpc * u.kpc, field.units.time_myr * u.Myr
            self._field = ScaledField(field, *(size.decompose(self.units).value for size in sizes))

    def replace_units(self, units: Any, copy: bool = True) -> "HalowakePotential":
        """The same potential in another of gala's systems of units."""
        if copy:
            return HalowakePotential(self._field.field, units)
        HalowakePotential.__init__(self, self._field.field, units)
        return self

    def replicate(self, **changes: Any) -> "HalowakePotential":
        """A copy. Only its `units` can be changed."""
        if changes.keys() - {"units"}:
            raise InputError("only the units of an exported field can be changed.")
        return self.replace_units(changes.get("units", self.units))

    def _energy(self, q: Array, t: Any = 0.0) -> Array:
        return self._field.evaluate(q, t)[1]

    def _gradient(self, q: Array, t: Any = 0.0) -> Array:
        # Here alone, gala puts the axis first.
        return np.ascontiguousarray(self._field.evaluate(q.T, t)[0].T)

    def _hessian(self, q: Array, t: Any = 0.0) -> Array:
        return self._field.hessian(q, t)

    def _density(self, q: Array, t: Any = 0.0) -> Array:
        return np.einsum("nii->n", self._hessian(q, t)) / (4 * np.pi * self.G)
