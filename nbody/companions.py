"""Satellites that are components: their bound mass, and the forces between them and their host."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..formats.particles import Particles
from ..ics.component import CENTER_MASS_FRACTION
from ..models.spheres import Sphere
from ..support.mpi import World
from ..support.numerics import Array
from .budget import torque_about
from .centers import Centers, FollowedCenter
from .diagnostics import Measurement
from .wiring import Wiring

# Bin edges for the radius in units of the center's reach, and for v²/2 in units of mass/reach.
_LOG_RADII, _LOG_KINETIC = np.linspace(-7, 7, 141), np.linspace(-9, 14, 231)
_MOST_ROUNDS = 100
_FEWEST_IN_CORE = 100


@dataclass(frozen=True)
class Core:
    """What a satellite's gravity holds: its `mass`, and that as a `share` of the component's.

    `radius` encloses 30% of it, and `velocity` is that of the center.
    """

    mass: float
    share: float
    radius: float
    velocity: Array


def bound_core(
    members: Sequence[Particles], rigid: Sequence[Sphere], center: FollowedCenter, world: World
) -> Core:
    """Of the first of a satellite's live `members`. Its `rigid` parts help to hold them all.

    Particles are dropped until the rest are bound in the mean spherical potential of the rest. The
    velocities must be level with the positions. Every rank must call it.
    """
    sums = np.r_[center.sums_over(members[0]), members[0].masses.sum()]
    world.sum_in_place(sums)
    velocity, total = sums[4:7] / sums[0], sums[-1]
    masses = np.array([_histogram(part, center, velocity, total) for part in members])
    world.sum_in_place(masses)

    radii, shells = np.exp((_LOG_RADII[1:] + _LOG_RADII[:-1]) / 2), masses.sum(axis=2)
    held = -center.reach / total * sum(model.potential(center.reach * radii) for model in rigid)
    for _ in range(_MOST_ROUNDS):
        every = shells.sum(axis=0)
        outer = np.cumsum((every / radii)[::-1])[::-1] - every / radii
        depths = np.cumsum(every) / radii + outer + held
        # The share of each bin that is slower than the speed of escape.
        slower = (np.log(depths + 1e-300)[:, None] - _LOG_KINETIC[:-1]) / np.diff(_LOG_KINETIC)
        shells = (masses * np.clip(slower, 0, 1)).sum(axis=2)
        if shells.sum() >= (1 - 1e-6) * every.sum():
            break
    enclosed = np.r_[0, np.cumsum(shells[0])]
    radius = np.exp(np.interp(CENTER_MASS_FRACTION * enclosed[-1], enclosed, _LOG_RADII))
    return Core(total * enclosed[-1], enclosed[-1], center.reach * radius, velocity)


def _histogram(particles: Particles, center: FollowedCenter, velocity: Array, unit: float) -> Array:
    """The mass in bins of radius and kinetic energy, in this `unit` of mass."""
    masses = np.zeros((len(_LOG_RADII) - 1, len(_LOG_KINETIC) - 1))
    for part in particles.chunks():
        squared_r = ((particles.positions[part] - center.position) ** 2).sum(axis=1)
        kinetic = ((particles.velocities[part] - velocity) ** 2).sum(axis=1) / 2
        rows = _bins(np.log(squared_r / center.reach**2 + 1e-300) / 2, _LOG_RADII)
        columns = _bins(np.log(kinetic * center.reach / unit + 1e-300), _LOG_KINETIC)
        cells = rows * masses.shape[1] + columns
        masses.ravel()[:] += np.bincount(cells, particles.masses[part] / unit, masses.size)
    return masses


def _bins(values: Array, edges: Array) -> Array:
    return np.clip((values - edges[0]) / (edges[1] - edges[0]), 0, len(edges) - 2).astype(np.intp)


class Companions:
    """The components that start away from the host, with gravity and a center of their own."""

    def __init__(
        self, wiring: Wiring, centers: Centers, particles: Mapping[str, Particles], world: World
    ) -> None:
        self._hosts, self._centers = wiring.companions, centers
        self._particles, self._world, self._wiring = particles, world, wiring

    def __bool__(self) -> bool:
        return bool(self._hosts)

    def _core(self, name: str) -> Core:
        mates = self._wiring.mates[name]
        live = [self._particles[key] for key in (name, *mates) if key in self._particles]
        rigid = [model for model in mates.values() if model is not None]
        return bound_core(live, rigid, self._centers.followed[name], self._world)

    def narrow_centers(self) -> None:
        """Weight each center toward what is still bound, so that debris cannot lead it away."""
        for name in self._hosts:
            core, center = self._core(name), self._centers.followed[name]
            if core.share * self._particles[name].total > _FEWEST_IN_CORE:
                center.reach = min(center.reach, 2 * core.radius)

    def records(self, measurement: Measurement) -> dict[str, Array]:
        """The velocities must be level with the positions. Every rank must call it."""
        records = {}
        for name, hosts in self._hosts.items():
            core, prefix = self._core(name), f"components/{name}"
            records[f"{prefix}/bound_mass"] = np.array(core.mass)
            records[f"{prefix}/core_velocity"] = core.velocity
            if hosts:
                pushes, middle = measurement.pushes, measurement.centers[hosts[0]]
                records[f"{prefix}/separation"] = measurement.centers[name] - middle
                felt = np.sum([pushes[name, host] for host in hosts], axis=0)
                given = np.sum([pushes[host, name] for host in hosts], axis=0)
                records[f"{prefix}/torque"] = torque_about(middle, felt)
                records[f"{prefix}/reaction"] = torque_about(middle, given)
        return records
