"""Whether a disk's m = 1 response lets it move as a whole.

Its own gravity exerts no net force on a disk, nor on a disk and a free bulge together. But the terms
that cancel are far larger than a halo's pull, so a small error in them can pin the disk in place. The
test is exact: if the spheres around it are shifted, the disk must follow by the same amount.
"""

import numpy as np

from ..ics.component import SATELLITE
from ..models.disks import Disk
from ..models.spheres import Sphere
from ..support.numerics import Array
from .blocks import Block, SphereBlock, meridional, polar_factor
from .coupling import System
from .disk_blocks import PlaneBlock

_NEARLY_STATIC = 1e-7j
_STEP = 1e-4


def shift_error(system: System, disk: Block) -> float | None:
    """The rms error of its δΣ/Σ in that test, over the true value. None if there is no test."""
    sources = system.sources(disk)
    if not isinstance(disk, PlaneBlock) or disk.m != 1 or disk not in sources:
        return None
    galaxy = system.galaxy
    movers = (disk, *(block for block in sources if galaxy.components[block.name].rigid))
    names, felt = {block.name for block in movers}, []
    for block in movers:
        links = [link for link in galaxy.couplings[block.name] if link.source != SATELLITE]
        around = [
            galaxy.model(k.source) for k in links if k.has_equilibrium and k.source not in names
        ]
        if not around or not all(isinstance(model, Sphere) for model in around):
            return None
        if any(link.source in names and link.part != "full" for link in links):
            return None

        def pull(r: Array, around: list[Sphere | Disk] = around) -> Array:
            return np.sum([model.dphi_dr(r) for model in around], axis=0)[..., None]

        if isinstance(block, SphereBlock):
            felt.append(block.functions.expand(pull, block.functions.edges).T)
        else:
            felt.append(disk.feel(meridional(pull, 1, 1)).T)
    omega = np.array([_NEARLY_STATIC * disk.responder.typical_frequency])
    moments = system.group(movers).solve(lambda responder: responder(omega), felt)[0][0]
    radii, model = disk.sample_radii, galaxy.model(disk.name)
    assert isinstance(model, Disk)
    inner, outer = (model.surface_density(radii * (1 + step)) for step in (-_STEP, _STEP))
    expected = polar_factor(1, 1, radii, 0 * radii) * (outer - inner) / (2 * _STEP * radii)
    misses = disk.density(radii) @ moments.real - expected
    return float(np.linalg.norm(misses / inner) / np.linalg.norm(expected / inner))
