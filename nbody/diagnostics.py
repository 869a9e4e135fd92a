"""Energy, momentum and virial sums, and what is made of them."""

from dataclasses import dataclass

import numpy as np

from ..support.numerics import Array

BULK_SUMS = 12


@dataclass(frozen=True)
class Bulk:
    """A component as a whole. `potential` is its share of the total potential energy."""

    mass: float
    center_of_mass: Array
    momentum: Array
    angular_momentum: Array
    kinetic: float
    potential: float
    virial: float

    @classmethod
    def from_sums(cls, sums: Array, potential: float) -> "Bulk":
        mass, sums = float(sums[0]), sums.copy()
        center = sums[1:4] / (mass or 1.0)
        return cls(mass, center, sums[4:7], sums[7:10], float(sums[10]), potential, float(sums[11]))

    @property
    def virial_ratio(self) -> float:
        """2K/|Σ m x·a|, leaving out the motion of the center of mass. It is 1 in equilibrium."""
        if self.virial == 0:
            return np.nan
        return float((2 * self.kinetic - self.momentum @ self.momentum / self.mass) / -self.virial)


@dataclass(frozen=True)
class Measurement:
    """The state at one time. `bulk` covers the live components and the free rigid bodies.

    `extras` holds further records, by their paths in the coefficient file.
    """

    time: float
    coefficients: dict[str, Array]
    centers: dict[str, Array]
    bulk: dict[str, Bulk]
    rings: dict[str, Array]
    extras: dict[str, Array]

    @property
    def energy(self) -> float:
        return sum(part.kinetic + part.potential for part in self.bulk.values())

    @property
    def momentum(self) -> Array:
        return np.sum([part.momentum for part in self.bulk.values()], axis=0)

    @property
    def angular_momentum(self) -> Array:
        return np.sum([part.angular_momentum for part in self.bulk.values()], axis=0)
