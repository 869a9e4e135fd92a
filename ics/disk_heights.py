"""The vertical actions that give a steady disk the thickness asked for.

A star carries its vertical action J with it as it moves in radius, so J is drawn for the orbit and
not for the place. It follows a Weibull law, J = J₀ (−ln u)^(1/k) for a uniform u, with

    ln J₀ = ln(σ_z z_rms) at √(R_g R_c)  +  A(R_g) + B(R_c),        ln k = C(R_c).

A = B = C = 0 is an isothermal layer of harmonic oscillators. The broken lines A, B and C are fitted
to z_rms and ⟨|z|⟩ in rings. Pilot orbits are followed once, and a trial only reweights them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares
from scipy.special import logit

from ..models.thick_disk import ThickDisk
from ..support.cache import Arrays
from ..support.numerics import Array, gauss_rule
from .disk_mixing import Mixer
from .disk_orbits import PlanarOrbits, PlanarSampler
from .quiet import QuietStart

_KNOTS, _RINGS = 14, 28
# Each pilot is centered on the fit to the one before.
_PILOTS = (2**12, 2**15)
_LOOKS = 24
_SMOOTHING, _SHRINKING = 0.02, 0.002
# ⟨|z|⟩ only keeps the profile from growing a thin core with heavy tails, so z_rms counts for more.
_WEIGHT_OF_SHAPE = 0.5


class ActionLaw:
    """The distribution of J on each orbit of the plane. `lines` holds A, B and C at the knots."""

    def __init__(self, thick: ThickDisk, lines: Array | None = None) -> None:
        self._thick = thick
        self.lines = np.zeros((3, _KNOTS)) if lines is None else lines
        self._knots = thick.disk.radius_enclosing(_toward_ends((np.arange(_KNOTS) + 0.5) / _KNOTS))

    def parameters(self, orbits: PlanarOrbits) -> tuple[Array, Array]:
        """ln J₀ and k of each orbit."""
        guiding, circular = orbits.guiding_radius, orbits.circular_radius
        a, b, c = map(np.interp, (guiding, circular, circular), [self._knots] * 3, self.lines)
        middle = np.sqrt(guiding * circular)
        natural = self._thick.rms_vertical_speed(middle) * self._thick.rms_height(middle)
        return np.log(natural) + a + b, np.exp(c)

    def draw(self, orbits: PlanarOrbits, uniform: Array) -> Array:
        """J at these quantiles of each orbit's distribution."""
        log_scale, power = self.parameters(orbits)
        return np.exp(log_scale) * (-np.log1p(-uniform)) ** (1 / power)

    def shares(self, R: Array) -> Array:
        """What each knot contributes to a broken line at R: shape (R, knots)."""
        return np.transpose([np.interp(R, self._knots, row) for row in np.eye(_KNOTS)])


@dataclass(frozen=True)
class SteadyProfile:
    """The steady disk beside the one asked for, in rings that end at `edges`.

    `enclosed` is the share of the mass inside each ring's middle. `surface_ratio` and
    `height_ratio` are Σ and z_rms over those asked for, and `sigma_z` is the dispersion it has.
    """

    edges: Array
    enclosed: Array
    surface_ratio: Array
    height_ratio: Array
    rms_height: Array
    sigma_z: Array


def lifted(
    orbits: PlanarOrbits, actions: Array, thick: ThickDisk, random: np.random.Generator
) -> Array:
    """Stars of shape (6, n) at the azimuth 0, as harmonic oscillators with these actions."""
    R = orbits.radius
    frequency = thick.rms_vertical_speed(R) / thick.rms_height(R)
    amplitude, phase = np.sqrt(2 * actions / frequency), random.uniform(0, 2 * np.pi, len(R))
    z, v_z = amplitude * np.sin(phase), amplitude * frequency * np.cos(phase)
    return np.array([R, 0 * R, z, orbits.radial_velocity, orbits.angular_momentum / R, v_z])


def fit_actions(planar: PlanarSampler, thick: ThickDisk, mixer: Mixer) -> Arrays:
    """The `lines` of an `ActionLaw`, and the fields of the `SteadyProfile` that they give."""
    fractions = _toward_ends(np.arange(_RINGS + 1) / (_RINGS + 0.5))
    edges = np.r_[0, thick.disk.radius_enclosing(fractions[1:])]
    R, dR = (part.reshape(_RINGS, -1) for part in gauss_rule(edges, 3))
    mass = R * dR * thick.disk.surface_density(R)
    wanted = np.average([thick.rms_height(R) ** 2, thick.mean_height(R)], 2, [mass, mass])

    law, random = ActionLaw(thick), np.random.default_rng(0)
    for count in _PILOTS:
        pilot = _Pilot(planar, thick, mixer, law, edges, random, count)
        law = ActionLaw(thick, law.lines + pilot.best_change(wanted, law.lines))
    share, squared_height, _, squared_speed = pilot.ring_sums(law.lines - pilot.law.lines)
    return {
        "lines": law.lines,
        "edges": edges,
        "enclosed": (fractions[1:] + fractions[:-1]) / 2,
        "surface_ratio": share / np.diff(fractions),
        "height_ratio": np.sqrt(squared_height / share / wanted[0]),
        "rms_height": np.sqrt(squared_height / share),
        "sigma_z": np.sqrt(squared_speed / share),
    }


class _Pilot:
    """Orbits with a broad spread of ln J about `law`, and their time averages in each ring."""

    def __init__(
        self,
        planar: PlanarSampler,
        thick: ThickDisk,
        mixer: Mixer,
        law: ActionLaw,
        edges: Array,
        random: np.random.Generator,
        count: int,
    ) -> None:
        uniform = QuietStart(sobol=True).uniform_triples(random, count)
        # Every ring gets about as many orbits, though the first and last hold little mass.
        mass = np.pi / 2 * np.sin(np.pi * uniform[0]) / count
        orbits = planar.draw(random, np.array([_toward_ends(uniform[0]), uniform[1]]))
        self.law = law
        log_scale, self._power = law.parameters(orbits)
        # A logistic spread, cut where the Weibull law has next to nothing.
        low, high = 0.002, 0.97
        quantile = low + (high - low) * uniform[2]
        self._offset = 0.8 * logit(quantile) / self._power
        self._mass = mass * 0.8 * (high - low) / (quantile * (1 - quantile) * self._power)
        self._guiding, self._circular = map(
            law.shares, (orbits.guiding_radius, orbits.circular_radius)
        )

        stars = lifted(orbits, np.exp(log_scale + self._offset), thick, random)
        x, y, z, _, _, v_z = mixer.mix(stars, orbits, random, _LOOKS).swapaxes(0, 1)
        ring = np.searchsorted(edges[1:], np.hypot(x, y))
        place = (np.arange(count) * (_RINGS + 1) + ring).ravel()
        sums = [
            np.bincount(place, values.ravel(), count * (_RINGS + 1)).reshape(count, -1)[:, :-1]
            for values in (np.ones_like(z), z**2, abs(z), v_z**2)
        ]
        self._averages = sparse.csr_array(np.concatenate(sums, axis=1) / _LOOKS).T

    def _weights(self, change: Array) -> tuple[Array, Array, Array]:
        """Each orbit's mass after this change of the lines, and its slopes in ln J₀ and ln k."""
        a, b, c = change.reshape(3, -1)
        power = self._power * np.exp(self._circular @ c)
        y = np.minimum(power * (self._offset - self._guiding @ a - self._circular @ b), 30)
        weight = self._mass * power * np.exp(y - np.exp(y))
        return weight, weight * power * np.expm1(y), weight * (1 - y * np.expm1(y))

    def ring_sums(self, change: Array) -> Array:
        """The share of the mass in each ring, times 1, z², |z| and v_z²: shape (4, rings)."""
        weight = self._weights(change)[0]
        return (self._averages @ weight).reshape(4, -1) / weight.sum()

    def best_change(self, wanted: Array, lines: Array) -> Array:
        """The change of `lines` that brings ⟨z²⟩ and ⟨|z|⟩ nearest to `wanted`."""
        each = np.eye(_KNOTS)
        prior = np.kron(np.eye(3), np.r_[_SMOOTHING * np.diff(each, 2, axis=0), _SHRINKING * each])
        importance = np.array([[0.5], [_WEIGHT_OF_SHAPE]])

        def misses(change: Array) -> Array:
            sums = self.ring_sums(change) + 1e-300
            errors = importance * np.log(sums[1:3] / sums[0] / wanted)
            return np.r_[errors.ravel(), prior @ (lines.ravel() + change)]

        def slopes(change: Array) -> Array:
            weight, by_scale, by_power = (part[:, None] for part in self._weights(change))
            terms = self._guiding * by_scale, self._circular * by_scale, self._circular * by_power
            sums = (self._averages @ np.hstack([weight, *terms])).reshape(4, _RINGS, -1)
            relative = sums[..., 1:] / (sums[..., :1] + 1e-300)
            errors = importance[..., None] * (relative[1:3] - relative[0])
            return np.r_[errors.reshape(2 * _RINGS, -1), prior]

        fit = least_squares(misses, np.zeros(lines.size), slopes, (-1, 1), ftol=1e-3, max_nfev=20)
        return fit.x.reshape(lines.shape)


def _toward_ends(x: Array) -> Array:
    """Even steps from 0 to 1, moved so that they crowd toward both ends."""
    return np.sin(np.pi / 2 * x) ** 2
