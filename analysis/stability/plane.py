"""Modes that grow in a disk's plane, by the matrix method at a low resolution.

That theory treats the disk as thin, with its gravity softened by its thickness, and so has the
strength of self-gravity right only to several percent. A mode that is only just damped is also
driven hard by shot noise. So the modes are counted with the disk's own gravity a little stronger.
Those of m > 2 are left out: heating stops them sooner than it stops the bar.
"""

from dataclasses import astuple, dataclass

import numpy as np

from ...basis.disk_functions import DiskBasisOptions
from ...ics.galaxy import Galaxy
from ...linear.components import Components
from ...linear.coupling import Group, System
from ...linear.disk_blocks import PlaneBlock
from ...linear.resolution import Resolution
from ...linear.stability import growth_of
from ...models.disks import Disk
from ...support.cache import Arrays
from ...support.mpi import World
from .setting import Spheres, alone, kept, settings_of

MARGIN = 0.1
_RESOLUTION = Resolution(functions=12, disk_functions=22, resonances=5, mesh=0.45, lmax=4)
# Thickness keeps a disk from breaking into rings down to Q = 1 at the most.
_SAFE_Q = 1.2
# Linear theory of a live sphere's shift is too rough here.
_SPHERES: dict[int, Spheres] = {1: "movable", 2: "live"}


@dataclass(frozen=True)
class PlaneMode:
    """The fastest mode ∝ exp(imφ − iωt). If `marginal`, it grows only with the margin added."""

    m: int
    omega: complex
    marginal: bool


class PlaneModes:
    """Those of one disk. `orders` are the m at which its basis gives it self-gravity, bar first."""

    def __init__(self, galaxy: Galaxy, name: str) -> None:
        self._galaxy, self._name = galaxy, name
        self._systems: dict[Spheres, System] = {}
        basis, model = galaxy.components[name].basis, galaxy.model(name)
        assert isinstance(basis, DiskBasisOptions) and isinstance(model, Disk)
        self._model = model
        highest = min(basis.mmax, basis.plane_mmax)
        self.orders = [m for m in (2, 1, 0) if m <= highest and not (m % 2 and basis.even_m)]

    def grows(self, m: int, margin: float = MARGIN) -> bool:
        """Whether any mode grows when the disk's own gravity is stronger by `margin`."""
        return self._fastest(m, margin, 0) is not None

    def fastest(self, m: int) -> PlaneMode | None:
        """None if this m is stable, with the margin to spare."""
        if not self.grows(m):
            return None
        if (omega := self._fastest(m, 0.0, 3)) is not None:
            return PlaneMode(m, omega, marginal=False)
        return PlaneMode(m, self._fastest(m, MARGIN, 3) or 0j, marginal=True)

    def _fastest(self, m: int, margin: float, located: int) -> complex | None:
        """0 stands for a mode that was counted but not located."""
        spheres = _SPHERES.get(m, "pinned")
        if spheres not in self._systems:
            setting = alone(self._galaxy, self._name, spheres)
            self._systems[spheres] = System(Components(setting, _RESOLUTION, World()))
        system = self._systems[spheres]
        if m == 0 and _least_q(system.galaxy, self._name) > _SAFE_Q:
            return None
        block = next(
            b for b in system.components.blocks(self._name, m) if isinstance(b, PlaneBlock)
        )
        group = system.group(next(blocks for blocks in system.groups(m) if block in blocks))
        stronger = _stronger(group, block, self._model, margin)
        # The shift of a free galaxy is a root too, and is told from the others once located.
        growth = growth_of(system, stronger, max(located, 2 * (m == 1)))
        return complex(next(iter(growth.roots), 0)) if growth.count > 0 else None


def growing_modes(galaxy: Galaxy, name: str) -> list[PlaneMode]:
    """The fastest of each order that has one. They are cached."""

    def search() -> Arrays:
        modes = PlaneModes(galaxy, name)
        found = [astuple(mode) for mode in map(modes.fastest, modes.orders) if mode]
        return {"modes": np.array(found, complex).reshape(-1, 3)}

    rows = kept("plane-modes", settings_of(galaxy, name), search)["modes"].tolist()
    return [PlaneMode(round(m.real), omega, bool(marginal)) for m, omega, marginal in rows]


def _least_q(galaxy: Galaxy, name: str) -> float:
    R = galaxy.model(name).radius_enclosing(np.linspace(0.01, 0.99, 40))
    return float(galaxy.distribution(name).toomre_q(R).min())  # type: ignore[union-attr]


def _stronger(group: Group, block: PlaneBlock, disk: Disk, margin: float) -> Group:
    """A rigid shift keeps the gravity that it has, since symmetry alone makes that exact."""
    place = group.places[group.blocks.index(block)]
    coupling = group.coupling.copy()
    extra = coupling[place, place].copy()
    if block.m == 1:
        R, surface = block.grid.radii, disk.surface_density
        slope = (surface(1.001 * R) - surface(0.999 * R)) / R
        shift = block.grid.functions(1)(R).T @ (block.grid.measure * slope / block.grid.weight(R))
        pull = extra @ shift
        extra -= np.outer(pull, pull) / (shift @ pull)
    coupling[place, place] += margin * extra
    return Group(group.blocks, coupling)
