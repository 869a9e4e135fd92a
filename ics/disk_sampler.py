"""Monte Carlo realizations of a disk's DF and vertical structure."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from ..models.meridional import sinh_edges
from ..models.orbits import Orbits
from ..models.potential import RadialPotential
from ..models.thick_disk import ThickDisk
from ..support.cache import Arrays, remembered
from ..support.numerics import Array
from .disk_df import DiskDF
from .quantiles import QuantileTable
from .quiet import QuietStart


class DiskSampler:
    """Orbits are drawn with the measure f dE dJ/Ω₁, and then a uniform time along each."""

    def __init__(self, df: DiskDF, thick: ThickDisk, quiet: QuietStart | None = None) -> None:
        self._df, self._thick = df, thick
        self._law = (quiet or QuietStart()).mass_law(df.disk) or np.ones_like
        self.speed = float(df.potential.circular_speed(df.disk.scale))
        self._tabulate_orbits(df)
        self._tabulate_heights()

    def _tabulate_orbits(self, df: DiskDF) -> None:
        """On a mesh of R_c, the radius of the circular orbit of equal energy, and e = √(1 − κ²)."""
        potential = df.potential
        radii = sinh_edges(df.node_radii[0], df.outer_radius, 0.5 / df.options.energies)
        radii[0] = 0.1 * radii[1]
        eccentricity = np.sin(np.linspace(0, np.pi / 2, 10 * df.options.circularities)) * (1 - 1e-9)
        energy = potential.circular_energy(radii)[:, None]
        circularity = np.sqrt(1 - eccentricity**2)
        mesh = potential, energy, circularity
        orbits = remembered("disk-orbits", mesh, lambda: _periods_and_ends(*mesh))

        # In the angle θ of κ = cos θ, turning points are smooth at both ends.
        angle = np.arccos(circularity)
        d_energy = radii * potential.epicyclic_frequency(radii) ** 2 / 2
        d_momentum = np.outer(radii * potential.circular_speed(radii), eccentricity)
        f = df.both_senses(np.minimum(energy, df.energy_range[1]), circularity)
        mass = f * d_energy[:, None] * d_momentum / orbits["frequency"] + 1e-300
        marginal = np.trapezoid(mass, angle)
        number = marginal / self._law(radii)
        self._mean_mass = np.trapezoid(marginal, radii) / np.trapezoid(number, radii)
        self._radii = QuantileTable(np.zeros(1), radii, number[None])
        self._angles = QuantileTable(radii, angle, mass)
        ratios = orbits["ends"] / radii[:, None, None]
        self._turning_points = RegularGridInterpolator(
            (radii, angle), ratios, bounds_error=False, fill_value=None
        )

    def _tabulate_heights(self) -> None:
        """Heights are in units of the local rms height."""
        thick = self._thick
        R = sinh_edges(0.01 * thick.half_mass_radius, 2.2 * thick.disk.radius, 0.02)
        heights = np.sinh(np.linspace(0, np.arcsinh(16), 400))
        z = thick.rms_height(R)[:, None] * heights
        self._heights = QuantileTable(R, heights, thick.vertical_profile(R[:, None], z))
        self._dispersion = RegularGridInterpolator(
            (R, heights),
            thick.vertical_dispersion(R[:, None], z),
            bounds_error=False,
            fill_value=None,
        )

    def draw(self, random: np.random.Generator, uniform: Array) -> tuple[Array, Array, Array]:
        count = uniform.shape[1]
        circular = self._radii.draw(np.zeros(count), uniform[0])
        angle = self._angles.draw(circular, uniform[1])
        inner, outer = circular * self._turning_points((circular, angle)).T
        orbits = Orbits(self._df.potential, inner, outer)
        anomaly = _uniform_in_time(orbits, random)
        R, v_R = orbits.radius(anomaly), orbits.radial_velocity(anomaly)
        prograde = random.random(count) < self._df.share(orbits.angular_momentum)
        v_phi = np.where(prograde, 1, -1) * orbits.angular_momentum / R

        height = self._heights.draw(R, uniform[2])
        z = height * self._thick.rms_height(R) * random.choice([-1.0, 1.0], count)
        v_z = self._dispersion((R, height)) * random.standard_normal(count)
        azimuth = random.uniform(0, 2 * np.pi, count)
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        positions = np.c_[R * cos, R * sin, z]
        velocities = np.c_[v_R * cos - v_phi * sin, v_R * sin + v_phi * cos, v_z]
        return self._law(circular) / self._mean_mass, positions, velocities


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
