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
        """From the sums of `add_bulk_sums`."""
        mass, sums = float(sums[0]), sums.copy()
        center = sums[1:4] / (mass or 1.0)
        return cls(mass, center, sums[4:7], sums[7:10], float(sums[10]), potential, float(sums[11]))

    @classmethod
    def of_point(
        cls, mass: float, position: Array, velocity: Array, potential: float, mirrored: bool = False
    ) -> "Bulk":
        """A rigid body. If it is `mirrored`, half of it is at the opposite place."""
        momentum, odd = mass * velocity, 0.0 if mirrored else 1.0
        spin, kinetic = np.cross(position, momentum), float(momentum @ velocity / 2)
        return cls(mass, odd * position, odd * momentum, spin, kinetic, potential, 0.0)

    @property
    def spin(self) -> Array:
        """The angular momentum about its own center of mass, shape (3,)."""
        return self.angular_momentum - np.cross(self.center_of_mass, self.momentum)

    @property
    def virial_ratio(self) -> float:
        """2K/|Σ m x·a|, leaving out the motion of the center of mass. It is 1 in equilibrium."""
        if self.virial == 0:
            return np.nan
        return float((2 * self.kinetic - self.momentum @ self.momentum / self.mass) / -self.virial)


@dataclass(frozen=True)
class Inflow:
    """What has come from outside since t = 0: energy, momentum and angular momentum."""

    work: float
    impulse: Array
    angular_impulse: Array


@dataclass(frozen=True)
class Measurement:
    """The state at one time, in model units.

    `bulk` covers the live components, the free rigid bodies and a live satellite. `extras` holds
    further records, by their paths in the coefficient file. `rotations` holds the axes of each
    basis that turns, in which its `coefficients` and `rings` are given. `pushes[a, b]` is the
    force on the particles of a from the field of b, and then its torque about the origin.
    """

    time: float
    coefficients: dict[str, Array]
    centers: dict[str, Array]
    bulk: dict[str, Bulk]
    rings: dict[str, Array]
    extras: dict[str, Array]
    rotations: dict[str, Array]
    inflow: Inflow
    pushes: dict[tuple[str, str], Array]

    @property
    def energy(self) -> float:
        """Kinetic and potential. Less `inflow.work`, it is constant but for the errors."""
        return sum(part.kinetic + part.potential for part in self.bulk.values())

    @property
    def momentum(self) -> Array:
        """Shape (3,). Less `inflow.impulse`, it is constant but for the errors."""
        return np.sum([part.momentum for part in self.bulk.values()], axis=0)

    @property
    def angular_momentum(self) -> Array:
        """About the origin, shape (3,). Less `inflow.angular_impulse`, it too is constant."""
        return np.sum([part.angular_momentum for part in self.bulk.values()], axis=0)
