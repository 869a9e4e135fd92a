"""Quiet starts: particles in symmetric groups, whose shot noise cancels in chosen harmonics."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..support.numerics import Array


@dataclass(frozen=True)
class QuietStart:
    """`copies` images evenly turned about the z axis, each with a twin at −z if `mirror`.

    Copies cancel every m that is not a multiple of their number. The mirror cancels everything
    that is odd in z, which is all that can tilt or bend a disk. The other harmonics get noisier,
    as if there were only one particle for each group. `sobol` makes up for that in the monopole, by
    spreading the groups evenly over the orbits with a quasi-random sequence.
    """

    mirror: bool = False
    copies: int = 1
    sobol: bool = False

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
