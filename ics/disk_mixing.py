"""Spread stars along their own orbits, which makes any set of them steady (Jeans's theorem)."""

import numpy as np
from scipy.ndimage import map_coordinates

from ..models.thick_disk import ThickDisk
from ..support.numerics import Array, smooth_step
from .disk_kernels import advance
from .disk_orbits import PlanarOrbits

_ROWS, _COLUMNS = 384, 96
_STEPS, _RADIANS_PER_STEP = 720, 0.5
# The step grows and shrinks slowly over this share of the steps. Actions then stay as they are,
# so the leapfrog's distortion of an orbit is gone again by the end.
_RAMP = 0.08
# Stars mix for different times, from this share of the longest, so that no phase is left in common.
_SHORTEST = 0.6
# An orbit whose energy changes by more than this share of V² passed a cusp in too few steps.
_ENERGY_TOLERANCE = 0.01
_REFINEMENTS = (1, 4, 16)


class Mixer:
    """Follows stars in the frozen potential that `thick` feels. Stars have the shape (6, n)."""

    def __init__(self, thick: ThickDisk) -> None:
        self._length = 2 * thick.half_mass_radius
        self._speed = float(thick.planar_potential.circular_speed(self._length))
        self._height = 3 * float(thick.rms_height(thick.half_mass_radius)) / self._length
        self._units = np.repeat([self._length, self._speed], 3)[:, None]
        R = self._length * _grid(_ROWS)[:, None]
        z = self._length * self._height * _grid(_COLUMNS)
        radial, vertical = thick.felt_gradient(R, z)
        nodes = np.array([radial / R, vertical / z]) * (self._length / self._speed) ** 2
        across = np.diff(nodes, axis=1)
        terms = nodes[:, :-1, :-1], across[..., :-1], np.diff(nodes)[:, :-1], np.diff(across)
        self._cells = np.ascontiguousarray(np.transpose(terms, (2, 3, 1, 0)), np.float32)
        self._potential = thick.felt_potential(R, z) / self._speed**2

        self._radii = R[R < thick.disk.radius]
        self._rotation = thick.planar_potential.circular_frequency(self._radii)
        self._fastest = np.maximum(thick.vertical_frequency(self._radii), 1.5 * self._rotation)

    def mix(
        self, stars: Array, orbits: PlanarOrbits, random: np.random.Generator, looks: int = 1
    ) -> Array:
        """The stars at `looks` times along their orbits, up to the last: shape (looks, 6, n)."""
        closest = np.maximum(0.7 * orbits.guiding_radius, 0.15 * orbits.circular_radius)
        steps = _RADIANS_PER_STEP / np.interp(closest, self._radii, self._fastest)
        steps *= random.uniform(_SHORTEST, 1, len(steps)) * self._speed / self._length
        size = orbits.circular_radius
        speed = size * np.interp(size, self._radii, self._rotation) / self._speed
        start = stars / self._units
        energy, tolerance = self._energy(start), _ENERGY_TOLERANCE * speed**2

        seen, left = np.empty((looks, *stars.shape)), np.arange(len(steps))
        for refinement in _REFINEMENTS:
            moving = np.ascontiguousarray(start[:, left], np.float32)
            own_steps = (steps[left] / refinement).astype(np.float32)
            for look, pace in enumerate(np.array_split(_pace(_STEPS * refinement), looks)):
                advance(moving, own_steps, pace, self._cells, self._height)
                seen[look][:, left] = moving
            left = left[abs(self._energy(moving) - energy[left]) > tolerance[left]]
            if not len(left):
                break
        # What even the shortest steps cannot follow is better left unmixed than thrown out.
        seen[:, :, left] = start[:, left]
        seen *= self._units
        return seen

    def _energy(self, stars: Array) -> Array:
        R, z = np.hypot(stars[0], stars[1]), abs(stars[2])
        where = _ROWS * np.sqrt(R / (R + 1)), _COLUMNS * np.sqrt(z / (z + self._height))
        potential = map_coordinates(self._potential, where, order=1, mode="nearest")
        return potential + (stars[3:] ** 2).sum(axis=0) / 2


def _grid(cells: int) -> Array:
    """The x at even steps of √(x/(x + 1)), with the ends moved in from 0 and infinity."""
    u = np.clip(np.arange(cells + 1), 0.5, cells - 0.5) / cells
    return u**2 / (1 - u**2)


def _pace(steps: int) -> Array:
    progress = (np.arange(steps) + 0.5) / steps
    return (0.2 + 0.8 * smooth_step(np.minimum(progress, 1 - progress) / _RAMP)).astype(np.float32)
