"""Monte Carlo realizations of a spherical DF."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, logit

from ..support.numerics import Array
from .quantiles import QuantileTable
from .sphere_df import SphereDF

_MASS_LOGIT_RANGE = 23.0  # all but 1e-10 of the mass at either end


class SphereSampler:
    """Radii follow the model's mass profile, and velocities the DF at that radius."""

    def __init__(self, df: SphereDF) -> None:
        self._df, self.mass = df, df.model.mass
        self.speed = float(df.escape_speed(df.model.scale / 2))
        levels = np.linspace(-_MASS_LOGIT_RANGE, _MASS_LOGIT_RANGE, 921)
        r = df.model.radius_enclosing(expit(levels))
        self._log_radius = CubicSpline(levels, np.log(r))
        # Deep in a cusp, most speeds are a tiny fraction of the escape speed.
        fractions = np.sinh(np.linspace(0, np.arcsinh(1e5), 1500)) / 1e5
        densities = fractions**2 * (df.value(df.speed_mesh(r, fractions)) + 1e-300)
        self._speeds = QuantileTable(levels, fractions, densities)

    def draw(self, random: np.random.Generator, uniform: Array) -> tuple[Array, Array]:
        count = uniform.shape[1]
        level = np.clip(logit(uniform[0]), -_MASS_LOGIT_RANGE, _MASS_LOGIT_RANGE)
        r = np.exp(self._log_radius(level))
        speed = self._df.escape_speed(r) * self._speeds.draw(level, uniform[1])
        outward, cosine = _unit(random.standard_normal((count, 3))), 2 * uniform[2] - 1
        across = _unit(np.cross(outward, random.standard_normal((count, 3))))
        # An Osipkov-Merritt DF is isotropic once the tangential velocity is stretched.
        radial = outward * cosine[:, None]
        tangential = across * np.sqrt((1 - cosine**2) / self._df.stretch(r))[:, None]
        return r[:, None] * outward, speed[:, None] * (radial + tangential)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1)[:, None]
