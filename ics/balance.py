"""Bring spheres into balance with the disks and flattened bodies that they feel."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..basis.smooth import SmoothModel
from ..models.equipotentials import Equipotentials, TurnedAverage
from ..models.spheres import Sphere
from ..models.spheroid import Spheroid, mesh_points, mesh_radii
from ..models.thick_disk import Axisymmetric, ThickDisk
from ..support.cache import Arrays, remembered
from ..support.errors import HalowakeWarning, InputError
from .flattened_df import FlattenedDF
from .sphere_df import InvertedDF, SphereDF

# The largest change of a potential in one round, over its depth at that radius.
_TOLERANCE = 3e-5
_MOST_ROUNDS = 40


@dataclass(frozen=True)
class Body:
    """A smooth model whose axis is turned by `tilt` degrees about x."""

    smooth: SmoothModel
    tilt: float = 0.0

    def about_axis(self, tilt: float) -> Axisymmetric:
        """Its potential for a component with this tilt, averaged about that one's axis."""
        if isinstance(self.smooth, Sphere) or (self.tilt - tilt) % 180 == 0:
            return self.smooth
        return TurnedAverage(self.smooth, self.tilt - tilt)


@dataclass(frozen=True)
class Yielding:
    """A live sphere whose shape depends on the potential of its `sources`.

    With `axes`, the factors that stretch it in R and in z, it is given that shape, starting from
    its `round_df`. Without them it follows the equipotentials. Its field ends at `lmax`.
    """

    model: Sphere
    sources: tuple[str, ...]
    tilt: float
    lmax: int
    anisotropy_radius: float | None
    beta: float
    axes: tuple[float, float] | None
    round_df: SphereDF | None

    def surfaces(self, bodies: Sequence[Body]) -> Equipotentials:
        """The equipotentials of these bodies, about this sphere's axis."""
        solid = [body.smooth for body in bodies if not isinstance(body.smooth, ThickDisk)]
        spheres = [part if isinstance(part, Sphere) else part.model for part in solid]
        return Equipotentials([body.about_axis(self.tilt) for body in bodies], spheres, self.model)

    def distribution(self, surfaces: Equipotentials) -> SphereDF | FlattenedDF:
        """Its DF. One of a sphere that is not stretched is that in `surfaces.by_volume`."""
        if self.axes is None or self.round_df is None:
            return InvertedDF(self.model, surfaces.by_volume, self.anisotropy_radius, self.beta)
        return FlattenedDF(self.round_df, self.axes, surfaces)


def balance(members: Mapping[str, Yielding], fixed: Mapping[str, Body]) -> dict[str, Spheroid]:
    """The shapes at which each member's DF gives back the density that went into the potential.

    Densities and potentials are found from each other in turn (Kuijken & Dubinski 1995).
    """
    densities = remembered("spheroids", (members, fixed), lambda: _iterate(members, fixed))
    return {
        name: Spheroid(member.model, densities[f"of {name}"], member.lmax, member.tilt)
        for name, member in members.items()
    }


def _iterate(members: Mapping[str, Yielding], fixed: Mapping[str, Body]) -> Arrays:
    shapes = {
        name: Spheroid.stretched(member.model, member.axes or (1, 1), member.lmax)
        for name, member in members.items()
    }
    profiles: dict[str, Sphere] = {}
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for name, member in members.items():
            bodies = {**fixed, **{key: Body(shapes[key], members[key].tilt) for key in members}}
            surfaces = member.surfaces([bodies[source] for source in member.sources])
            radii = mesh_radii(member.model)
            points = mesh_points(radii)
            if member.axes is not None and member.round_df is not None:
                densities = FlattenedDF(member.round_df, member.axes, surfaces).density(*points)
            else:
                if name not in profiles:
                    profiles[name] = _attainable_profile(member, surfaces)
                densities = profiles[name].density(surfaces.volume_radius(*points))
            before = shapes[name].multipoles(radii)[0]
            shapes[name] = Spheroid(member.model, densities, member.lmax)
            difference = shapes[name].multipoles(radii)[0] - before
            change = max(change, abs(difference / before[:, :1]).max())
        if change < _TOLERANCE:
            return {f"of {name}": shape.densities for name, shape in shapes.items()}
    raise InputError(
        "the shapes of the spheres do not settle. Bring axis_ratio nearer to 1, or make one of "
        "them rigid."
    )


def _attainable_profile(member: Yielding, surfaces: Equipotentials) -> Sphere:
    """What is wrong with the DF is said once, when particles are drawn from it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HalowakeWarning)
        try:
            df = member.distribution(surfaces)
        except InputError:
            return member.model
    assert isinstance(df, SphereDF)
    return df.realized
