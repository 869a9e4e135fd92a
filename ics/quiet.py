"""Quiet starts: ways to draw particles that lower the shot noise where it matters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..models.disks import Disk
from ..models.spheres import Sphere
from ..models.units import Length
from ..support.numerics import Array

MassLaw = Callable[[Array], Array]

# Masses stop changing at this ratio, or a few particles would be huge.
_LARGEST_MASS_RATIO = 100.0


@dataclass(frozen=True)
class QuietStart:
    """`copies` images evenly turned about the z axis, each with a twin at −z if `mirror`.

    Copies cancel every m that is not a multiple of their number. The mirror cancels everything
    that is odd in z, which is all that can tilt or bend a disk. The other harmonics get noisier,
    as if there were only one particle for each group. `sobol` makes up for that in the monopole, by
    spreading the groups evenly over the orbits with a quasi-random sequence.

    With `mass_power` p, a particle's mass goes as (1 + r²/`mass_radius`²)^(p/2), where r is the
    radius of the circular orbit of its energy. So p > 0 favors the center, and p < 0 the outskirts.
    The ratio of the masses levels off at 100.
    With `delta_f`, a sphere's particles carry only its departure from equilibrium. If they are
    also `linearized`, they keep their unperturbed orbits, so that the response is exactly linear.
    """

    mirror: bool = False
    copies: int = 1
    sobol: bool = False
    mass_power: float = 0.0
    mass_radius: Length | None = None
    delta_f: bool = False
    linearized: bool = False

    def mass_law(self, model: Sphere | Disk) -> MassLaw | None:
        """A particle's relative mass against r, or None if all are equal."""
        if not self.mass_power:
            return None
        return _PowerLaw(self.mass_power, self.mass_radius or float(model.radius_enclosing(0.1)))

    def uniform_triples(self, random: np.random.Generator, count: int) -> Array:
        """Shape (3, count)."""
        if not self.sobol:
            return random.random((3, count))
        from scipy.stats import qmc  # slow to import

        return qmc.Sobol(3, bits=52, rng=random).random_base2((count - 1).bit_length())[:count].T

    def images(self) -> Array:
        """The matrices that make a group from one particle."""
        angles = 2 * np.pi * np.arange(self.copies)[:, None] / self.copies
        turns = Rotation.from_euler("z", angles).as_matrix()
        if self.mirror:
            turns = np.stack([turns, turns * [1, 1, -1]], axis=1).reshape(-1, 3, 3)
        return turns


@dataclass(frozen=True)
class _PowerLaw:
    power: float
    core: float

    def __call__(self, r: Array) -> Array:
        falling = np.hypot(1, r / self.core) ** -abs(self.power)
        return (falling + 1 / _LARGEST_MASS_RATIO) ** -np.sign(self.power)
