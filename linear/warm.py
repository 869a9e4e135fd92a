"""The m = 1 bending of a disk that has a thickness and random motions.

Write the height as h = Rθ(R), and let every star follow it. By the Jeans equations a rigid tilt
costs nothing, and the bending equation becomes

    c̈ + 2iG ċ + (S − P) c = f,            G = ∫ u (⟨v_φ⟩/R) u dM,
    cᵀS c = ½ ∬ C RR′ (θ − θ′)² dM dM′,   cᵀP c = ∫ (σ_R² − σ_z²) R² (dθ/dR)² dM.

C is −∂²/∂z² of cos φ/distance, averaged around two rings and through both their columns. So
thickness softens the torques between rings, and stars that cross a bend push it outward.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import eigh

from ..ics.disk_df import DiskDF
from ..models.thick_disk import ThickDisk
from ..support.numerics import Array, gauss_rule
from .bending_basis import HeightBasis
from .rings import ring_kernel

_PROFILE_POINTS = 48


@dataclass(frozen=True)
class Warmth:
    """A disk's ⟨v_φ⟩/R, its σ_R² − σ_z², and the mean of |z − z′| in a column, against R."""

    rotation: PchipInterpolator
    anisotropy: PchipInterpolator
    separation: PchipInterpolator

    @classmethod
    def of(cls, df: DiskDF, thick: ThickDisk) -> "Warmth":
        R = df.outer_radius * ((np.arange(_PROFILE_POINTS) + 1) / (_PROFILE_POINTS + 0.5)) ** 1.5
        z = thick.rms_height(R)[:, None] * np.linspace(0, 9, 91)
        column = thick.vertical_profile(R[:, None], z)
        pressure = np.trapezoid(column * thick.vertical_dispersion(R[:, None], z) ** 2)
        anisotropy = df.radial_dispersion(R) ** 2 - pressure / np.trapezoid(column)
        rotation = np.array([_mean_speed(df, radius) for radius in R]) / R
        profiles = rotation, anisotropy, mean_separation(thick, R)
        return cls(*(PchipInterpolator(R, profile) for profile in profiles))

    def stiffness(self, basis: HeightBasis) -> Array:
        """S − P, with P held below S.

        Stars do not follow a bend that they cross faster than they oscillate. Left as it is, P
        would make all such bends unstable. So each eigenvalue p of S⁻¹P is replaced by tanh p.
        """
        gravity, pressure = self._gravity(basis)[1:, 1:], self._pressure(basis)[1:, 1:]
        floor = 1e-10 * np.trace(gravity) * np.eye(len(gravity))
        ratios, shapes = eigh(pressure, gravity + floor)
        loads = (gravity + floor) @ shapes
        return np.pad((loads * (1 - np.tanh(ratios))) @ loads.T, (1, 0))

    def _gravity(self, basis: HeightBasis) -> Array:
        R, own = basis.radii, self.separation(basis.radii)
        rows, columns = np.triu_indices(len(R), 1)
        # The gaps between two columns are Gaussian, with the true mean of |z − z′|.
        width = np.sqrt(np.pi / 4 * (own[rows] ** 2 + own[columns] ** 2))
        gaps, steps = gauss_rule([0, 0.1, 0.8, 2.5, 6], 5)
        weights = np.sqrt(2 / np.pi) * (1 - gaps**2) * np.exp(-(gaps**2) / 2) * steps
        level = ring_kernel(1, R[rows], R[columns], width**2)
        torques = np.zeros((len(R), len(R)))
        for gap, weight in zip(gaps, weights, strict=True):  # ∂²/∂z² is moved onto the Gaussian
            kernel = ring_kernel(1, R[rows], R[columns], (gap * width) ** 2)
            torques[rows, columns] += weight * (kernel - level) / (2 * np.pi * width**2)
        torques = (torques + torques.T) * np.outer(basis.masses * R, basis.masses * R)
        slopes = basis.values / R[:, None]
        return slopes.T @ (np.diag(torques.sum(axis=1)) - torques) @ slopes

    def _pressure(self, basis: HeightBasis) -> Array:
        R, step = basis.radii[:, None], 1e-7 * basis.disk.radius
        rise = (basis.at(basis.radii + step) - basis.at(basis.radii - step)) / (2 * step)
        twist = rise - basis.values / R
        return (twist.T * basis.masses * self.anisotropy(basis.radii)) @ twist


def mean_separation(thick: ThickDisk, R: Array) -> Array:
    """The mean of |z − z′| in each column, as twice the integral of F(1 − F)."""
    z = thick.rms_height(R)[:, None] * np.linspace(-9, 9, 181)
    profile = thick.vertical_profile(R[:, None], z)
    below = np.cumsum(profile, axis=1) / profile.sum(axis=1, keepdims=True)
    return 2 * (below * (1 - below)).sum(axis=1) * (z[:, 1] - z[:, 0])


def _mean_speed(df: DiskDF, R: float) -> float:
    """⟨v_φ⟩. With v_φ = v cos ψ, the measure is v dv dψ."""
    potential = df.potential
    bottom = float(potential.potential(R))
    speed, step = gauss_rule(np.linspace(0, np.sqrt(2 * (df.energy_range[1] - bottom)), 25), 4)
    angle, turn = gauss_rule(np.pi / 2 * np.linspace(0, 1, 9) ** 2, 4)
    energy, along = bottom + speed**2 / 2, np.outer(speed, np.cos(angle))
    circular = np.geomspace(1e-5, 1, 2000) * df.outer_radius
    momenta = circular * potential.circular_speed(circular)
    largest = np.interp(energy, potential.circular_energy(circular), momenta)
    f = df.both_senses(energy[:, None], np.minimum(R * along / largest[:, None], 1))
    weights = f * np.outer(speed * step, turn) + 1e-300
    return float(np.average(along * (2 * df.share(R * along) - 1), weights=weights))
