"""Turn the components of a galaxy into blocks, at one resolution."""

from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ..basis.disk_functions import DiskBasisOptions
from ..basis.spherical import SphericalBasis
from ..basis.sturm_liouville import sturm_liouville
from ..basis.thin import RingGrid
from ..ics.component import FOLLOW
from ..ics.disk_df import DiskDF
from ..ics.galaxy import Galaxy
from ..models.disks import Disk
from ..models.spheres import Sphere
from ..models.thick_disk import ThickDisk
from ..support.errors import InputError
from ..support.mpi import World
from ..support.numerics import Array, floats, gauss_rule
from .bending.cold import Bending, ColdDisk
from .bending.warm import WarmBendBlock
from .blocks import (
    SAMPLE_SHARES,
    Block,
    Oscillator,
    RadialSet,
    Responder,
    SphereBlock,
    Stars,
    meridional,
)
from .disk_blocks import ColdBendBlock, PlaneBlock, column
from .mesh import OrbitMesh, Population, population_of, radius_at
from .resolution import Resolution
from .resonances import Resonances
from .thick.functions import Bends, Waves, bump_count
from .thick.response import OrbitResponse
from .thick.sample import OrbitSample

_DEFAULT_ORDER = 4
_LARGEST_BENDING_M = 2
_HEIGHTS_PER_FUNCTION = 3
# A warm bend's shapes in z, and the radians of vertical motion for which an orbit is followed.
_LAYERS, _RECORD = 2, 180.0
_FUNCTIONS_PER_WAVE = 3
# A run's basis may have this many functions before the solver needs more to hold them.
_SPARE_FUNCTIONS = 10
# A disk that spans more e-folds in radius than this gets more functions in proportion.
_DISK_E_FOLDS = 4.5


class _Padded(Sphere):
    """A model on a floor that reaches a little past its edge, to serve as a basis's weight.

    A response outlasts the density there, and functions matched to the model alone would miss it.
    """

    def __init__(self, model: Sphere) -> None:
        self._model, self.scale, self.radius = model, model.scale, 1.05 * model.radius
        self._floor = 0.4 * model.mass / model.radius**3

    def density(self, r: ArrayLike) -> Array:
        return self._model.density(r) + self._floor

    def enclosed_mass(self, r: ArrayLike) -> Array:
        return self._model.enclosed_mass(r)

    def potential(self, r: ArrayLike) -> Array:
        return self._model.potential(r)


class Components:
    """Everything is worked out when first asked for, and then kept."""

    def __init__(self, galaxy: Galaxy, resolution: Resolution, world: World) -> None:
        self.galaxy, self.resolution, self.world = galaxy, resolution, world
        for name, component in galaxy.components.items():
            if component.tilt:
                raise InputError(
                    f"components.{name}.tilt: the linear solver takes every disk to lie in z = 0. "
                    "Set it to 0, and turn the satellite's orbit instead."
                )
            if component.is_displaced:
                raise InputError(
                    f"components.{name}: the linear solver takes every component to rest at the "
                    "origin. Remove position and velocity, and describe it as the [satellite]."
                )
        self.why_no_bending: dict[str, str] = {}
        self.blocks = cache(self._blocks)
        self.sphere_basis = cache(self._sphere_basis)
        self._populations: dict[str, Population | InputError] = {}
        self._mesh = cache(self._make_mesh)
        self._sphere_stars = cache(self._make_sphere_stars)
        self._orbits = cache(self._make_orbits)
        self._orbit_response = cache(self._make_orbit_response)
        self._sample_radii = cache(self._make_sample_radii)

    def _population(self, name: str) -> Population:
        if name not in self._populations:
            try:
                self._populations[name] = population_of(self.galaxy.distribution(name))
            except InputError as error:  # kept, since finding it out can take seconds
                self._populations[name] = error
        if isinstance(found := self._populations[name], InputError):
            raise found
        return found

    def highest_order(self, name: str, bending: bool = True) -> int:
        """The largest l of a sphere, or m of a disk. Without `bending`, that in its plane."""
        component = self.galaxy.components[name]
        if component.rigid:
            return 1
        chosen = self.resolution.mmax if component.is_disk else self.resolution.lmax
        own = getattr(component.basis, "lmax", getattr(component.basis, "mmax", None))
        if isinstance(component.basis, DiskBasisOptions):
            needed = max(component.basis.plane_mmax, bending * _LARGEST_BENDING_M)
            own = min(component.basis.mmax, needed)
        if chosen is None:
            return _DEFAULT_ORDER if own is None else own
        return min(chosen, own) if own is not None and self.resolution.run_basis else chosen

    def _is_active(self, name: str, l: int | None, m: int) -> bool:
        basis = self.galaxy.components[name].basis
        if isinstance(basis, SphericalBasis) and basis.even_l and l is not None and l % 2:
            return False
        return not (isinstance(basis, SphericalBasis | DiskBasisOptions) and basis.even_m and m % 2)

    def _blocks(self, name: str, m: int) -> list[Block]:
        component = self.galaxy.components[name]
        if m > self.highest_order(name):
            return []
        if component.rigid:
            moves = component.center == FOLLOW and not component.is_disk
            return [self._rigid_block(name, m)] if moves else []
        if isinstance(self.galaxy.model(name), Disk):
            return self._disk_blocks(name, m)
        return [
            SphereBlock(
                name,
                l,
                m,
                RadialSet.of(self.sphere_basis(name), l),
                self._sample_radii(name),
                partial(self._sphere_stars, name, l),
            )
            for l in range(m, self.highest_order(name) + 1)
            if self._is_active(name, l, m)
        ]

    def smallest_size(self) -> float:
        """The least half-mass radius among the components that can move."""
        parts = self.galaxy.components
        names = [name for name, part in parts.items() if not part.rigid or part.center == FOLLOW]
        return min((float(np.median(self._sample_radii(name))) for name in names), default=1.0)

    def _make_sample_radii(self, name: str) -> Array:
        model = self.galaxy.model(name)
        if np.isfinite(model.mass):
            return model.radius_enclosing(SAMPLE_SHARES)
        return model.scale * 20**SAMPLE_SHARES / 2

    def _sphere_basis(self, name: str) -> SphericalBasis:
        model, own = self.galaxy.model(name), self.galaxy.components[name].basis
        assert isinstance(model, Sphere)
        count = self.resolution.functions
        if self.resolution.run_basis and isinstance(own, SphericalBasis):
            count += max(own.nmax - _SPARE_FUNCTIONS, 0)
        return sturm_liouville(_Padded(model), self.highest_order(name), count)

    def _make_mesh(self, name: str) -> OrbitMesh:
        population = self._population(name)
        if population.is_disk:
            waves = self._grid.wave_radii
        else:
            basis = self.sphere_basis(name)
            r = gauss_rule(basis.edges, 4)[0]
            last = basis.radial_potentials(0, r)[:, -1]
            waves = r[1:][last[1:] * last[:-1] < 0]
        nodes = 16 + int(0.7 * len(waves)) + 3 * self.resolution.resonances // 2
        return OrbitMesh(population, waves, self.resolution.mesh, nodes)

    def _stars(self, name: str, order: int, functions: Callable[[Array], Array]) -> Responder:
        mesh, resolution = self._mesh(name), self.resolution
        largest = resolution.resonances
        return Stars(
            Resonances(mesh, functions, order, largest, resolution.tail, resolution.mesh),
            self.world,
        )

    def _make_sphere_stars(self, name: str, l: int) -> Responder:
        return self._stars(name, l, RadialSet.of(self.sphere_basis(name), l).potentials)

    def _thick(self, name: str) -> ThickDisk | None:
        return self.galaxy.thick_disk(name) if self.galaxy.components[name].is_thick else None

    def _extent(self, name: str) -> tuple[float, float]:
        """A disk's typical radius, and its farthest orbit's. Its DF may not exist, and can wait."""
        model, potential = self.galaxy.model(name), self.galaxy.felt_potential(name)
        if np.isfinite(model.radius):
            typical, last = float(model.radius_enclosing(0.5)), model.radius
        else:
            typical, last = self._population(name).typical_radius, self._population(name).span[1]
        return typical, float(radius_at(potential, potential.circular_energy(last), floats(last)))

    @cached_property
    def _grid(self) -> RingGrid:
        disks = [name for name in self.galaxy.live if self.galaxy.components[name].is_disk]
        sizes, reaches = zip(*map(self._extent, disks), strict=True)
        core, reach = min(sizes) / 8, max(reaches)
        stretch = max(1, np.arcsinh(reach / core) / _DISK_E_FOLDS)
        return RingGrid(core, reach, round(stretch * self.resolution.disk_functions))

    def _disk_blocks(self, name: str, m: int) -> list[Block]:
        thick, radii = self._thick(name), self._sample_radii(name)
        blocks: list[Block] = []
        if m <= self.highest_order(name, bending=False) and self._is_active(name, m, m):
            blocks.append(
                PlaneBlock(name, m, self._grid, thick, radii, partial(self._stars, name, m))
            )
        if m <= _LARGEST_BENDING_M and self._is_active(name, m + 1, m):
            try:
                cold = self._cold_disk(name)
            except InputError as error:
                self.why_no_bending[name] = str(error)
                return blocks
            if self.resolution.warm and thick:
                return [*blocks, self.warm_block(name, m, cold)]
            bending = Bending(cold, m, _HEIGHTS_PER_FUNCTION * self.resolution.functions)
            blocks.append(ColdBendBlock(name, bending, thick, radii))
        return blocks

    def warm_block(self, name: str, m: int, disk: ColdDisk) -> WarmBendBlock:
        """The bend of a thick disk, among the spheres of `disk`."""
        thick, waves = self.galaxy.thick_disk(name), self._wave_count
        size = bump_count(waves) + _LAYERS * waves
        make = partial(self._orbit_response, name, m, disk.self_gravity)
        return WarmBendBlock(name, m, disk, thick, size, self._sample_radii(name), make)

    @property
    def _wave_count(self) -> int:
        return self.resolution.disk_functions // _FUNCTIONS_PER_WAVE

    def _make_orbits(self, name: str, self_gravity: bool) -> OrbitSample:
        self._population(name)  # which remembers if there is no DF
        df, count = self.galaxy.distribution(name), self.resolution.orbits
        assert isinstance(df, DiskDF)  # a disk with a thickness has an edge
        waves = Waves(self.galaxy.thick_disk(name), df, self._wave_count)
        radians = _RECORD * self.resolution.mesh
        return OrbitSample(df, waves, self_gravity, count, radians, self.world)

    def _make_orbit_response(self, name: str, m: int, self_gravity: bool) -> OrbitResponse:
        stars = self._orbits(name, self_gravity)
        return OrbitResponse(Bends(stars.waves, m, _LAYERS, self_gravity), stars)

    def _cold_disk(self, name: str) -> ColdDisk:
        if self.galaxy.components[name].frozen:
            raise InputError("the field of a frozen disk does not follow its bend.")
        return ColdDisk.of(self.galaxy, name)

    def _rigid_block(self, name: str, m: int) -> Block:
        """M d²X/dt² = F − KX, where K = ∫ ρ ∇∇Φ dV is the pull of the others' equilibria."""
        model = self.galaxy.model(name)
        assert isinstance(model, Sphere)
        functions = RadialSet.shifted(model)
        make = partial(self._oscillator, name, m, model, functions)
        return SphereBlock(name, 1, m, functions, self._sample_radii(name), make)

    def _oscillator(self, name: str, m: int, model: Sphere, functions: RadialSet) -> Oscillator:
        r, dr = gauss_rule(functions.edges, 6)
        weights = (4 * np.pi * r) ** 2 / 3 * model.density(r) * dr
        strength, stiffness = float(weights @ model.density(r)), 0.0
        for link in self.galaxy.couplings[name]:
            if not link.has_equilibrium or link.source == name:
                continue
            other = self.galaxy.model(link.source)
            if isinstance(other, Sphere):
                stiffness += float(weights @ other.density(r))
            elif m and link.has_perturbation and (plane := self._thick_plane(link.source)):
                # The pull of the disk that has moved along, which must balance this term.
                pull = plane.shift @ plane.feel(meridional(functions.potentials, 1, 1))
                stiffness += strength * pull.item() / functions.expand(model.dphi_dr).item()
            else:
                # A cold bend is razor-thin.
                thick = self._thick(link.source) if m or self.resolution.warm else None
                stiffness += _disk_stiffness(model, other, thick, m)
        return Oscillator(strength / model.mass, stiffness / model.mass)

    def _thick_plane(self, name: str) -> PlaneBlock | None:
        planes = (block for block in self.blocks(name, 1) if isinstance(block, PlaneBlock))
        return next((block for block in planes if block.thick), None)


def _disk_stiffness(body: Sphere, disk: Disk, thick: ThickDisk | None, m: int) -> float:
    """∫ ρ_disk ∂²Φ_body/∂s² dV, along the axis for m = 0 and in the plane for m = 1."""
    reach = min(disk.radius, 1e6 * disk.scale)
    R, dR = gauss_rule(np.r_[0, np.geomspace(1e-6 * body.scale, reach, 80)], 6)
    z, weights = column(thick, R)
    r = np.hypot(R[:, None], z)
    along = (R[:, None] / r) ** 2 / 2 if m else (z / r) ** 2
    curvature = along * body.d2phi_dr2(r) + (1 - along) * body.dphi_dr(r) / r
    return float(2 * np.pi * R * dR * disk.surface_density(R) @ (weights * curvature).sum(axis=1))
