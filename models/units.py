"""Physical sizes of the model units, in which G = 1."""

import math
from dataclasses import dataclass

from scipy import constants

_SOLAR_GM = 1.3271244e20  # m³/s², IAU 2015 nominal value
_KPC = 1e3 * constants.parsec
_MYR = 1e6 * constants.Julian_year


@dataclass(frozen=True)
class Units:
    length_kpc: float
    mass_msun: float

    @property
    def velocity_kms(self) -> float:
        return math.sqrt(_SOLAR_GM * self.mass_msun / (self.length_kpc * _KPC)) / 1e3

    @property
    def time_myr(self) -> float:
        return self.length_kpc * _KPC / (1e3 * self.velocity_kms) / _MYR
