"""How far out a disk's orbits can go, and how hot they can be."""

import numpy as np

from ..models.disks import Disk
from ..models.potential import RadialPotential
from ..support.errors import InputError, warn
from ..support.numerics import Array, gauss_rule

TOOMRE = 3.36
_EDGE_MARGIN = 0.99
_LEAST_REACH = 0.85
# Hotter than this, the DF's kernels no longer fit Σ.
_LARGEST_SHARE_OF_ISOTROPIC = 0.9


def outermost_orbit(disk: Disk, potential: RadialPotential) -> float:
    """The disk's edge, or a little less, so that each energy has only one circular orbit.

    Around a sharp edge κ² is negative, and the energy of circular orbits falls for a while.
    """
    R = disk.radius * np.linspace(0.002, 2, 1000)
    energy = potential.circular_energy(R)
    least_beyond = np.minimum.accumulate(energy[::-1])[::-1]
    ambiguous = R[energy > least_beyond]
    if not len(ambiguous) or ambiguous[0] > disk.radius / _EDGE_MARGIN:
        return disk.radius
    if ambiguous[0] < _LEAST_REACH * disk.radius:
        raise InputError(
            f"circular orbits are unstable near R = {R[:-1][np.diff(energy) < 0][0]:.3g}, so the "
            "disk has no such DF. Let it feel a halo, or choose a disk with a softer edge."
        )
    return float(_EDGE_MARGIN * ambiguous[0])


def least_dispersion(disk: Disk, potential: RadialPotential, R: Array, min_q: float) -> Array:
    """The σ_R of `min_q` at the rising radii R, but no more than the disk can have.

    The limit is the isotropic disk, which pressure alone supports: Σσ² = ∫_R^∞ Σ Φ′ dR.
    """
    surface = disk.surface_density(R)
    per_q = TOOMRE * surface / potential.epicyclic_frequency(R)
    nodes, widths = gauss_rule(np.r_[R, disk.radius], 4)
    weight = disk.surface_density(nodes) * potential.dphi_dr(nodes) * widths
    isotropic = np.sqrt(np.cumsum(weight[::-1])[::-1][::4] / surface)
    largest_q = _LARGEST_SHARE_OF_ISOTROPIC * isotropic / per_q
    if (short := largest_q < min_q).any():
        message = (
            f"min_q = {min_q:g} asks for more pressure than gravity can hold from R = "
            f"{R[short][0]:.3g} to {R[short][-1]:.3g}, where Q may be as little as "
            f"{largest_q.min():.2f}. Lower df.min_q, or add a bulge or a denser halo."
        )
        if np.ptp(disk.enclosed_mass(R[short])) > disk.mass / 2:
            raise InputError(message)
        warn(message)
    return np.minimum(min_q, largest_q) * per_q
