"""Physical sizes of the model units, in which G = 1, and numbers that come with a unit."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..support.errors import InputError, concerning

_SOLAR_GM = 1.3271244e20  # m³/s², IAU 2015 nominal value
_KPC = 1e3 * (149_597_870_700 * 648_000 / math.pi)  # m
_MYR = 1e6 * 31_557_600.0  # s
_LONGEST_QUANTITY = 80


@dataclass(frozen=True)
class Units:
    """The model's unit of length in kpc, and its unit of mass in solar masses.

    With G = 1 these two fix the units of velocity and of time.
    """

    length_kpc: float
    mass_msun: float

    def __post_init__(self) -> None:
        for key, dimension in (("length_kpc", KILOPARSECS), ("mass_msun", SOLAR_MASSES)):
            with concerning(key):
                object.__setattr__(self, key, dimension.number(getattr(self, key), None))

    @property
    def velocity_kms(self) -> float:
        """The unit of velocity, in km/s."""
        return math.sqrt(_SOLAR_GM * self.mass_msun / (self.length_kpc * _KPC)) / 1e3

    @property
    def time_myr(self) -> float:
        """The unit of time, in Myr."""
        return self.length_kpc * _KPC / (1e3 * self.velocity_kms) / _MYR


@dataclass(frozen=True)
class Dimension:
    """What a number measures. `unit` is one of its units, as astropy writes it.

    `powers` are those of the model's length, mass and time that make up the model's unit for it.
    Without them, a bare number is in `unit` whatever the model's units are.
    """

    name: str
    unit: str
    powers: tuple[int, int, int] | None = None

    def number(self, value: Any, units: Units | None) -> Any:
        """A quantity, or text such as "8 kpc", as a bare number. A bare number stays as it is."""
        if isinstance(value, list | tuple):
            return type(value)(self.number(item, units) for item in value)
        if not (isinstance(value, str) or has_unit(value)):
            return value
        from astropy import units as u  # slow to load, and most runs do without it

        quantity = self.quantity(value)
        if self.powers is None:
            return np.asarray(quantity.to_value(self.unit)).tolist()
        if units is None:
            raise InputError(
                f"{value} has a unit, but the model's units are not set. Add [units] with "
                "length_kpc and mass_msun (in Python, units=Units(...)), or give a bare number."
            )
        length, mass, time = self.powers
        size = units.length_kpc**length * units.mass_msun**mass * units.time_myr**time
        physical = quantity.to_value(u.kpc**length * u.Msun**mass * u.Myr**time)
        # Rounded, so that 8 kpc and 8000 pc give the very same galaxy.
        return np.vectorize(lambda x: float(f"{x:.14g}"), [float])(physical / size).tolist()

    def quantity(self, value: Any) -> Any:
        """`value` as an astropy quantity, which must have this dimension."""
        from astropy import units as u

        wanted = f'give a bare number, or {self.name} such as "8 {self.unit}"'
        try:
            if isinstance(value, str) and len(value) > _LONGEST_QUANTITY:
                raise ValueError
            with u.set_enabled_aliases(dict.fromkeys(_OTHER_SUNS, u.Msun)):
                quantity = u.Quantity(value)
        except (ValueError, TypeError, ArithmeticError):
            shown = str(value)[:_LONGEST_QUANTITY]
            raise InputError(f'"{shown}" is not a number with a known unit; {wanted}.') from None
        if isinstance(value, str) and quantity.unit == u.dimensionless_unscaled:
            raise InputError(f'"{value}" is text with no unit; without the quotes it is a number.')
        if not quantity.unit.is_equivalent(self.unit):
            raise InputError(f"{value} is not {self.name}; {wanted}.")
        return quantity


def has_unit(value: Any) -> bool:
    """Whether this is an astropy quantity, or a list that holds one."""
    if isinstance(value, list | tuple):
        return any(map(has_unit, value))
    return isinstance(value, np.ndarray) and getattr(value, "unit", None) is not None


_OTHER_SUNS = ("msun", "Msol", "msol", "M_sol", "MSun")

LENGTH = Dimension("a length", "kpc", (1, 0, 0))
MASS = Dimension("a mass", "Msun", (0, 1, 0))
TIME = Dimension("a time", "Myr", (0, 0, 1))
SPEED = Dimension("a speed", "km/s", (1, 0, -1))
DENSITY = Dimension("a density", "Msun/kpc^3", (-3, 1, 0))
ANGLE = Dimension("an angle", "deg")
KILOPARSECS = Dimension("a length", "kpc")
SOLAR_MASSES = Dimension("a mass", "Msun")
KILOMETERS_PER_SECOND = Dimension("a speed", "km/s")

# An argument with one of these types is in model units (degrees for an angle), or is a quantity.
Length = Annotated[float, LENGTH]
Mass = Annotated[float, MASS]
Time = Annotated[float, TIME]
Speed = Annotated[float, SPEED]
Density = Annotated[float, DENSITY]
Angle = Annotated[float, ANGLE]
