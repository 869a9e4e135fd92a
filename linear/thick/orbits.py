"""Orbits of a thick disk's sampled DF, and for how long each of them is worth following."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ...ics.disk_sampler import DiskSampler
from ...ics.quiet import QuietStart
from ...models.thick_disk import ThickDisk
from ...support.numerics import Array, floats
from .functions import Waves, axis_of
from .orbit_kernels import Frozen, follow

# The outskirts bend most and hold few stars. The share of the orbits beyond the share 1 − s of the
# mass is s to the inverse of this power.
_OUTWARD = 2.5
_RADIANS_PER_SAMPLE, _RADIANS_PER_STEP, _MOST_SUBSTEPS = 0.8, 1.0, 32
_LENGTHS, _PILOT_SAMPLES = np.outer([32, 48], 2 ** np.arange(6)).ravel(), 16
# An orbit is followed for less time if its neighbors drift away by more than this factor.
_LARGEST_GROWTH, _FEWEST_RADIANS = 20.0, 15.0
_SAMPLES_PER_BATCH = 8192


def frozen_potential(waves: Waves, self_gravity: bool) -> Frozen:
    """The disk's own potential, solved anew for the Σ of its DF, in a round one around it.

    That has the rotation curve of the surroundings, and leaves a tilt exactly free.
    """
    thick, grid = waves.thick, waves.grid
    density = waves.density(grid.z) * self_gravity
    table = grid.poisson_solver(m=0, odd=False)(density[None])[0]
    inner, outer = np.log(grid.size * np.array([1e-6, 1]))
    log_r, width = np.linspace(inner, outer, 600, retstep=True)
    r = np.exp(log_r)
    pull = thick.felt_gradient(r, 0 * r)[0] - self_gravity * thick.gradient_at(r, 0 * r)[0]
    cubics = np.ascontiguousarray(CubicSpline(log_r, pull).c.T)
    axes = axis_of(grid.radial_knots), axis_of(grid.vertical_knots)
    return *axes, np.ascontiguousarray(table), cubics, float(log_r[0]), float(width)


def draw_orbits(sampler: DiskSampler, mass: float, count: int) -> tuple[Array, Array]:
    """Masses, and starting points of shape (count, 6). Each `count` has orbits of its own."""
    random = np.random.default_rng(count)
    uniform = QuietStart(sobol=True).uniform_triples(random, count).copy()
    beyond = 1 - uniform[0]
    uniform[0] = 1 - beyond**_OUTWARD
    weights, positions, velocities = sampler.draw(random, uniform)
    weights = weights * beyond ** (_OUTWARD - 1)
    return weights * mass / weights.sum(), np.c_[positions, velocities]


def taper(count: int) -> Array:
    """The weights of the samples along an orbit."""
    return np.sin(np.pi * np.arange(count) / count) ** 2


@dataclass(frozen=True)
class Batch:
    """The orbits numbered `rows`, and their `states` at times that are `step` apart.

    `scale` is the time in which their vertical motion gains a radian on their rotation.
    """

    step: float
    scale: float
    rows: Array
    states: Array


class Schedule:
    """Each orbit is sampled finely enough for its fastest motion, and long enough for its slowest.

    `radians` is the length of a record in units of a batch's `scale`, and `wavenumber` is that of
    the shortest wave that the stars cross. `guides` are the radii of the circular orbits that have
    the orbits' energies.
    """

    def __init__(
        self, thick: ThickDisk, frozen: Frozen, starts: Array, radians: float, wavenumber: float
    ) -> None:
        self._frozen, self.starts = frozen, starts
        self._radii = radii = np.geomspace(1e-3 * thick.half_mass_radius, thick.grid.size, 300)
        self._midplane = thick.vertical_frequency(radii)
        rotation = np.sqrt(thick.felt_gradient(radii, 0 * radii)[0] / radii)
        circular = thick.felt_potential(radii, 0 * radii) + (rotation * radii) ** 2 / 2
        x, y, z = starts[:, :3].T
        energies = thick.felt_potential(np.hypot(x, y), z) + (starts[:, 3:] ** 2).sum(axis=1) / 2
        self.circular_energies, self.circular_momenta = circular, rotation * radii**2
        self.energies = energies
        guides = np.interp(energies, circular, radii)
        lead = thick.rms_vertical_speed(radii) / thick.rms_height(radii) - rotation
        self._scales = _rounded(1 / np.interp(guides, radii, np.maximum(lead, rotation / 1.5)))
        self._fastest, fast = self._survey(np.interp(guides, radii, rotation), wavenumber)
        shortest = _RADIANS_PER_SAMPLE / 16 / self._midplane_frequency(thick.half_mass_radius)
        self._steps = _rounded(np.maximum(_RADIANS_PER_SAMPLE / fast, shortest))
        wanted = radians * self._scales / self._steps
        self._counts = _LENGTHS[abs(np.log(wanted[:, None] / _LENGTHS)).argmin(axis=1)]

    def _midplane_frequency(self, R: Array | float) -> Array:
        return floats(np.interp(R, self._radii, self._midplane))

    def _survey(self, rotation: Array, wavenumber: float) -> Array:
        """From about one radial period, the frequencies that set the step and the sampling."""
        found, steps = np.empty((2, len(self.starts))), _rounded(0.3 / rotation)
        for step in np.unique(steps):
            chosen = np.flatnonzero(steps == step)
            for rows in np.array_split(chosen, 1 + len(chosen) // 512):
                R = np.hypot(*self.starts[rows, :2].T)
                substeps = _substeps(step * self._midplane_frequency(R / 2))
                states = follow(self._frozen, self.starts[rows], step, substeps, _PILOT_SAMPLES)
                x, y, _, vx, vy, _ = np.moveaxis(states[..., 0], -1, 0)
                R, speed = np.hypot(x, y), np.hypot(vx, vy).max(axis=1)
                closest = np.minimum(abs(x * vy - y * vx)[:, 0] / speed, R.min(axis=1))
                crossing = wavenumber * (abs(x * vx + y * vy) / R).max(axis=1)
                midplane = np.sqrt((self._midplane_frequency(R) ** 2).mean(axis=1))
                fast = np.max([midplane, 2 * rotation[rows], crossing / 5], axis=0)
                found[:, rows] = self._midplane_frequency(closest), fast
        return found

    def batches(self) -> Iterator[Batch]:
        """Every orbit once, by falling step. A chaotic orbit's record is cut short, for good."""
        waiting = defaultdict(list)
        for orbit, kind in enumerate(zip(self._steps, self._scales, self._counts, strict=True)):
            waiting[kind].append(orbit)
        while waiting:
            step, scale, count = kind = max(waiting)
            chosen, half = np.array(waiting.pop(kind)), count // 2
            for rows in np.array_split(chosen, -(-len(chosen) * count // _SAMPLES_PER_BATCH)):
                substeps = _substeps(step * self._fastest[rows])
                states = follow(self._frozen, self.starts[rows], step, substeps, count)
                kept = _growth(states) < _LARGEST_GROWTH
                if half >= 32 and half * step > _FEWEST_RADIANS * scale and not kept.all():
                    self._counts[rows[~kept]] = half
                    waiting[step, scale, half].extend(rows[~kept])
                    rows, states = rows[kept], states[kept]
                if len(rows):
                    yield Batch(step, scale, rows, states)


def _growth(states: Array) -> Array:
    """The largest tapered factor by which a vertical nudge grows, in z and in v_z."""
    z, vz = states[..., 2, 0], states[..., 5, 0]
    block, nu = states[:, :, 2::3, 3::3], np.sqrt((vz**2).sum(1) / (z**2).sum(1))[:, None]
    squares = block[..., 0, 0] ** 2 + block[..., 1, 1] ** 2
    squares += (block[..., 0, 1] * nu) ** 2 + (block[..., 1, 0] / nu) ** 2
    return (np.sqrt(squares / 2) * taper(states.shape[1])).max(axis=1)


def _rounded(values: Array) -> Array:
    return 2 ** (np.round(2 * np.log2(values)) / 2)


def _substeps(radians: Array) -> Array:
    return np.ceil(radians / _RADIANS_PER_STEP).clip(1, _MOST_SUBSTEPS).astype(np.int64)
