"""The bending of a disk that has a thickness and random motions, from its real orbits."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...models.thick_disk import ThickDisk
from ...support.numerics import Array
from ..blocks import Meridional
from ..disk_blocks import BendBlock
from ..thick.response import OrbitResponse
from .cold import ColdDisk

_CELLS_PER_RING = 4


class WarmBendBlock(BendBlock):
    """q are the amplitudes of an `OrbitResponse`: those of the height, and those of its field.

    The orbits lie among round spheres. A sphere's flattening acts as a spring on the height.
    """

    thick: ThickDisk

    def __init__(
        self,
        name: str,
        m: int,
        disk: ColdDisk,
        thick: ThickDisk,
        size: int,
        sample_radii: Array,
        make_responder: Callable[[], OrbitResponse],
    ) -> None:
        self.name, self.m, self.size, self.disk, self.thick = name, m, size, disk, thick
        self.sample_radii, self._make = sample_radii, make_responder

    @cached_property
    def responder(self) -> OrbitResponse:
        return self._make()

    @cached_property
    def _rings(self) -> tuple[Array, Array]:
        """The radii and the masses of rings of the orbits' own mass."""
        cells = self.responder.masses.sum(axis=1)
        sums = np.array([cells, cells * self.responder.mesh.R]).reshape(2, -1, _CELLS_PER_RING)
        masses, levers = sums.sum(axis=2)[:, sums[0].any(axis=1)]
        return levers / masses, masses

    @property
    def radii(self) -> Array:
        return self._rings[0]

    @cached_property
    def loads(self) -> Array:
        R, masses = self._rings
        heights = self.responder.functions.heights(R) @ self.responder.heights_of
        return self._padded(heights).T * masses

    def flattening(self, R: Array) -> Array:
        """What the spheres' shapes add to ν²."""
        rotation, vertical = self.disk.sphere_terms(R)
        return vertical - rotation

    def feel(self, potentials: Meridional, through_column: bool = False) -> Array:
        return super().feel(potentials, through_column=True)

    def profile(self, radii: Array) -> Array:
        return self._padded(self.responder.functions.heights(radii))

    def _padded(self, heights: Array) -> Array:
        return np.pad(heights, [(0, 0), (0, self.size - heights.shape[1])])
