"""Components in equilibrium with what each of them feels: the input of both engines."""

from collections.abc import Callable, Iterable, Mapping
from math import dist
from typing import Any, TypeVar

from ..basis.base import Basis
from ..basis.disk_functions import DiskBasisOptions, disk_basis
from ..basis.smooth import SmoothModel, tilt_matrix
from ..formats.particles import Particles
from ..models.disks import Disk
from ..models.fitted import FittedDisk, FlaredDisk
from ..models.mestel import Mestel
from ..models.miyamoto_nagai import MiyamotoNagai, ThickMiyamotoNagai
from ..models.numerical_spheres import SphericalAverage
from ..models.potential import RadialPotential, summed
from ..models.recipes import in_model_units
from ..models.satellite import Satellite
from ..models.spheres import Sphere
from ..models.thick_disk import Axisymmetric, ThickDisk
from ..models.units import Units
from ..support.errors import InputError, concerning, warn
from ..support.mpi import World
from .balance import Body
from .component import FIXED, FOLLOW, Component, Coupling
from .disk_df import DiskDF
from .disk_sampler import DiskSampler
from .links import check_links, resolve_feels
from .mestel_df import MestelDF
from .quiet import QuietStart
from .sampling import Population, Sampler, sample
from .settle import settled
from .shapes import Shapes
from .sphere_df import SphereDF, sphere_df

T = TypeVar("T")

# Two components count as concentric up to this offset, in units of the smaller half-mass radius.
_CONCENTRIC = 0.25


class Galaxy:
    """Named components and a satellite, in model units. Both engines take nothing else.

    Potentials, DFs and bases are worked out when first asked for, and then kept.
    """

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
        self.shapes = Shapes(self)

    def __repr__(self) -> str:
        parts = "".join(f"    {name!r}: {part!r},\n" for name, part in self.components.items())
        return f"Galaxy({{\n{parts}}}, satellite={self.satellite!r}, units={self.units!r})"

    @property
    def flattening(self) -> dict[str, float]:
        """The axis ratio of the equipotentials of each sphere that has `potential_flattening`."""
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

    def keep(self, what: str, name: str, key: str, make: Callable[[], T]) -> T:
        """What `make` first gave for this component. Its errors name the run-file `key`."""
        if (what, name) not in self._kept:
            with concerning(f"components.{name}.{key}"):
                self._kept[what, name] = make()
        return self._kept[what, name]

    def model(self, name: str) -> Sphere | Disk:
        """The component's model as it was given: a round sphere, or a thin disk."""
        model = self.components[name].model
        if model is None:
            raise _model_is_missing(name)
        return model

    def felt_equilibria(self, name: str) -> list[str]:
        """The components with a model whose equilibrium it feels, and that start where it does."""
        return [s for s in self._sources_in_place(name) if self.components[s].model is not None]

    def _sources_in_place(self, name: str) -> list[str]:
        felt = [link.source for link in self.couplings[name] if link.has_equilibrium]
        return [source for source in felt if self._are_concentric(name, source)]

    def _are_concentric(self, *names: str) -> bool:
        parts = [self.components[name] for name in names]
        if not (offset := dist(*(part.position for part in parts))):
            return True
        sizes = [part.model.radius_enclosing(0.5) if part.model else 0.0 for part in parts]
        return bool(offset < _CONCENTRIC * min(sizes))

    def equilibrium_sources(self, name: str) -> list[str]:
        """The components whose equilibrium potentials this one's DF is built in."""
        sources = self._sources_in_place(name)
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

    def spherical(self, name: str) -> Sphere:
        """The component's model if it is a sphere, or else its mass spread over spheres."""
        model = self.model(name)
        if isinstance(model, Sphere):
            return model
        return self.keep("monopole", name, "model", lambda: SphericalAverage(model))

    def spherical_potential(self, names: Iterable[str]) -> RadialPotential:
        """The equilibrium potential of these components, with disks averaged over spheres."""
        return summed([self.spherical(name) for name in names])

    def felt_potential(self, name: str) -> RadialPotential:
        """The potential of this component's orbits: spherical, or for a disk, in its plane."""
        component, sources = self.components[name], self.equilibrium_sources(name)
        if not component.is_disk:
            return self.spherical_potential(sources)
        if component.is_thick:
            return self.thick_disk(name).planar_potential
        return summed([self.model(source) for source in sources])

    def thick_disk(self, name: str) -> ThickDisk:
        """A disk in three dimensions, in the potential that its surroundings really have."""
        if isinstance(self.model(name), FittedDisk):
            return self.lone_disk(name)
        others = [source for source in self.equilibrium_sources(name) if source != name]
        disks = [source for source in others if self.components[source].is_disk]
        if not disks and not any(map(self.shapes.yields, others)):
            return self.lone_disk(name)
        tilt = self.components[name].tilt
        surroundings = [
            self.lone_disk(source) if source in disks else self.shapes.body(source).about_axis(tilt)
            for source in others
        ]
        return self._thicken("thick", name, surroundings)

    def lone_disk(self, name: str) -> ThickDisk:
        """The disk among the spheres alone, before they yield to it. The others feel it so."""
        model, tilt = self.model(name), self.components[name].tilt
        # A fitted disk's thickness is measured, so it can do without the models of what it feels.
        is_fitted = isinstance(model, FittedDisk)
        felt = self.felt_equilibria(name) if is_fitted else self.equilibrium_sources(name)
        spheres = [
            Body(self.shapes.asked(source), self.components[source].tilt).about_axis(tilt)
            for source in felt
            if not self.components[source].is_disk
        ]
        if not isinstance(model, FittedDisk):
            return self._thicken("lone", name, spheres)
        own = name in felt or not spheres
        return self.keep("lone", name, "file", lambda: FlaredDisk(model, spheres, own))

    def _thicken(self, what: str, name: str, surroundings: list[Axisymmetric]) -> ThickDisk:
        component, model = self.components[name], self.model(name)
        assert isinstance(model, Disk)
        own = name in self.equilibrium_sources(name) or not surroundings
        if isinstance(model, MiyamotoNagai):
            return self.keep(
                what, name, "model", lambda: ThickMiyamotoNagai(model, surroundings, own)
            )
        return self.keep(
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

    def smooth_model(self, name: str) -> SmoothModel:
        """The component's equilibrium in three dimensions, with the shape that it really has."""
        return (
            self.shapes.real(name)
            if isinstance(self.model(name), Sphere)
            else self.thick_disk(name)
        )

    def distribution(self, name: str) -> SphereDF | DiskDF | MestelDF:
        """The DF in `felt_potential`. A sphere's is that of its round model."""
        component, model = self.components[name], self.model(name)
        if component.is_fitted:
            raise _model_is_missing(name)
        potential = self.felt_potential(name)
        if isinstance(model, Mestel):
            return self.keep("df", name, "feels", lambda: MestelDF(model, potential))
        if isinstance(model, Disk):
            return self.keep("df", name, "df", lambda: DiskDF(model, potential, component.df))
        anisotropy = component.anisotropy_radius, component.beta
        return self.keep("df", name, "model", lambda: sphere_df(model, potential, *anisotropy))

    def basis(self, name: str) -> Basis | None:
        """The functions in which its field is expanded. Rigid bodies and tracers have none."""
        chosen = self.components[name].basis
        if not isinstance(chosen, DiskBasisOptions):
            return chosen
        disk = self.thick_disk(name)
        return self.keep("basis", name, "basis", lambda: disk_basis(disk, chosen))

    def sampler(self, name: str) -> Sampler:
        """What draws the component's particles, at the origin and before any tilt."""
        quiet = self.components[name].quiet
        if not self.components[name].is_disk:
            return self.shapes.sampler(name, quiet)
        df, disk = self.distribution(name), self.thick_disk(name)
        if isinstance(disk, ThickMiyamotoNagai):
            warn(
                f"components.{name}.model: the particles get this disk's Σ and its mean and rms "
                "heights, but a thinner core. Make it rigid, or use an exponential disk."
            )
        assert isinstance(df, DiskDF)  # a Mestel disk cannot be thick
        return self.keep("sampler", name, "df", lambda: DiskSampler(df, disk, quiet))

    def _populations(self, name: str) -> list[Population]:
        component, mass = self.components[name], self.model(name).mass
        assert component.particles is not None
        lumps, smooth_mass = component.lumps, mass * component.smooth_share
        drawn = [
            Population(self.sampler(name), component.particles, smooth_mass, name, component.quiet)
        ]
        if lumps is not None:
            # Their noise is physical, so nothing may quiet it.
            plain = self.shapes.sampler(name, QuietStart(), "lumps")
            drawn.append(Population(plain, lumps.count(mass), mass - smooth_mass, f"{name} lumps"))
        return drawn

    def particles(self, name: str, seed: int, world: World | None = None) -> Particles:
        """This rank's share of a live component at t = 0. Every rank must call it."""
        component, world = self.components[name], world or World()
        if component.particles is not None:
            populations = world.from_root(lambda: self._populations(name))
            particles = sample(populations, seed, world, self.shapes.tilt(name))
        elif component.file is None:
            raise InputError(f"components.{name} needs either particles (a number) or file.")
        else:
            with concerning(f"components.{name}.file"):
                particles = component.file.particles(world, tilt_matrix(component.tilt))
        if component.is_displaced:
            particles.positions[:] += component.position
            particles.velocities[:] += component.velocity
        return particles


def _model_is_missing(name: str) -> InputError:
    return InputError(
        f"components.{name}.model is missing, and its equilibrium is needed. "
        "Add the model that its particles follow."
    )
