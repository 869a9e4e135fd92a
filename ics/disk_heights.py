"""The vertical actions that give a steady disk the thickness asked for.

A star carries its vertical action J with it as it moves in radius, so J is drawn for the orbit and
not for the place. It follows a Weibull law, J = J₀ (−ln u)^(1/k) for a uniform u, with

    ln J₀ = ln(σ_z z_rms) at √(R_g R_c)  +  A(R_g) + B(R_c),        ln k = C(R_c).

A = B = C = 0 is an isothermal layer of harmonic oscillators. Stars that rise high feel less pull
toward the axis, so the planar DF is also multiplied by exp D(R_c), which restores Σ. The broken
lines A to D are fitted to Σ, z_rms and ⟨|z|⟩ in rings; without the last, a thin core with heavy
tails forms. Pilot orbits are followed once, and a trial of the lines only reweights them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares
from scipy.special import logit

from ..models.outer_disk import outer_radius
from ..models.thick_disk import ThickDisk
from ..support.cache import Arrays
from ..support.numerics import Array, gauss_rule
from .disk_mixing import Mixer
from .disk_orbits import PlanarOrbits, PlanarSampler

_KNOTS, _RINGS = 14, 28
# Each pilot is centered on the fit to the one before.
_PILOTS = (2**12, 2**15)
_LOOKS = 24
# The weights of the lines' curvature and size, beside the misses.
_SMOOTHING, _SHRINKING = 0.04, 0.004
# D must not follow the pilot's noise, since a groove in the planar DF can make a disk unstable.
_STIFFNESS_OF_D = 5.0
# Larger misses count for less, so that one ring which cannot be fitted does not spoil the others.
_HOPELESS = 0.03
# A disk is judged in the rings between these shares of its mass.
_JUDGED = np.linspace(0.1, 0.9, 9)
TOLERANCE = 0.03
# No star is lifted beyond this many rms heights of the disk's thickest part.
_HIGHEST = 8.0


class ActionLaw:
    """The distribution of J on each orbit of the plane. `lines` holds A to D at the knots."""

    def __init__(self, thick: ThickDisk, lines: Array | None = None) -> None:
        self._thick = thick
        self.lines = np.zeros((4, _KNOTS)) if lines is None else lines
        self._knots = thick.disk.radius_enclosing(_toward_ends((np.arange(_KNOTS) + 0.5) / _KNOTS))

    def parameters(self, orbits: PlanarOrbits) -> tuple[Array, Array]:
        """ln J₀ and k of each orbit."""
        guiding, circular = orbits.guiding_radius, orbits.circular_radius
        a, b, c = map(np.interp, (guiding, circular, circular), [self._knots] * 3, self.lines[:3])
        middle = np.sqrt(guiding * circular)
        natural = self._thick.rms_vertical_speed(middle) * self._thick.rms_height(middle)
        return np.log(natural) + a + b, np.exp(c)

    def draw(self, orbits: PlanarOrbits, uniform: Array) -> Array:
        """J at these quantiles of each orbit's distribution."""
        log_scale, power = self.parameters(orbits)
        return np.exp(log_scale) * (-np.log1p(-uniform)) ** (1 / power)

    def mass_factor(self, circular_radius: Array) -> Array:
        """exp D."""
        return np.exp(np.interp(circular_radius, self._knots, self.lines[3]))

    def shares(self, R: Array) -> Array:
        """What each knot contributes to a broken line at R: shape (R, knots)."""
        return np.transpose([np.interp(R, self._knots, row) for row in np.eye(_KNOTS)])


@dataclass(frozen=True)
class SteadyProfile:
    """The steady disk that is drawn, in rings about each `radius`.

    `enclosed` is the share of the model's mass inside the middle of each ring. `surface_ratio` and
    `height_ratio` are Σ and z_rms over those asked for.
    """

    radius: Array
    enclosed: Array
    surface_ratio: Array
    height_ratio: Array
    rms_height: Array
    sigma_z: Array

    def largest_miss(self, ratio: Array) -> tuple[float, float]:
        """The radius at which a ratio is farthest from 1, and its value, in eight rings."""
        shares = gauss_rule(_JUDGED, 4)[0].reshape(-1, 4)
        radii, means = (np.interp(shares, self.enclosed, v).mean(1) for v in (self.radius, ratio))
        worst = abs(means - 1).argmax()
        return float(radii[worst]), float(means[worst])

    def shortfall(self) -> str | None:
        """What to tell the user, if this disk is not the one asked for."""
        misses = []
        for name, ratio in {"Σ": self.surface_ratio, "z_rms": self.height_ratio}.items():
            R, worst = self.largest_miss(ratio)
            if abs(worst - 1) > TOLERANCE:
                misses.append(f"{name} is {worst:.2f} times that asked for at R = {R:.3g}")
        if not misses:
            return None
        radii, heights = (
            ", ".join(f"{v:.3g}" for v in np.interp([0.1, 0.5, 0.9], self.enclosed, values))
            for values in (self.radius, self.rms_height)
        )
        return (
            "no steady disk with these orbits has the Σ and z_rms asked for, because eccentric "
            f"orbits carry their heights from one radius to another. The nearest is drawn: its "
            f"{' and its '.join(misses)}. At R = {radii} it has z_rms = {heights}. For the disk "
            "asked for, lower df.min_q, or let sigma_z change less with radius."
        )


def lifted(
    orbits: PlanarOrbits, actions: Array, thick: ThickDisk, random: np.random.Generator
) -> Array:
    """Stars of shape (6, n) at the azimuth 0, as harmonic oscillators with these actions."""
    R = orbits.radius
    frequency = thick.rms_vertical_speed(R) / thick.rms_height(R)
    amplitude = np.minimum(np.sqrt(2 * actions / frequency), _fastest_rise(thick, R) / frequency)
    phase = random.uniform(0, 2 * np.pi, len(R))
    z, v_z = amplitude * np.sin(phase), amplitude * frequency * np.cos(phase)
    return np.array([R, 0 * R, z, orbits.radial_velocity, orbits.angular_momentum / R, v_z])


def _fastest_rise(thick: ThickDisk, R: Array) -> Array:
    """The speed that carries a star from the plane to the greatest height that any may reach.

    Above a cusp the pull weakens with height, so an oscillator's speed could throw a star out.
    """
    radii = np.geomspace(1e-4 * thick.half_mass_radius, thick.grid.size, 80)
    thickest = thick.rms_height(np.minimum(radii, outer_radius(thick.disk))).max()
    heights = _HIGHEST * np.maximum(thick.rms_height(radii), thickest)
    climb = thick.felt_potential(radii, heights) - thick.felt_potential(radii, 0 * radii)
    return np.interp(R, radii, np.sqrt(2 * climb))


def fit_actions(planar: PlanarSampler, thick: ThickDisk, mixer: Mixer) -> Arrays:
    """The `lines` of an `ActionLaw`, and the fields of the `SteadyProfile` that they give."""
    fractions = _toward_ends(np.arange(_RINGS + 1) / (_RINGS + 0.5))
    edges = np.r_[0, thick.disk.radius_enclosing(fractions[1:])]
    R, dR = (part.reshape(_RINGS, -1) for part in gauss_rule(edges, 3))
    mass = R * dR * thick.disk.surface_density(R)
    heights = np.average([thick.rms_height(R) ** 2, thick.mean_height(R)], 2, [mass, mass])
    # At a sharp edge the planar DF already differs from the model, and D cannot mend that.
    planar_mass = 2 * np.pi * (R * dR * planar.df.surface_density(R)).sum(axis=1)
    wanted = np.r_[[planar_mass / thick.mass + 1e-12], heights]

    law, random = ActionLaw(thick), np.random.default_rng(0)
    for count in _PILOTS:
        pilot = _Pilot(planar, thick, mixer, law, edges, random, count)
        law = ActionLaw(thick, law.lines + pilot.best_change(wanted, law.lines))

    def profile(pilot: _Pilot) -> Arrays:
        share, squared_height, _, squared_speed = pilot.ring_sums(law.lines - pilot.law.lines)
        return {
            "radius": np.average(R, 1, mass),
            "enclosed": (fractions[1:] + fractions[:-1]) / 2,
            "surface_ratio": share / np.diff(fractions),
            "height_ratio": np.sqrt(squared_height / share / wanted[1]),
            "rms_height": np.sqrt(squared_height / share),
            "sigma_z": np.sqrt(squared_speed / share),
        }

    found = profile(pilot)
    if SteadyProfile(**found).shortfall():
        # A strained fit hides its own pilot's few high orbits, so new ones must judge it.
        found = profile(_Pilot(planar, thick, mixer, law, edges, random, 4 * _PILOTS[-1]))
    return {"lines": law.lines} | found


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
        uniform = _lattice(count)
        # Every ring gets about as many orbits, though the first and last hold little mass.
        mass = np.pi / 2 * np.sin(np.pi * uniform[0]) / count
        orbits = planar.draw(random, np.array([_toward_ends(uniform[0]), uniform[1]]))
        self.law = law
        mass *= law.mass_factor(orbits.circular_radius)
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
        a, b, c, d = change.reshape(4, -1)
        power = self._power * np.exp(self._circular @ c)
        y = np.minimum(power * (self._offset - self._guiding @ a - self._circular @ b), 30)
        weight = self._mass * power * np.exp(y - np.exp(y) + self._circular @ d)
        return weight, weight * power * np.expm1(y), weight * (1 - y * np.expm1(y))

    def ring_sums(self, change: Array) -> Array:
        """The share of the mass in each ring, times 1, z², |z| and v_z²: shape (4, rings)."""
        weight = self._weights(change)[0]
        return (self._averages @ weight).reshape(4, -1) / weight.sum()

    def best_change(self, wanted: Array, lines: Array) -> Array:
        """The change of `lines` that brings the mass, ⟨z²⟩ and ⟨|z|⟩ nearest to `wanted`."""
        each = np.eye(_KNOTS)
        smooth = np.r_[_SMOOTHING * np.diff(each, 2, axis=0), _SHRINKING * each]
        prior = np.kron(np.diag([1, 1, 1, _STIFFNESS_OF_D]), smooth)

        def errors(change: Array) -> Array:
            sums = self.ring_sums(change)[:3] + 1e-300
            sums[1:] /= sums[0]
            return np.log(sums / wanted).ravel() / _HOPELESS

        def misses(change: Array) -> Array:
            return np.r_[_HOPELESS * np.arcsinh(errors(change)), prior @ (lines.ravel() + change)]

        def slopes(change: Array) -> Array:
            weight, by_scale, by_power = (part[:, None] for part in self._weights(change))
            by_circular = (self._circular * part for part in (by_scale, by_power, weight))
            terms = np.hstack([weight, self._guiding * by_scale, *by_circular])
            sums = (self._averages @ terms).reshape(4, _RINGS, -1)[:3]
            relative = sums[..., 1:] / (sums[..., :1] + 1e-300)
            relative[1:] -= relative[0]
            relative[0] -= terms[:, 1:].sum(axis=0) / weight.sum()
            return np.r_[
                relative.reshape(3 * _RINGS, -1) / np.hypot(1, errors(change))[:, None], prior
            ]

        fit = least_squares(misses, np.zeros(lines.size), slopes, (-1, 1), ftol=1e-3, max_nfev=20)
        return fit.x.reshape(lines.shape)


def _lattice(count: int) -> Array:
    """Points spread evenly through the unit cube, by steps that are as irrational as can be."""
    plastic_number = 1.324717957244746
    steps = [1 / count, 1 / plastic_number, 1 / plastic_number**2]
    return np.outer(steps, np.arange(count) + 0.5) % 1


def _toward_ends(x: Array) -> Array:
    """Even steps from 0 to 1, moved so that they crowd toward both ends."""
    return np.sin(np.pi / 2 * x) ** 2
