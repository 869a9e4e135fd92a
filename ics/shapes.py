"""The shapes that a galaxy's spheres are asked to have, and those that they take."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basis.smooth import tilt_matrix
from ..models.equipotentials import Equipotentials
from ..models.spheres import Sphere
from ..models.spheroid import (
    GREATEST_AXIS_RATIO,
    HIGHEST_DEGREE,
    LEAST_AXIS_RATIO,
    FlattenedPotential,
    Spheroid,
    semi_axes,
)
from ..support.errors import InputError, warn
from ..support.numerics import Array
from .balance import Body, Yielding, balance
from .flattened_df import FlattenedDF
from .quiet import QuietStart
from .sampling import Sampler
from .sphere_df import SphereDF
from .sphere_sampler import SphereSampler
from .spheroid_samplers import FlattenedSampler, SpinningSampler, SqueezedSampler

if TYPE_CHECKING:
    from .galaxy import Galaxy

Shape = Sphere | Spheroid | FlattenedPotential

# A live sphere meets `potential_flattening` at the radius that holds this share of its mass.
_MATCHED_SHARE = 0.05
_SHAPE_TOLERANCE = 0.05
# In a simulated Milky Way, the axis ratio of a halo changed by about this times β (1 − c/a).
_SETTLING = 3.0


@dataclass(frozen=True)
class DrawnDF:
    """The f(Q) from which an unflattened sphere is drawn, within `surfaces` if it is squeezed."""

    df: SphereDF
    surfaces: Equipotentials | None = None
    tilt: float = 0.0

    def depths(self, positions: Array, velocities: Array) -> Array:
        """Q_edge − Q of particles, whose positions and velocities have the shape (N, 3)."""
        r = size = np.linalg.norm(positions, axis=1)
        if self.surfaces is not None:
            x, y, z = (positions @ tilt_matrix(self.tilt)).T
            size = self.surfaces.volume_radius(np.hypot(x, y), z)
        momentum = np.linalg.norm(np.cross(positions, velocities), axis=1) * size / r
        squares = (velocities**2).sum(axis=1) + (momentum / self.df.anisotropy_radius) ** 2
        return self.df.edge_energy - self.df.potential.potential(size) - squares / 2


class Shapes:
    """A live sphere yields if it is flattened, or feels a thick disk or anything flattened.

    Disks are first set up among the shapes `asked` for. The yielding spheres are then balanced
    with these disks, and the disks are set up again among the `real` shapes. That changes a
    disk's thickness by a few percent at most, which the spheres do not notice.
    """

    def __init__(self, galaxy: "Galaxy") -> None:
        self._galaxy, self._components = galaxy, galaxy.components

    def _sphere(self, name: str) -> Sphere:
        model = self._galaxy.model(name)
        assert isinstance(model, Sphere)
        return model

    def asked(self, name: str) -> Shape:
        """The sphere as its own keys describe it. A rigid one is just that."""
        component, model = self._components[name], self._sphere(name)
        if component.axis_ratio != 1:
            axes, tilt = semi_axes(component.axis_ratio), component.tilt
            return self._galaxy.keep(
                "asked", name, "model", lambda: Spheroid.stretched(model, axes, tilt=tilt)
            )
        q = component.potential_flattening or 1.0
        return model if q == 1 else FlattenedPotential(model, q)

    def real(self, name: str) -> Shape:
        """The sphere in balance with all that it feels."""
        if not self.yields(name):
            return self.asked(name)
        if name in self._members:
            return self._balanced[name]
        return self._galaxy.keep("real", name, "model", lambda: self._unfelt_shape(name))

    def yields(self, name: str) -> bool:
        """Whether this is a live sphere whose shape has to be solved for."""
        if not self._is_drawn_sphere(name):
            return False
        if self._components[name].is_flattened:
            return self._axes(name) is not None
        return bool(self._squeezers(name))

    def _is_drawn_sphere(self, name: str) -> bool:
        part = self._components[name]
        return isinstance(part.model, Sphere) and not (part.rigid or part.file)

    def _squeezers(self, name: str) -> list[str]:
        """The disks and flattened spheres that it feels, or that squeeze what it feels."""
        found, reached = [], [name]
        for sphere in reached:
            for source in self._galaxy.felt_equilibria(sphere):
                part = self._components[source]
                if part.is_thick or part.is_flattened:
                    found.append(source)
                elif self._is_drawn_sphere(source) and source not in reached:
                    reached.append(source)
        return found

    def tilt(self, name: str) -> float:
        """That of its axis, in degrees. A sphere with none of its own takes its main squeezer's."""
        part = self._components[name]
        if part.tilt or part.spin or part.is_flattened or not self.yields(name):
            return part.tilt
        main = max(self._squeezers(name), key=lambda source: self._galaxy.model(source).mass)
        return self._components[main].tilt

    def _axes(self, name: str) -> tuple[float, float] | None:
        """A live sphere's stretches in R and in z. None if it is round, or cannot be drawn."""
        part, model = self._components[name], self._sphere(name)
        if part.axis_ratio != 1:
            return semi_axes(part.axis_ratio)
        if not part.is_flattened or part.beta or part.anisotropy_radius:
            return None
        shape, radius = self.asked(name), float(model.radius_enclosing(_MATCHED_SHARE))
        assert isinstance(shape, FlattenedPotential)
        a, c = self._galaxy.keep("axes", name, "model", lambda: shape.nearest_axes(radius))
        return (a, c) if LEAST_AXIS_RATIO <= c / a <= GREATEST_AXIS_RATIO else None

    def _member(self, name: str) -> Yielding:
        part, axes = self._components[name], self._axes(name)
        round_df = self._galaxy.distribution(name) if axes else None
        assert round_df is None or isinstance(round_df, SphereDF)
        return Yielding(
            self._sphere(name),
            tuple(self._galaxy.equilibrium_sources(name)),
            self.tilt(name),
            getattr(part.basis, "lmax", HIGHEST_DEGREE),
            part.anisotropy_radius,
            part.beta,
            axes,
            round_df,
        )

    @cached_property
    def _members(self) -> dict[str, Yielding]:
        """The yielding spheres that something feels."""
        felt = {
            source for name in self._components for source in self._galaxy.felt_equilibria(name)
        }
        return {n: self._member(n) for n in self._components if n in felt and self.yields(n)}

    def _unyielding(self, name: str) -> Body:
        part = self._components[name]
        if part.is_thick:
            return Body(self._galaxy.lone_disk(name), part.tilt)
        return Body(self._galaxy.spherical(name) if part.is_disk else self.asked(name), part.tilt)

    @cached_property
    def _balanced(self) -> dict[str, Spheroid]:
        sources = {source for member in self._members.values() for source in member.sources}
        fixed = {name: self._unyielding(name) for name in sorted(sources - self._members.keys())}
        return balance(self._members, fixed)

    def body(self, name: str) -> Body:
        """Any component, as the spheres feel it."""
        if self.yields(name):
            return Body(self.real(name), self.tilt(name))
        return self._unyielding(name)

    def _unfelt_shape(self, name: str) -> Spheroid:
        member = self._member(name)
        return balance({name: member}, {s: self.body(s) for s in member.sources})[name]

    def distribution(self, name: str) -> tuple[SphereDF | FlattenedDF, Equipotentials | None]:
        """The DF from which a sphere is drawn, and its equipotentials if it yields."""
        if not self.yields(name):
            df = self._galaxy.distribution(name)
            assert isinstance(df, SphereDF)
            return df, None
        member = self._member(name)
        bodies = [self.body(source) for source in member.sources]

        def solve() -> tuple[SphereDF | FlattenedDF, Equipotentials]:
            surfaces = member.surfaces(bodies)
            return member.distribution(surfaces), surfaces

        return self._galaxy.keep("drawn df", name, "model", solve)

    def drawn_df(self, name: str) -> DrawnDF:
        """What δf weights need to know of a sphere that is not flattened."""
        df, surfaces = self.distribution(name)
        assert isinstance(df, SphereDF)
        return DrawnDF(df, surfaces, self.tilt(name))

    def describe(self, name: str) -> dict[str, Any]:
        """A sphere's axis ratios and spin parameter, where it has them.

        `axis_ratios` are those of the density at the radii that hold 10, 50 and 90% of the mass.
        `spin_parameter` is λ = J √|E| / M^(5/2) (Peebles 1969), with the kinetic energy for |E|.
        """
        part, found = self._components[name], {}
        if isinstance(part.model, Sphere) and isinstance(shape := self.real(name), Spheroid):
            found["axis_ratios"] = shape.axis_ratio(part.model.radius_enclosing([0.1, 0.5, 0.9]))
        if part.spin and self._is_drawn_sphere(name):
            random = np.random.default_rng(0)
            uniform = QuietStart(sobol=True).uniform_triples(random, 2**16)
            masses, x, v = self.sampler(name, part.quiet).draw(random, uniform)
            momentum = part.spin * np.average(abs(np.cross(x, v)[:, 2]), weights=masses)
            energy = np.average((v**2).sum(axis=1), weights=masses) / 2
            found["spin_parameter"] = momentum * np.sqrt(energy) / self._sphere(name).mass
        return found

    def left_out_of_linear_theory(self) -> list[str]:
        """A sentence for each sphere whose keys the matrix method does not wholly honor."""
        notes = []
        for name, part in self._components.items():
            if part.axis_ratio != 1:
                notes.append(
                    f"components.{name}.model.axis_ratio: linear theory gives the flattened "
                    "potential to disks only. It solves for the wake and the motion of a round "
                    "sphere, which leaves out the coupling between different l."
                )
            if part.spin and not part.rigid:
                notes.append(
                    f"components.{name}.model.spin: linear theory leaves out the rotation, and "
                    "solves for a sphere with the same density that does not turn."
                )
        return notes

    def sampler(self, name: str, quiet: QuietStart, purpose: str = "sampler") -> Sampler:
        """What draws the sphere's particles, about its own axis."""
        part = self._components[name]
        chosen, surfaces = self.distribution(name)

        def make() -> Sampler:
            sampler: Sampler
            if part.is_flattened:
                self._check_flattening(name)
                assert isinstance(chosen, FlattenedDF)
                sampler = FlattenedSampler(chosen, quiet)
            else:
                assert isinstance(chosen, SphereDF)
                sampler = SphereSampler(chosen, quiet)
                if surfaces is not None:
                    _check_anisotropy(chosen, surfaces)
                    sampler = SqueezedSampler(sampler, surfaces)
            return SpinningSampler(sampler, part.spin) if part.spin else sampler

        return self._galaxy.keep(purpose, name, "model", make)

    def _check_flattening(self, name: str) -> None:
        part, axes = self._components[name], self._axes(name)
        if axes is None:
            raise InputError(
                f"potential_flattening = {part.potential_flattening:g} needs a density with an "
                f"axis ratio outside {LEAST_AXIS_RATIO} to {GREATEST_AXIS_RATIO}, or is given with "
                "an anisotropy, and no such sphere can be drawn. Make it rigid, or use axis_ratio."
            )
        if part.axis_ratio == 1:
            radius = self._sphere(name).radius_enclosing(_MATCHED_SHARE)
            warn(
                f"a live sphere cannot have potential_flattening at every radius. It gets the "
                f"axis ratio {axes[1] / axes[0]:.3f}, which gives that potential at R = "
                f"{radius:.3g}. Give axis_ratio to choose the shape yourself."
            )
        wanted, shape = axes[1] / axes[0], self.real(name)
        assert isinstance(shape, Spheroid)
        radii = shape.model.radius_enclosing([0.1, 0.3, 0.5, 0.7])
        ratios = shape.axis_ratio(radii)
        if abs(ratios[worst := np.argmax(abs(ratios - wanted))] - wanted) > _SHAPE_TOLERANCE:
            warn(
                f"no f(E, L_z) has the axis ratio {wanted:.3g} throughout in this potential. The "
                f"nearest is drawn, which has {ratios[worst]:.2f} at R = {radii[worst]:.3g}."
            )
        if getattr(part.basis, "lmax", 2) < 2:
            warn("with lmax below 2, its field is round whatever its shape. Raise basis.lmax.")


def _check_anisotropy(df: SphereDF, surfaces: Equipotentials) -> None:
    inner, half = df.model.radius_enclosing([[0.1], [0.5]])
    flattening = 1 - surfaces.surface_radius(inner, 1.0) / inner
    beta = 1 - (1 - df.beta) / df.stretch(half)
    if (change := _SETTLING * abs(beta * flattening).item()) > 0.02:
        warn(
            "an anisotropic sphere is only nearly steady in a flattened potential. Its radii will "
            f"hold, but its inner axis ratio may change by about {change:.2f} in the first few "
            "orbits. Let it settle before it is disturbed, or subtract an undisturbed run."
        )
