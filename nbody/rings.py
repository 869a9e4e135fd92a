"""A disk's sums over rings, from which its tilt, warp and thickness are measured."""

from dataclasses import dataclass

import numpy as np

from ..support.numerics import Array

RINGS = 24
RINGS_REACH = 1.2  # in disk radii
WAVES = 5
# Each column is Σ m × this, over the particles of a ring, in the frame of the disk's basis.
COLUMNS = ("1", "x", "y", "z", "xx", "xy", "xz", "yy", "yz", "zz", "R", "m")
_PRODUCTS = np.array(
    [
        [COLUMNS.index("".join(sorted(a + b)) or "1") for b in ("", "x", "y", "z")]
        for a in ("", "x", "y", "z")
    ]
)


@dataclass(frozen=True)
class RingSums:
    """Names for the stored sums, whose shape is (..., rings, columns).

    Every property has the shape (..., rings) unless it says otherwise. Lengths are measured from
    the center of the disk's basis, along that basis's axes.
    """

    sums: Array

    def __getitem__(self, rings: slice | Array) -> "RingSums":
        return RingSums(self.sums[..., rings, :])

    def whole(self) -> "RingSums":
        """All the rings as one. Its properties have no axis for the rings."""
        return RingSums(self.sums.sum(axis=-2))

    @property
    def mass(self) -> Array:
        """Of each ring."""
        return self._column("1")

    @property
    def count(self) -> Array:
        """The number of equal particles that would have the same shot noise."""
        return self.mass**2 / np.maximum(self._column("m"), 1e-300)

    @property
    def radius(self) -> Array:
        """The mean distance from the axis."""
        return self._column("R") / self.mass

    @property
    def center(self) -> Array:
        """The center of mass, shape (..., rings, 3)."""
        return self.products[..., 0, 1:]

    @property
    def products(self) -> Array:
        """The means of {1, x, y, z} × {1, x, y, z}, shape (..., rings, 4, 4)."""
        return self.sums[..., _PRODUCTS] / self.mass[..., None, None]

    def _column(self, name: str) -> Array:
        return self.sums[..., COLUMNS.index(name)]
