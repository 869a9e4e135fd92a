"""Monte Carlo realizations of a spherical DF."""

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline
from scipy.special import betaincinv, expit, logit

from ..support.numerics import Array
from .quantiles import QuantileTable
from .quiet import QuietStart
from .sphere_df import SphereDF

_MASS_LOGIT_RANGE = 23.0  # all but 1e-10 of the mass at either end


class SphereSampler:
    """Radii follow the model's mass profile, and velocities the DF at that radius.

    With unequal masses, particles are drawn from another function g(Q), and weigh f/g.
    """

    def __init__(self, df: SphereDF, quiet: QuietStart | None = None) -> None:
        quiet, self._df = quiet or QuietStart(), df
        self.speed = float(df.escape_speed(df.model.scale / 2))
        self._levels = levels = np.linspace(-_MASS_LOGIT_RANGE, _MASS_LOGIT_RANGE, 921)
        r = df.realized.radius_enclosing(expit(levels))
        self._log_radius = CubicSpline(levels, np.log(r))
        # Deep in a cusp, most speeds are a tiny fraction of the escape speed. The other end
        # needs fine steps too, since δf particles are many there.
        fractions = 1 - (1 - np.sinh(np.linspace(0, np.arcsinh(3e5), 1500)) / 3e5) ** 3
        Q = df.speed_mesh(r, fractions)
        f = df.value(Q) + 1e-300

        law = quiet.mass_law(df.model)
        self._law = (df.potential.circular_energy(r), law(r)) if law else None
        self._floor = _floor(df) if quiet.delta_f else 0.0
        g = self._number_density(Q, f)
        shells = fractions ** (2 - 2 * df.beta)
        self._speeds = QuantileTable(levels, fractions, shells * g)
        self._mass_level = None
        if self._law or self._floor:
            number, mass = (np.trapezoid(shells * h, fractions) for h in (g, f))
            self._tabulate_numbers(np.asarray(number / mass))

    def _number_density(self, Q: Array, f: Array) -> Array:
        return (f + self._floor) / (np.interp(Q, *self._law) if self._law else 1.0)

    def _tabulate_numbers(self, per_mass: Array) -> None:
        """From the logit of the share of particles inside a radius to that of the mass."""
        levels = self._levels
        number = per_mass * expit(levels) * expit(-levels)
        inside, outside = (
            cumulative_simpson(row, x=levels, initial=row[0]) for row in (number, number[::-1])
        )
        self._mean_mass = 1 / inside[-1]
        self._mass_level = CubicSpline(np.log(inside / outside[::-1]), levels)

    def draw(self, random: np.random.Generator, uniform: Array) -> tuple[Array, Array, Array]:
        """Masses, positions and velocities, as `Sampler` describes."""
        df, count, level = self._df, uniform.shape[1], logit(uniform[0])
        if self._mass_level is not None:
            level = self._mass_level(np.clip(level, *self._mass_level.x[[0, -1]]))
        level = np.clip(level, -_MASS_LOGIT_RANGE, _MASS_LOGIT_RANGE)
        r = np.exp(self._log_radius(level))
        escape = df.escape_speed(r)
        speed = escape * self._speeds.draw(level, uniform[1])
        outward, cosine = _unit(random.standard_normal((count, 3))), 2 * uniform[2] - 1
        if df.beta:  # the factor L^(−2β) weights each direction by a power of its sine
            cosine = np.sign(cosine) * np.sqrt(betaincinv(0.5, 1 - df.beta, abs(cosine)))
        across = _unit(np.cross(outward, random.standard_normal((count, 3))))
        # An Osipkov-Merritt DF is isotropic once the tangential velocity is stretched.
        radial = outward * cosine[:, None]
        tangential = across * np.sqrt((1 - cosine**2) / df.stretch(r))[:, None]

        masses = np.ones(count)
        if self._mass_level is not None:
            Q = df.edge_energy - (escape**2 - speed**2) / 2
            f = df.value(Q) + 1e-300
            masses = f / (self._number_density(Q, f) * self._mean_mass)
        return masses, r[:, None] * outward, speed[:, None] * (radial + tangential)


def _floor(df: SphereDF) -> float:
    """At an edge f vanishes while its slope, which drives δf, does not. Keep particles there."""
    if df.model.radius == np.inf:
        return 0.0
    depth = df.escape_speed(df.model.radius_enclosing(0.5)) ** 2 / 2
    return float(df.value(df.edge_energy - 0.1 * depth))


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1)[:, None]
