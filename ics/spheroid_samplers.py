"""Monte Carlo realizations of spheres that are squeezed, flattened or spinning."""

import numpy as np
from scipy.interpolate import RectBivariateSpline, RegularGridInterpolator

from ..models.equipotentials import FINE_COSINES, Equipotentials
from ..models.orbits import Orbits
from ..support.numerics import Array, gauss_rule, root_between
from .flattened_df import FlattenedDF
from .quantiles import QuantileTable
from .quiet import QuietStart
from .sampling import Sampler

Drawn = tuple[Array, Array, Array]

_MOST_TRIALS = 60


class SqueezedSampler:
    """Moves what `sphere` draws at the radius s onto the equipotential that holds the same volume.

    Energies and volumes are kept. So if `sphere` draws f(E) in the potential
    `surfaces.by_volume`, this draws the same f(E) in the true potential.
    """

    def __init__(self, sphere: Sampler, surfaces: Equipotentials) -> None:
        self._sphere, self._surfaces, self.speed = sphere, surfaces, sphere.speed
        labels = surfaces.log_radii[::2]
        inner, outer = (
            surfaces.surface_radius(np.exp(labels + side)[:, None], FINE_COSINES)
            for side in (-0.06, 0.06)
        )
        self._cosines = QuantileTable(labels, FINE_COSINES, outer**3 - inner**3)

    def draw(self, random: np.random.Generator, uniform: Array) -> Drawn:
        """Masses, positions and velocities, as `Sampler` describes."""
        masses, positions, velocities = self._sphere.draw(random, uniform)
        s, before = np.linalg.norm(positions, axis=1), np.hypot(*positions[:, :2].T)
        a, z = self._surfaces.planar_from_volume(s), positions[:, 2]
        cosine = np.sign(z) * self._cosines.draw(np.log(a), abs(z) / s)
        r, sine = self._surfaces.surface_radius(a, cosine), np.sqrt(1 - cosine**2)
        # The velocity turns with the position, which keeps its radial part.
        outward = positions[:, :2] / before[:, None]
        turned = ((velocities[:, :2] * outward).sum(axis=1) + 1j * velocities[:, 2]) * np.array(
            [np.ones(len(s)), (sine + 1j * cosine) * s / (before + 1j * z)]
        )
        velocities[:, :2] += (turned[1] - turned[0]).real[:, None] * outward
        velocities[:, 2] = turned[1].imag
        return masses, r[:, None] * np.c_[sine[:, None] * outward, cosine], velocities


class FlattenedSampler:
    """Draws E and L_z, and then a place within their zero-velocity curve.

    Under any f(E, L_z), such particles fill the area A inside that curve evenly, so the mass
    in dE dL_z is ∝ f A (Binney & Tremaine 2008). Tables use the angle θ of κ = cos θ.
    """

    def __init__(self, df: FlattenedDF, quiet: QuietStart | None = None) -> None:
        self._df, self._law = df, (quiet or QuietStart()).mass_law(df.model) or np.ones_like
        potential = df.surfaces.planar
        self.speed = float(np.sqrt(-2 * potential.potential(df.model.scale / 2)))
        coarse = np.linspace(df.mesh[0], df.mesh[-1], len(df.mesh) // 3)
        few_angles = np.linspace(0.05, np.pi / 2 - 1e-6, 14)
        areas, boxes = self._zero_velocity_curves(coarse, few_angles)
        self._boxes = RegularGridInterpolator(
            (coarse, few_angles), 1.05 * boxes, bounds_error=False, fill_value=None
        )

        x = np.linspace(df.mesh[0], df.mesh[-1], 5 * len(df.mesh))
        angles, a = np.linspace(0, np.pi / 2, 200), df.label(x)
        radius, momentum = df.circular_orbit(x)
        limits = [x[0], x[-1], 0, np.pi / 2]
        area = RectBivariateSpline(coarse, few_angles, areas, limits)(x, angles) * angles**2
        mass = df.value(x, np.cos(angles)) * area * np.sin(angles) + 1e-300
        marginal = np.trapezoid(mass, angles) * radius**2 * momentum
        marginal *= potential.dphi_dr(a) * np.gradient(a, x)
        number = marginal / self._law(radius)
        self._mean_mass = marginal.sum() / number.sum()
        self._energies = QuantileTable(np.zeros(1), x, number[None])
        self._angles = QuantileTable(x[::5], angles, mass[::5])

    def _zero_velocity_curves(self, x: Array, angles: Array) -> tuple[Array, Array]:
        """The area, and the reach inward, outward and upward from R_c, in units of θ R_c."""
        potential = self._df.surfaces.planar
        a, circular = self._df.label(x)[:, None], self._df.circular_orbit(x)[0][:, None]
        orbits = Orbits.from_integrals(potential, potential.potential(a), np.cos(angles))
        anomaly, weight = (part[:, None, None] for part in gauss_rule([0, np.pi], 12))
        R, half_width = orbits.radius(anomaly), (orbits.apocenter - orbits.pericenter) / 2
        heights = root_between(
            lambda z, *rest: self._squared_speed(z, *rest),
            0.0,
            2 * a,
            R,
            orbits.energy,
            orbits.angular_momentum,
        )
        area = (heights * half_width * np.sin(anomaly) * weight).sum(axis=0)
        box = [circular - orbits.pericenter, orbits.apocenter - circular, heights.max(axis=0)]
        unit = circular * angles
        return area / unit**2, np.stack(box, axis=-1) / unit[..., None]

    def _squared_speed(self, z: Array, R: Array, energy: Array, momentum: Array) -> Array:
        """v_R² + v_z²."""
        surfaces = self._df.surfaces
        potential = surfaces.planar.potential(surfaces.planar_radius(R, z))
        return 2 * (energy - potential) - (momentum / R) ** 2

    def draw(self, random: np.random.Generator, uniform: Array) -> Drawn:
        """Masses, positions and velocities, as `Sampler` describes."""
        df, count = self._df, uniform.shape[1]
        x = self._energies.draw(np.zeros(count), uniform[0])
        angle = self._angles.draw(x, uniform[1])
        energy, (circular, momentum) = (
            df.surfaces.planar.potential(df.label(x)),
            df.circular_orbit(x),
        )
        momentum = momentum * np.cos(angle) * np.where(uniform[2] < 0.5, -1, 1)
        inward, outward, upward = self._boxes((x, angle)).T * circular * angle
        R, z, squared = circular.copy(), np.zeros(count), np.zeros(count)
        waiting = np.arange(count)
        # Only an orbit that is circular to round-off can fail so often, and it stays circular.
        for _ in range(_MOST_TRIALS):
            least = np.maximum(circular[waiting] - inward[waiting], 0)
            trial_R = random.uniform(least, circular[waiting] + outward[waiting])
            trial_z = random.uniform(-upward[waiting], upward[waiting])
            trial = self._squared_speed(trial_z, trial_R, energy[waiting], momentum[waiting])
            inside = trial > 0
            found, waiting = waiting[inside], waiting[~inside]
            R[found], z[found], squared[found] = trial_R[inside], trial_z[inside], trial[inside]
            if not len(waiting):
                break
        heading, azimuth = np.exp(2j * np.pi * random.random((2, count)))
        meridional = np.sqrt(squared) * heading
        place, across = R * azimuth, (meridional.real + 1j * momentum / R) * azimuth
        positions = np.c_[place.real, place.imag, z]
        velocities = np.c_[across.real, across.imag, meridional.imag]
        return self._law(circular) / self._mean_mass, positions, velocities


class SpinningSampler:
    """Reverses the share |`spin`| of the orbits that turn against its sign (Lynden-Bell 1960).

    L_z is an integral of the motion, so this changes neither the density nor its steadiness.
    """

    def __init__(self, still: Sampler, spin: float) -> None:
        self._still, self._spin, self.speed = still, spin, still.speed

    def draw(self, random: np.random.Generator, uniform: Array) -> Drawn:
        """Masses, positions and velocities, as `Sampler` describes."""
        masses, positions, velocities = self._still.draw(random, uniform)
        against = np.cross(positions, velocities)[:, 2] * self._spin < 0
        velocities[against & (random.random(len(masses)) < abs(self._spin))] *= -1
        return masses, positions, velocities
