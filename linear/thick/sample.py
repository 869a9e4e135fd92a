"""The orbits of one thick disk that this rank follows. They serve every m."""

from functools import cached_property

import numpy as np

from ...ics.disk_df import DiskDF
from ...ics.disk_sampler import DiskSampler
from ...support.cache import digest
from ...support.mpi import World
from ...support.numerics import Array
from .functions import Waves
from .gradient import fit_flows
from .orbits import Schedule, draw_orbits, frozen_potential


class OrbitSample:
    """`count` orbits in all, each followed for `radians` of its vertical motion.

    Every rank must make one, and ask for its `flows` at the same time.
    """

    def __init__(
        self, df: DiskDF, waves: Waves, self_gravity: bool, count: int, radians: float, world: World
    ) -> None:
        self.waves, self._radians, self.world = waves, radians, world
        self.frozen = frozen_potential(waves, self_gravity)
        orbits = world.from_root(
            lambda: draw_orbits(DiskSampler(df, waves.thick), df.disk.mass, count)
        )
        self.key = digest(*self.frozen[2:], *orbits, radians)
        mine = slice(world.rank, None, world.size)
        self.masses, self._starts = (np.ascontiguousarray(part[mine]) for part in orbits)

    @cached_property
    def schedule(self) -> Schedule:
        """How each orbit is followed."""
        waves = self.waves
        return Schedule(waves.thick, self.frozen, self._starts, self._radians, waves.wavenumber)

    @cached_property
    def flows(self) -> Array:
        """(∂ ln f/∂v, −∂ ln f/∂x) at each start: shape (orbits, 6)."""
        return fit_flows(self.schedule, self.frozen, self.masses, self.world)
