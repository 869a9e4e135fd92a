"""Whether a disk's m = 1 response lets it move as a whole.

A disk's own gravity exerts no net force on it, or on it and a free bulge together. But the terms
that cancel are far larger than a halo's pull, so a small error in them can hold the center back.
The test is exact: if the spheres around them are shifted, they must follow by the same amount.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..ics.component import SATELLITE
from ..models.disks import Disk
from ..models.spheres import MassModel, Sphere
from ..support.numerics import Array
from .blocks import Block, SphereBlock, meridional, polar_factor
from .coupling import System
from .disk_blocks import NEARLY_STATIC, PlaneBlock

_STEP = 1e-4


def shift_error(system: System, disk: Block) -> float | None:
    """The relative error of their field in that test, in the energy norm, if there is a test."""
    sources, galaxy = system.sources(disk), system.galaxy
    if not isinstance(disk, PlaneBlock) or disk.m != 1 or disk not in sources:
        return None
    movers = (disk, *(block for block in sources if galaxy.components[block.name].rigid))
    names, felt = {block.name for block in movers}, []
    for block in movers:
        links = [link for link in galaxy.couplings[block.name] if link.source != SATELLITE]
        outer = [link for link in links if link.source not in names and link.has_equilibrium]
        around = [galaxy.model(link.source) for link in outer]
        if not around or not all(isinstance(model, Sphere) for model in around):
            return None
        if any(link.source in names and link.part != "full" for link in links):
            return None
        felt.append(_dipole(block, around).T)
    omega = np.array([NEARLY_STATIC * disk.responder.typical_frequency])
    found = system.group(movers).solve(lambda responder: responder(omega), felt)

    missed = whole = 0.0
    for block, moments in zip(movers, found, strict=True):
        expected = _shifted(block, galaxy.model(block.name))
        energy = disk.own_gravity if block is disk else np.eye(block.size)
        error = moments[0].real - expected
        missed += float(error @ energy @ error)
        whole += float(expected @ energy @ expected)
    return float(np.sqrt(missed / whole))


def _pull(models: Sequence[MassModel], r: Array) -> Array:
    return np.sum([model.dphi_dr(r) for model in models], axis=0)[..., None]


def _dipole(block: Block, spheres: Sequence[MassModel]) -> Array:
    """ψ of the potential (dΦ/dr) Y₁₁, which shifting the spheres adds."""
    if isinstance(block, SphereBlock):
        return block.functions.expand(partial(_pull, spheres))
    assert isinstance(block, PlaneBlock)
    return block.feel(meridional(partial(_pull, spheres), 1, 1))


def _shifted(block: Block, model: MassModel) -> Array:
    """The moments q of the block's own equilibrium, after that shift."""
    if not isinstance(block, PlaneBlock):
        return _dipole(block, [model])[:, 0]
    assert isinstance(model, Disk)
    R = block.grid.radii
    inner, outer = (model.surface_density(R * (1 + step)) for step in (-_STEP, _STEP))
    rings = polar_factor(1, 1, R, 0 * R) * (outer - inner) / (2 * _STEP) * block.grid.widths
    return -np.sqrt(2 * np.pi) * rings @ block.grid.functions(1)(R)
