"""The m = 1 bending of a disk that has a thickness and random motions, in time.

The stars keep their orbits x(t) in the plane, written as complex numbers. The mean height of the
stars on one orbit is Re[ζ e^(iα)], where α turns the orbit about the axis, and

    ζ″ = −Ω²ζ − ν²(ζ − θx) + (F/R − Sθ) x.

θ(R) = h/R is the mean slope of the stars at R, and ν² binds a star to that midplane. S holds the
torques between rings, softened by their thickness. A rigid tilt solves this exactly, and a thin
disk on circular orbits gives back the cold equation. Sums over orbits integrate over the DF.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded

from ...ics.disk_df import DiskDF
from ...ics.disk_sampler import DiskSampler
from ...ics.galaxy import Galaxy
from ...ics.quiet import QuietStart
from ...models.thick_disk import ThickDisk
from ...support.numerics import Array, gauss_rule
from ..rings import ring_kernel
from .cold import Bending

_ORBITS_PER_FUNCTION, _FUNCTIONS_PER_NODE = 100, 6
_TABLE_POINTS, _RINGS = 2000, 400
# Frequencies level off inside this share of the mass, so that a cusp does not set the step.
_INNERMOST_MASS = 0.005
_RADIANS_PER_STEP = 0.5
# ν² in the midplane of a sech² layer, over σ_z²/z_rms².
_MIDPLANE = np.pi**2 / 6


@dataclass(frozen=True)
class WarmDisk:
    """Orbits with their `masses`, and profiles on evenly spaced `radii`.

    `tightness` is each orbit's factor on ν². The profiles are Ω², ν², σ_z² and the
    mean of |z − z′| in a column.
    """

    masses: Array
    tightness: Array
    places: Array
    velocities: Array
    radii: Array
    rotation: Array
    binding: Array
    pressure: Array
    separation: Array

    @classmethod
    def of(cls, galaxy: Galaxy, name: str, functions: int) -> "WarmDisk":
        df, thick = galaxy.distribution(name), galaxy.thick_disk(name)
        assert isinstance(df, DiskDF)  # a disk with a thickness has an edge
        # The outskirts bend most, and get more orbits. Each resolution has orbits of its own.
        quiet = QuietStart(sobol=True, mass_power=-2, mass_radius=thick.half_mass_radius)
        random, count = np.random.default_rng(functions), _ORBITS_PER_FUNCTION * functions
        uniform = quiet.uniform_triples(random, count)
        weights, x, v = DiskSampler(df, thick, quiet).draw(random, uniform)

        radii = np.linspace(0, df.disk.radius, _TABLE_POINTS)
        R = np.maximum(radii, df.disk.radius_enclosing(_INNERMOST_MASS))
        rotation, few = df.potential.dphi_dr(R) / R, R[:: _TABLE_POINTS // 100]
        heights = thick.rms_height(few)
        z = heights[:, None] * np.linspace(0, 9, 91)
        column = thick.vertical_profile(few[:, None], z)
        pressure = np.average(thick.vertical_dispersion(few[:, None], z) ** 2, 1, column)
        # A layer gives way to a steady force as an oscillator with the frequency σ_z/z_rms does.
        coarse = pressure / heights**2, pressure, mean_separation(thick, few)
        vertical, *profiles = (np.interp(R, few, profile) for profile in coarse)
        binding = np.maximum(vertical - rotation, 0.01 * rotation)
        masses = weights * df.disk.mass / weights.sum()
        # Stars that rise higher are bound more loosely. Their vertical energies are exponential,
        # in units of σ_z², and the mean of 1/ν² stays that of the layer.
        tightness = _MIDPLANE / (1 + (_MIDPLANE - 1) * -np.log1p(-uniform[2]))
        orbits = masses, tightness, x @ [1, 1j, 0], v @ [1, 1j, 0]
        return cls(*orbits, radii, rotation, binding, *profiles)

    def evolve(self, bending: Bending, times: Array, radii: Array, force: Array) -> Array:
        """Like `Bending.evolve`, for a force with the shape (times, sources, radii)."""
        nodes = np.linspace(0, self.radii[-1], max(bending.size // _FUNCTIONS_PER_NODE, 6))
        at = np.maximum(nodes, nodes[1] / 4)
        pull = CubicSpline(times, (CubicSpline(radii, force, axis=2)(at) / at).swapaxes(1, 2))
        fastest = np.sqrt((self.rotation + _MIDPLANE * self.binding).max())
        substeps = int(np.ceil(times[1] * fastest / _RADIANS_PER_STEP))
        step, torques = times[1] / substeps, self.torques(bending, nodes)
        flattening = np.diff(bending.disk.sphere_terms(self.radii + 1e-9), axis=0)[0]
        spheres = self.rotation + flattening

        x, v = self.places.copy(), self.velocities.copy()
        height, speed = np.zeros((2, force.shape[1], len(x)), complex)
        slopes = []
        for index in range((len(times) - 1) * substeps + 1):
            R = abs(x)
            row = np.minimum((R / self.radii[1] + 0.5).astype(int), len(self.radii) - 1)
            fit, push = _Fit(nodes, x, R), pull(index * step)
            if index % substeps == 0:
                slopes.append(fit.solve(fit.gram(self.masses), fit.moments(self.masses * height)))
            acceleration = fit.heights(push) - spheres[row] * height
            if bending.disk.self_gravity:
                # With these weights the force is the gradient of an energy, and exerts no torque.
                weights = self.masses * (binding := self.tightness * self.binding[row])
                gram = fit.gram(weights)
                slope = fit.solve(gram, fit.moments(weights * height))
                held = fit.heights(slope - fit.solve(gram, torques @ slope))
                acceleration += binding * (held - height)
            kick = step if index else step / 2
            speed += kick * acceleration
            v -= kick * self.rotation[row] * x
            height += step * speed
            x += step * v
        rings = bending.radii
        shapes = _hats(nodes, rings).T * rings * bending.masses @ bending.basis.values
        return np.swapaxes(slopes, 1, 2) @ shapes

    def torques(self, bending: Bending, nodes: Array) -> Array:
        """The matrix of ½ ∬ C RR′ (θ − θ′)² dM dM′ + ∫ σ_z² R² (dθ/dR)² dM, for θ at `nodes`.

        C is −∂²/∂z² of cos φ/distance, averaged around two rings and through both their columns.
        The second term is the work of turning the stars' vertical motion to follow the bend.
        """
        width = self.radii[-1] / _RINGS
        R = (np.arange(_RINGS) + 0.5) * width
        levers = 2 * np.pi * R**2 * width * bending.disk.model.surface_density(R)
        own, (inner, outer) = np.interp(R, self.radii, self.separation), np.triu_indices(_RINGS, 1)
        # The gaps between two columns are Gaussian, with the true mean of |z − z′|.
        variance = np.pi / 4 * (own[inner] ** 2 + own[outer] ** 2)
        gaps, steps = gauss_rule([0, 0.1, 0.8, 2.5, 6], 5)
        weights = np.sqrt(2 / np.pi) * (1 - gaps**2) * np.exp(-(gaps**2) / 2) * steps
        level, links = ring_kernel(1, R[inner], R[outer], variance), np.zeros((_RINGS, _RINGS))
        for gap, weight in zip(gaps, weights, strict=True):  # ∂²/∂z² is moved onto the Gaussian
            kernel = ring_kernel(1, R[inner], R[outer], gap**2 * variance)
            links[inner, outer] += weight * (kernel - level) / (2 * np.pi * variance)
        links = (links + links.T) * np.outer(levers, levers)
        hats = _hats(nodes, R)
        twists = np.gradient(hats, R, axis=0)
        tension = levers * R * np.interp(R, self.radii, self.pressure)
        return hats.T @ (np.diag(links.sum(axis=1)) - links) @ hats + twists.T * tension @ twists


def _hats(nodes: Array, R: Array) -> Array:
    """The broken lines that are 1 at one node each: shape (R, nodes)."""
    return np.maximum(1 - abs(R[:, None] - nodes) / nodes[1], 0)


class _Fit:
    """Least squares for ζ = θ(R) x, where θ is a broken line. Slopes are (nodes, sources)."""

    def __init__(self, nodes: Array, x: Array, R: Array) -> None:
        place = np.minimum(R / nodes[1], len(nodes) - 1 - 1e-9)
        self._below, self._size, self._x, self._squared = place.astype(int), len(nodes), x, R**2
        self._share = place - self._below

    def _sums(self, values: Array, power: int) -> Array:
        """Of values × (the upper node's share)^k in each interval, for k up to `power`."""
        sums = [np.bincount(self._below, values, self._size)]
        for _ in range(power):
            values = values * self._share
            sums.append(np.bincount(self._below, values, self._size))
        return np.array(sums)

    def gram(self, weights: Array) -> Array:
        zeroth, first, second = self._sums(weights * self._squared, 2)
        diagonal = zeroth - 2 * first + second + np.roll(second, 1)
        # The floor keeps a node that no star is near at rest.
        return np.array([diagonal + 1e-9 * diagonal.max(), first - second])

    def moments(self, weighted: Array) -> Array:
        products = weighted * self._x.conj()
        sums = np.array([self._sums(p.real, 1) + 1j * self._sums(p.imag, 1) for p in products]).T
        return sums[:, 0] - sums[:, 1] + np.roll(sums[:, 1], 1, axis=0)

    @staticmethod
    def solve(gram: Array, moments: Array) -> Array:
        return solveh_banded(gram, moments, lower=True, check_finite=False)

    def heights(self, slopes: Array) -> Array:
        level, rise = (part.T.take(self._below, 1) for part in (slopes, np.diff(slopes, axis=0)))
        return (level + rise * self._share) * self._x


def mean_separation(thick: ThickDisk, R: Array) -> Array:
    """The mean of |z − z′| in each column, as twice the integral of F(1 − F)."""
    z = thick.rms_height(R)[:, None] * np.linspace(-9, 9, 181)
    profile = thick.vertical_profile(R[:, None], z)
    below = np.cumsum(profile, axis=1) / profile.sum(axis=1, keepdims=True)
    return 2 * (below * (1 - below)).sum(axis=1) * (z[:, 1] - z[:, 0])
