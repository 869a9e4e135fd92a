"""Components in equilibrium with what each of them feels: the input of both engines."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from ..basis.base import Basis
from ..basis.disk_functions import DiskBasisOptions, disk_basis
from ..basis.smooth import tilt_matrix
from ..formats.particles import Particles
from ..models.disks import Disk
from ..models.fitted import FittedDisk, FlaredDisk
from ..models.mestel import Mestel
from ..models.numerical_spheres import SphericalAverage
from ..models.potential import RadialPotential, summed
from ..models.recipes import in_model_units
from ..models.satellite import Satellite
from ..models.spheres import Sphere
from ..models.thick_disk import ThickDisk
from ..models.units import Units
from ..support.errors import InputError, concerning
from ..support.mpi import World
from .component import FIXED, FOLLOW, Component, Coupling
from .disk_df import DiskDF
from .disk_sampler import DiskSampler
from .links import check_links, resolve_feels
from .mestel_df import MestelDF
from .sampling import Population, Sampler, sample
from .settle import settled
from .sphere_df import SphereDF, sphere_df
from .sphere_sampler import SphereSampler

T = TypeVar("T")


class Galaxy:
    """Potentials, DFs and bases are worked out when first asked for, and then kept."""

    def __init__(
        self,
        components: Mapping[str, Component],
        satellite: Satellite | None = None,
        units: Units | None = None,
    ) -> None:
        self.components = {name: settled(name, part, units) for name, part in components.items()}
        self.satellite: Satellite | None = in_model_units(satellite, units, "satellite")
        self.units = units
        self.couplings: dict[str, tuple[Coupling, ...]] = {
            name: resolve_feels(name, self.components, satellite is not None) for name in components
        }
        check_links(self.components)
        self._kept: dict[tuple[str, str], Any] = {}

    def __repr__(self) -> str:
        parts = "".join(f"    {name!r}: {part!r},\n" for name, part in self.components.items())
        return f"Galaxy({{\n{parts}}}, satellite={self.satellite!r}, units={self.units!r})"

    @property
    def flattening(self) -> dict[str, float]:
        """The axis ratio of the equipotentials of each sphere that is not round."""
        ratios = {name: part.potential_flattening for name, part in self.components.items()}
        return {name: ratio for name, ratio in ratios.items() if ratio not in (None, 1)}

    @property
    def live(self) -> list[str]:
        """The names of the components that are not rigid."""
        return [name for name, component in self.components.items() if not component.rigid]

    def leader(self, name: str) -> str | None:
        """The component whose moving center this one uses, or None if it stays at the origin."""
        while (center := self.components[name].center) not in (FIXED, FOLLOW):
            name = center
        return name if center == FOLLOW else None

    def _keep(self, what: str, name: str, key: str, make: Callable[[], T]) -> T:
        if (what, name) not in self._kept:
            with concerning(f"components.{name}.{key}"):
                self._kept[what, name] = make()
        return self._kept[what, name]

    def model(self, name: str) -> Sphere | Disk:
        model = self.components[name].model
        if model is None:
            raise _model_is_missing(name)
        return model

    def equilibrium_sources(self, name: str) -> list[str]:
        """The components whose equilibrium potentials this one's DF is built in."""
        sources = [link.source for link in self.couplings[name] if link.has_equilibrium]
        if not sources:
            raise InputError(
                f"components.{name}.feels holds no equilibrium potential, so nothing binds it. "
                f"Add '{name}' or '{name}:equilibrium'."
            )
        for source in sources:
            if source != name and self.components[source].model is None:
                default = " (by default, everything)" * (self.components[name].feels is None)
                raise InputError(
                    f"components.{source}.model is missing, and '{name}' is set up in its "
                    f"potential, because components.{name}.feels includes it{default}. Give "
                    f"'{source}' the model that it follows, or leave it out of that list."
                )
        return sources

    def _spherical(self, name: str) -> Sphere:
        model = self.model(name)
        if isinstance(model, Sphere):
            return model
        return self._keep("monopole", name, "model", lambda: SphericalAverage(model))

    def spherical_potential(self, names: Iterable[str]) -> RadialPotential:
        """The equilibrium potential of these components, with disks averaged over spheres."""
        return summed([self._spherical(name) for name in names])

    def felt_potential(self, name: str) -> RadialPotential:
        """The potential of this component's orbits: spherical, or for a disk, in its plane."""
        component, sources = self.components[name], self.equilibrium_sources(name)
        if not component.is_disk:
            return self.spherical_potential(sources)
        if component.is_thick:
            return self.thick_disk(name).planar_potential
        return summed([self.model(source) for source in sources])

    def thick_disk(self, name: str) -> ThickDisk:
        """Other disks count with the thickness that they have among the spheres alone."""
        if isinstance(fitted := self.model(name), FittedDisk):
            return self._flared_disk(name, fitted)
        surroundings: list[Sphere | ThickDisk] = []
        for source in self.equilibrium_sources(name):
            if source != name:
                model = self.model(source)
                surroundings.append(model if isinstance(model, Sphere) else self._lone_disk(source))
        if all(isinstance(part, Sphere) for part in surroundings):
            return self._lone_disk(name)
        return self._thicken("thick", name, surroundings)

    def _flared_disk(self, name: str, model: FittedDisk) -> ThickDisk:
        """Its thickness is measured, so it can do without the models of what it feels."""
        felt = [link.source for link in self.couplings[name] if link.has_equilibrium]
        models = [self.components[source].model for source in felt]
        spheres = [model for model in models if isinstance(model, Sphere)]
        own = name in felt or not spheres
        return self._keep("flared", name, "file", lambda: FlaredDisk(model, spheres, own))

    def _lone_disk(self, name: str) -> ThickDisk:
        if isinstance(fitted := self.model(name), FittedDisk):
            return self._flared_disk(name, fitted)
        models = [self.model(source) for source in self.equilibrium_sources(name)]
        return self._thicken("lone", name, [model for model in models if isinstance(model, Sphere)])

    def _thicken(self, what: str, name: str, surroundings: list[Any]) -> ThickDisk:
        component, model = self.components[name], self.model(name)
        assert isinstance(model, Disk)
        own = name in self.equilibrium_sources(name) or not surroundings
        return self._keep(
            what,
            name,
            "model",
            lambda: ThickDisk(
                model,
                surroundings,
                component.sigma_z,
                component.scale_height,
                own,
                component.sigma_z_scale,
            ),
        )

    def smooth_model(self, name: str) -> Sphere | ThickDisk:
        """The component's equilibrium in three dimensions."""
        model = self.model(name)
        return model if isinstance(model, Sphere) else self.thick_disk(name)

    def distribution(self, name: str) -> SphereDF | DiskDF | MestelDF:
        component, model = self.components[name], self.model(name)
        if component.is_fitted:
            raise _model_is_missing(name)
        potential = self.felt_potential(name)
        if isinstance(model, Mestel):
            return self._keep("df", name, "feels", lambda: MestelDF(model, potential))
        if isinstance(model, Disk):
            return self._keep("df", name, "df", lambda: DiskDF(model, potential, component.df))
        radius = component.anisotropy_radius
        return self._keep("df", name, "model", lambda: sphere_df(model, potential, radius))

    def basis(self, name: str) -> Basis | None:
        chosen = self.components[name].basis
        if not isinstance(chosen, DiskBasisOptions):
            return chosen
        disk = self.thick_disk(name)
        return self._keep("basis", name, "basis", lambda: disk_basis(disk, chosen))

    def sampler(self, name: str) -> Sampler:
        df, quiet = self.distribution(name), self.components[name].quiet
        if isinstance(df, SphereDF):
            return self._keep("sampler", name, "model", lambda: SphereSampler(df, quiet))
        disk = self.thick_disk(name)
        assert isinstance(df, DiskDF)  # a Mestel disk cannot be thick
        return self._keep("sampler", name, "df", lambda: DiskSampler(df, disk, quiet))

    def _populations(self, name: str) -> list[Population]:
        component, mass = self.components[name], self.model(name).mass
        assert component.particles is not None
        lumps, smooth_mass = component.lumps, mass * component.smooth_share
        drawn = [
            Population(self.sampler(name), component.particles, smooth_mass, name, component.quiet)
        ]
        if lumps is not None:
            # Their noise is physical, so nothing may quiet it.
            df = self.distribution(name)
            assert isinstance(df, SphereDF)
            plain = self._keep("lumps", name, "model", lambda: SphereSampler(df))
            drawn.append(Population(plain, lumps.count(mass), mass - smooth_mass, f"{name} lumps"))
        return drawn

    def particles(self, name: str, seed: int, world: World | None = None) -> Particles:
        """This rank's share of a live component at t = 0. Every rank must call it."""
        component, world = self.components[name], world or World()
        if component.particles is not None:
            populations = world.from_root(lambda: self._populations(name))
            return sample(populations, seed, world, component.tilt)
        if component.file is None:
            raise InputError(f"components.{name} needs either particles (a number) or file.")
        with concerning(f"components.{name}.file"):
            return component.file.particles(world, tilt_matrix(component.tilt))


def _model_is_missing(name: str) -> InputError:
    return InputError(
        f"components.{name}.model is missing, and its equilibrium is needed. "
        "Add the model that its particles follow."
    )
