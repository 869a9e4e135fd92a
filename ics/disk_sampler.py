"""Monte Carlo realizations of a disk that are steady in three dimensions."""

import numpy as np

from ..models.thick_disk import ThickDisk
from ..support.cache import remembered
from ..support.errors import warn
from ..support.numerics import Array
from .disk_df import DiskDF
from .disk_heights import ActionLaw, SteadyProfile, fit_actions, lifted
from .disk_mixing import Mixer
from .disk_orbits import PlanarSampler
from .quiet import QuietStart


class DiskSampler:
    """Draws an orbit in the plane and a vertical action, and then mixes the star along its orbit.

    `planar` draws the orbits, and `actions` is the law of the vertical actions. `profile` compares
    the disk that results with the one asked for.
    """

    def __init__(self, df: DiskDF, thick: ThickDisk, quiet: QuietStart | None = None) -> None:
        self.speed = float(df.potential.circular_speed(df.disk.scale))
        self.planar, self._thick, self._mixer = PlanarSampler(df), thick, Mixer(thick)
        fit = remembered(
            "disk-heights", (df, thick), lambda: fit_actions(self.planar, thick, self._mixer)
        )
        self.actions = ActionLaw(thick, fit.pop("lines"))
        self.profile = SteadyProfile(**fit)
        if shortfall := self.profile.shortfall():
            warn(shortfall)
        law = (quiet or QuietStart()).mass_law(df.disk)
        self.planar.reweight(self.actions.mass_factor, law or np.ones_like)

    def draw(self, random: np.random.Generator, uniform: Array) -> tuple[Array, Array, Array]:
        """Masses whose mean is near 1, and positions and velocities of shape (n, 3).

        The rows of `uniform` choose the energy, the eccentricity and the vertical action.
        """
        orbits = self.planar.draw(random, uniform)
        stars = lifted(orbits, self.actions.draw(orbits, uniform[2]), self._thick, random)
        x, y, z, vx, vy, vz = self._mixer.mix(stars, orbits, random)[0]
        azimuth = random.uniform(0, 2 * np.pi, len(x))
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        positions = np.c_[x * cos - y * sin, x * sin + y * cos, z]
        velocities = np.c_[vx * cos - vy * sin, vx * sin + vy * cos, vz]
        return orbits.mass, positions, velocities
