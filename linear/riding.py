"""The lopsidedness of a disk whose center rides on that of its halo.

A disk that feels its own equilibrium, but not its own perturbation, is nailed to the origin, while
a single satellite swings the halo about it. Most of its m = 1 response is to that relative motion.
Here the equilibrium goes with the halo's center S(t), so the stars feel

    ψ + S dΦ_halo/dR + cR,

where the uniform acceleration c of the frame leaves no net force on the disk.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..models.disks import Disk
from ..support.errors import InputError
from ..support.numerics import Array, floats
from .blocks import PLANE
from .disk_blocks import PlaneBlock
from .response import SteadyResponse

_STEP = 1e-5


def riding_surface_density(response: SteadyResponse, disk: str, halo: str, R: ArrayLike) -> Array:
    """The m = 1 δΣ about the moving center, laid out as by `Response.surface_density`."""
    solution = response._solution
    block, galaxy = response._find(disk, PLANE, 1)[0], solution.system.galaxy
    if block in solution.system.sources(block):
        raise InputError(
            f"'{disk}' carries its own gravity along. Let it feel its equilibrium only."
        )
    sphere, model, radii = galaxy.model(halo), galaxy.model(disk), block.sample_radii
    assert isinstance(block, PlaneBlock) and isinstance(model, Disk)

    # The halo's center is the shift that best explains its dipole where the disk's mass is.
    dipole = response.wake(halo, 1, 1, radii)[1] * np.sqrt(3 / (8 * np.pi))
    inner, outer = radii * (1 - _STEP), radii * (1 + _STEP)
    slope = (sphere.density(outer) - sphere.density(inner)) / (outer - inner)  # type: ignore[union-attr]
    shift = -dipole @ slope / (slope @ slope)

    halo_pull, uniform = block.feel(lambda R, z: np.stack([sphere.dphi_dr(R), R], axis=-1)).T
    felt = solution.felt(block) + np.sqrt(np.pi / 2) * shift[:, None] * halo_pull

    # The net force is ∫ ψ dΣ/dR R dR, by parts.
    rings = np.linspace(0, model.radius, 801)
    middles = (rings[1:] + rings[:-1]) / 2
    net = (np.diff(model.surface_density(rings)) * middles) @ block.grid.functions(1)(middles)
    felt -= np.outer(felt @ net / (uniform @ net), uniform)

    moments = block.responder(response.frequencies.astype(complex)) @ felt[..., None]
    return 2 * moments[..., 0] @ block.density(np.atleast_1d(floats(R))).T
