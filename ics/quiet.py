"""Quiet starts: particles in symmetric groups, whose shot noise cancels in chosen harmonics."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..basis.smooth import tilt_matrix
from ..support.numerics import Array


@dataclass(frozen=True)
class QuietStart:
    """`copies` images evenly turned about the z axis, each with a twin at −z if `mirror`.

    Copies cancel every m that is not a multiple of their number. The mirror cancels everything
    that is odd in z, which is all that can tilt or bend a disk. The other harmonics get noisier,
    as if there were only one particle for each group.
    """

    mirror: bool = False
    copies: int = 1

    def images(self, tilt: float = 0.0) -> Array:
        """The matrices that make a group from one particle, about the axis of a tilted body."""
        angles = 2 * np.pi * np.arange(self.copies)[:, None] / self.copies
        turns = Rotation.from_euler("z", angles).as_matrix()
        if self.mirror:
            turns = np.stack([turns, turns * [1, 1, -1]], axis=1).reshape(-1, 3, 3)
        return tilt_matrix(tilt) @ turns @ tilt_matrix(tilt).T
