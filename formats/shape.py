"""Where a set of particles is, and whether it is a disk."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..support.numerics import Array
from .stored import Piece

_CENTRAL_MASS, _FLATTENED_MASS = 0.3, 0.8
_FEWEST = 30
# Elliptical galaxies are rounder than this, and disks are flatter.
_DISK_AXIS_RATIO = 0.3


@dataclass(frozen=True)
class Shape:
    """`normal` is the short axis, on the side of the spin; `axis_ratio` is short over middle.

    Vectors have the shape (3,). `spin` is the net angular momentum about the short axis, over what
    it would be if all particles turned the same way.
    """

    center: Array
    velocity: Array
    half_mass_radius: float
    normal: Array
    axis_ratio: float
    effective_count: float
    spin: float

    @property
    def is_disk(self) -> bool:
        """Whether it is flatter than any elliptical galaxy."""
        return self.axis_ratio < _DISK_AXIS_RATIO and self.effective_count >= _FEWEST

    @property
    def tilt(self) -> float:
        """Degrees between the disk's plane and z = 0."""
        return float(np.degrees(np.arccos(min(abs(self.normal[2]), 1))))

    def is_clockwise(self, rotation: Array) -> bool:
        """Whether it is a disk that, after `rotation`, clearly turns clockwise about +z."""
        is_clear = self.spin > max(0.2, 5 / np.sqrt(self.effective_count))
        return bool(self.is_disk and is_clear and (rotation @ self.normal)[2] < 0)

    @property
    def is_off_center(self) -> bool:
        """Whether the center is further from the origin than chance would put it."""
        allowed = max(0.1, 8 / np.sqrt(self.effective_count)) * self.half_mass_radius
        return bool(np.linalg.norm(self.center) > allowed)

    def upright(self) -> Array:
        """The smallest rotation that takes the normal to +z."""
        return Rotation.align_vectors([[0, 0, 1]], [self.normal])[0].as_matrix()


def enclosing(values: Array, masses: Array, fractions: ArrayLike) -> Array:
    """The values below which these fractions of the mass lie."""
    return np.quantile(values, fractions, weights=masses, method="inverted_cdf")  # type: ignore[call-overload]


def effective_count(masses: Array) -> float:
    """How many equal masses would be as noisy."""
    return float(1 / np.sum((masses / masses.sum()) ** 2))


def measure_shape(particles: Piece) -> Shape:
    """The center is a mean weighted toward the inner 30% of the mass, found by closing in."""
    # Massless tracers have a shape too.
    masses = particles.masses if particles.masses.any() else np.ones(len(particles.masses))
    masses, positions = masses / masses.sum(), particles.positions
    center = masses @ positions

    def within(fraction: float) -> tuple[Array, float]:
        """The weights, adding up to 1, of this fraction of the mass, and its radius."""
        r = np.linalg.norm(positions - center, axis=1)
        radius = float(enclosing(r, masses, min(1, max(fraction, _FEWEST / len(r)))))
        weights = masses * (r <= radius)
        return weights / weights.sum(), radius

    for fraction in np.geomspace(0.9, _CENTRAL_MASS, 8):
        weights, radius = within(fraction)
        center = weights @ positions
    # A sphere with a sharp edge wanders about in a core.
    for _ in range(12 * (radius > 0)):
        squares = ((positions - center) ** 2).sum(axis=1) / (2 * radius) ** 2
        weights = masses * np.maximum(1 - squares, 0) ** 2
        center = weights @ positions / weights.sum() if weights.any() else center
    inner_half, radius = within(0.5)
    velocity = inner_half @ particles.velocities

    weights, offsets = within(_FLATTENED_MASS)[0], positions - center
    moments, axes = np.linalg.eigh((offsets.T * weights) @ offsets)
    spins = np.cross(offsets, particles.velocities - velocity) @ axes[:, 0]
    spin = abs(weights @ spins) / (weights @ abs(spins) or 1)
    normal = axes[:, 0] * (np.sign(weights @ spins) or np.sign(axes[2, 0]) or 1)
    ratio = np.sqrt(max(moments[0], 0) / moments[1]) if moments[1] > 0 else 1.0
    return Shape(
        center, velocity, radius, normal, float(ratio), effective_count(masses), float(spin)
    )
