"""A changing field as a potential of galpy or gala.

Both call our own kernels, so the field is exact for every basis. Neither package is required.
"""

import re
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ..basis.series_field import SeriesField
from ..support.errors import InputError

# Before 1.11, gala passes positions to a gradient with their axes the other way round.
_OLDEST = {"galpy": (1, 8), "gala": (1, 11)}


def to_galpy(field: SeriesField, ro: Any = None, vo: Any = None) -> Any:
    """A galpy potential, whose natural units are the model's.

    A field with units can be given other ones, as `ro` in kpc and `vo` in km/s. When it is added to
    `MWPotential2014` with +, it takes those of that potential, which are 8 and 220.
    """
    _require("galpy")
    from .export_galpy import galpy_potential

    return galpy_potential(field, ro, vo)


def to_gala(field: SeriesField) -> Any:
    """A gala potential: in kpc, Myr and solar masses if the field has units, else dimensionless."""
    _require("gala")
    from gala.units import galactic

    from .export_gala import HalowakePotential

    return HalowakePotential(field, galactic if field.units else None)


def _require(package: str) -> None:
    install = f'pip install --upgrade "{package}>={".".join(map(str, _OLDEST[package]))}"'
    try:
        found = version(package)
    except PackageNotFoundError:
        raise InputError(f"{package} is not installed. Install it with: {install}") from None
    if tuple(map(int, re.findall(r"\d+", found)[:2])) < _OLDEST[package]:
        raise InputError(f"{package} {found} is too old for this. Upgrade it with: {install}")
