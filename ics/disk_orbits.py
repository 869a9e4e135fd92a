"""Draw orbits in the disk's plane from its DF."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, RegularGridInterpolator

from ..models.meridional import sinh_edges
from ..models.orbits import Orbits
from ..models.potential import RadialPotential
from ..support.cache import Arrays, remembered
from ..support.numerics import Array
from .disk_df import DiskDF
from .quantiles import QuantileTable
from .quiet import MassLaw

_ORBIT_ANGLES = 80


@dataclass(frozen=True)
class PlanarOrbits:
    """A point on each orbit. The masses have a mean near 1.

    The circular orbit of the same |L| has the `guiding_radius` R_g, and that of the same energy
    has the `circular_radius` R_c.
    """

    mass: Array
    radius: Array
    radial_velocity: Array
    angular_momentum: Array
    guiding_radius: Array
    circular_radius: Array


class PlanarSampler:
    """Orbits are drawn with the measure f dE dJ/Ω₁, and then a uniform time along each.

    The tables are on a mesh of R_c and θ = arccos κ.
    """

    def __init__(self, df: DiskDF) -> None:
        self.df = df
        potential = df.potential
        radii = sinh_edges(df.node_radii[0], df.outer_radius, 0.5 / df.options.energies)
        radii[0] = 0.1 * radii[1]
        energy = potential.circular_energy(radii)[:, None]
        # In the angle θ of κ = cos θ, turning points are smooth at both ends.
        few, angle = (
            np.linspace(0, np.pi / 2 - 5e-5, count)
            for count in (_ORBIT_ANGLES, 10 * df.options.circularities)
        )
        mesh = potential, energy, np.cos(few)
        orbits = remembered("disk-orbits", mesh, lambda: _periods_and_ends(*mesh))
        frequency = CubicSpline(few, orbits["frequency"], axis=1)(angle)

        eccentricity, circularity = np.sin(angle), np.cos(angle)
        d_energy = radii * potential.epicyclic_frequency(radii) ** 2 / 2
        self._guiding = radii * potential.circular_speed(radii), radii
        d_momentum = np.outer(self._guiding[0], eccentricity)
        f = df.both_senses(np.minimum(energy, df.energy_range[1]), circularity)
        mass = f * d_energy[:, None] * d_momentum / frequency + 1e-300
        self._marginal = radii, np.trapezoid(mass, angle)
        self.reweight(np.ones_like, np.ones_like)
        self._angles = QuantileTable(radii, angle, mass)
        ratios = orbits["ends"] / radii[:, None, None]
        self._turning_points = RegularGridInterpolator(
            (radii, few), ratios, bounds_error=False, fill_value=None
        )

    def reweight(self, factor: Callable[[Array], Array], law: MassLaw) -> None:
        """From now on draw f × `factor`(R_c), in particles whose masses go as `law`(R_c)."""
        radii, marginal = self._marginal
        mass = marginal * factor(radii)
        number = mass / law(radii)
        self._law, self._mean_mass = law, np.trapezoid(mass, radii) / np.trapezoid(number, radii)
        self._radii = QuantileTable(np.zeros(1), radii, number[None])

    def draw(self, random: np.random.Generator, uniform: Array) -> PlanarOrbits:
        """The first two rows of `uniform` choose the energies and the eccentricities."""
        count = uniform.shape[1]
        circular = self._radii.draw(np.zeros(count), uniform[0])
        angle = self._angles.draw(circular, uniform[1])
        inner, outer = circular * self._turning_points((circular, angle)).T
        orbits = Orbits(self.df.potential, inner, outer)
        anomaly = _uniform_in_time(orbits, random)
        momentum = orbits.angular_momentum
        prograde = random.random(count) < self.df.share(momentum)
        return PlanarOrbits(
            mass=self._law(circular) / self._mean_mass,
            radius=orbits.radius(anomaly),
            radial_velocity=orbits.radial_velocity(anomaly),
            angular_momentum=np.where(prograde, momentum, -momentum),
            guiding_radius=np.interp(momentum, *self._guiding),
            circular_radius=circular,
        )


def _periods_and_ends(potential: RadialPotential, energy: Array, circularity: Array) -> Arrays:
    orbits = Orbits.from_integrals(potential, energy, circularity)
    ends = np.stack([orbits.pericenter, orbits.apocenter], axis=-1)
    return {"frequency": orbits.radial_frequency, "ends": ends}


def _uniform_in_time(orbits: Orbits, random: np.random.Generator) -> Array:
    """Anomalies, by rejection against dt/dη. That rises with radius, or very nearly so."""
    ceiling = 1.1 * orbits.time_per_anomaly(np.pi)
    anomaly = np.empty(len(ceiling))
    waiting = np.arange(len(ceiling))
    while len(waiting):
        anomaly[waiting] = random.uniform(-np.pi, np.pi, len(waiting))
        trials = Orbits(orbits.potential, orbits.pericenter[waiting], orbits.apocenter[waiting])
        level = ceiling[waiting] * random.random(len(waiting))
        waiting = waiting[level > trials.time_per_anomaly(anomaly[waiting])]
    return anomaly
