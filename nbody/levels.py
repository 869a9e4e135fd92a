"""Block steps: a particle on level k takes 2ᵏ steps in each of the simulation's.

The level follows from the pericenter, which changes slowly. So levels seldom change, and the
leapfrog keeps its symmetry in time, which is what holds the energy.
"""

from collections.abc import Sequence

import numpy as np

from ..basis.base import Field
from ..basis.cell_kernels import cell_finder
from ..basis.program import Columns
from ..formats.particles import Particles
from ..support.numerics import Array
from . import kernels
from .centers import Center
from .options import MOST_LEVELS
from .sweeps import LevelCopies

_PROBED_RADII = np.geomspace(1e-7, 1e3, 200)
_PROBED_SLOPE = 0.01


class Levels:
    """The levels of one component's particles on this rank. `counts` are those of all ranks."""

    def __init__(self, lowest: int, highest: int, total: int) -> None:
        self.lowest, self.highest = lowest, max(lowest, highest)
        self.counts = total * (np.arange(MOST_LEVELS + 1) == lowest)
        self.of_particles = np.empty(0, np.uint8)
        self._order, self._starts = np.empty(0, np.uint32), np.empty(0, np.int64)
        self._copies: LevelCopies | None = None

    @property
    def are_individual(self) -> bool:
        """Whether each particle has a level of its own."""
        return self.highest > self.lowest

    @property
    def counts(self) -> Array:
        """The number of particles on each level. Setting it renews the list `occupied`."""
        return self._counts

    @counts.setter
    def counts(self, counts: Array) -> None:
        self._counts, self.occupied = counts, np.flatnonzero(counts).tolist()

    def members(self, level: int) -> Array | None:
        """The rows of the particles on an occupied level, or None if that is all of them."""
        if len(self.occupied) == 1:
            return None
        return self._order[self._starts[level] : self._starts[level + 1]]

    def copies(self, columns: Columns) -> LevelCopies:
        """For the levels as they were last sorted."""
        if self._copies is None:
            self._copies = LevelCopies(self.of_particles, self._starts, columns)
        return self._copies

    def choose(
        self, particles: Particles, center: Center, orbits: tuple[Array, Array, Array], time: float
    ) -> Array:
        """Give each particle the level on which `time` × frequency ≤ 2ᵏ, and count them here.

        `orbits` comes from `probe`. The last count is of those that would need a higher level.
        """
        radii, potentials, frequencies = orbits
        needed = np.ceil(np.log2(np.maximum(time * frequencies, 1)))
        by_radius = np.clip(needed, self.lowest, self.highest + 1).astype(np.uint8)
        if len(self.of_particles) != len(particles):
            self.of_particles = np.empty(len(particles), np.uint8)
        unresolved = kernels.choose_levels(
            self.of_particles,
            self.highest,
            (radii, potentials, by_radius, *cell_finder(np.r_[0, radii[1:] ** 2])),
            center.position,
            center.velocity,
            particles.positions,
            particles.velocities,
        )
        self.sort()
        return np.r_[np.diff(self._starts), unresolved].astype(float)

    def sort(self) -> None:
        """Call it when `of_particles` has changed."""
        self._copies = None
        if len(self._order) != len(self.of_particles):
            self._order = np.empty(len(self.of_particles), np.uint32)
        self._starts = kernels.sort_by_level(self.of_particles, self._order, len(self.counts))


def probe(
    placed: Sequence[tuple[Field, Array]], center: Array, size: float, is_disk: bool
) -> tuple[Array, Array, Array]:
    """Radii about `center`, the mean potential there, and the highest frequency of an orbit."""
    radii = size * _PROBED_RADII
    directions = np.r_[np.eye(3), -np.eye(3)]
    if is_disk:
        in_plane, up = directions[directions[:, 2] == 0], _PROBED_SLOPE * directions[2]
        directions = np.r_[in_plane + up, in_plane - up]
    points = (radii[:, None, None] * directions).reshape(-1, 3) + center
    accelerations, potentials = np.zeros(points.shape), np.zeros(len(points))
    for field, origin in placed:
        field.add_to(origin, points, accelerations, potentials)
    inward = -(accelerations.reshape(len(radii), -1, 3) * directions).mean(axis=1) / radii[:, None]
    squared = inward.sum(axis=1)
    if is_disk:
        squared = np.maximum(squared, inward[:, 2] / _PROBED_SLOPE**2)
    frequencies = np.sqrt(np.maximum.accumulate(np.maximum(squared, 0)[::-1])[::-1])
    return radii, potentials.reshape(len(radii), -1).mean(axis=1), frequencies
