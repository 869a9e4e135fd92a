"""Where each expansion and each rigid body is."""

from collections.abc import Mapping

import numpy as np

from ..basis.program import Program
from ..formats.particles import Particles
from ..ics.component import CENTER_MASS_FRACTION
from ..support.mpi import World
from ..support.numerics import Array
from .state import under, within
from .sum_kernels import add_center_sums
from .sweeps import columns_of

CENTER_SUMS = 7
# Checkpoints from before there was a budget lack these.
_OPTIONAL = ("driving_force", "driven_energy")


class Center:
    """A point that several fields may share. This one stays at the origin."""

    def __init__(self) -> None:
        self.position, self.velocity = np.zeros(3), np.zeros(3)

    def drift(self, step: float) -> None:
        self.position = self.position + self.velocity * step


class FollowedCenter(Center):
    """The center of a live component: a mean of its particles, weighted toward the inner ones.

    A step's deposit needs the center before the step's one exchange. So each step measures the
    center, and the next step extrapolates that with the measured velocity.
    """

    def __init__(self) -> None:
        super().__init__()
        self.measured = np.zeros(3)
        self.reach = np.inf

    def find(self, particles: Particles, world: World) -> None:
        # The weights narrow in stages, so that a far-off or lopsided system is found too.
        for _ in range(4):
            for _ in range(1 if self.reach == np.inf else 12):
                sums = self.sums_over(particles)
                world.sum_in_place(sums)
                self.measure(sums)
                self.drift(0.0)
            self.reach = 2 * inner_radius(particles, self.position, world)

    def add_sums(self, program: Program, position: Array) -> None:
        """Let a pass take the sums for `measure`, about an array that holds the `position`."""
        place = program.sum("center", (CENTER_SUMS,))
        program.add(add_center_sums, place, position, self.reach)

    def sums_over(self, particles: Particles) -> Array:
        """This rank's part of the sums for `measure`."""
        self.add_sums(program := Program(), self.position)
        return program.sums_over(columns_of(particles))["center"]

    def measure(self, sums: Array) -> None:
        if sums[0] > 0:
            self.measured = self.position + sums[1:4] / sums[0]
            self.velocity = sums[4:] / sums[0]

    def drift(self, step: float) -> None:
        self.position = self.measured + self.velocity * step


def inner_radius(particles: Particles, center: Array, world: World) -> float:
    edges = np.geomspace(1e-30, 1e30, 2401)
    histogram = np.zeros(len(edges) - 1)
    for part in particles.chunks():
        r = np.clip(np.linalg.norm(particles.positions[part] - center, axis=1), edges[0], edges[-1])
        histogram += np.histogram(r, edges, weights=particles.masses[part])[0]
    world.sum_in_place(histogram)
    return float(
        edges[1 + np.searchsorted(np.cumsum(histogram), CENTER_MASS_FRACTION * histogram.sum())]
    )


class FreeCenter(Center):
    """The center of a rigid body that moves under the forces on it.

    `driving_force` and `driven_energy` are the parts of its force and its potential energy that
    belong to changing fields which it does not pull in return.
    """

    def __init__(self, position: Array, velocity: Array) -> None:
        self.position, self.velocity = position, velocity
        self.acceleration, self.driving_force = np.zeros(3), np.zeros(3)
        self.potential_energy = self.driven_energy = 0.0

    def kick(self, duration: float) -> None:
        self.velocity = self.velocity + self.acceleration * duration


class Centers:
    """Every component's center. Within a step, each moves in a straight line."""

    def __init__(
        self, leaders: Mapping[str, str | None], bodies: Mapping[str, tuple[Array, Array]]
    ) -> None:
        """`bodies` holds the first position and velocity of each free rigid body."""
        own = [name for name, leader in leaders.items() if leader == name]
        self.followed = {name: FollowedCenter() for name in own if name not in bodies}
        self.free = {name: FreeCenter(*start) for name, start in bodies.items()}
        self._moving: dict[str, Center] = {**self.followed, **self.free}
        self._all = {name: self._moving.get(key or "") or Center() for name, key in leaders.items()}
        self.are_moving, self._earlier = bool(self._moving), self.at(1.0)

    def __getitem__(self, name: str) -> Center:
        return self._all[name]

    def at(self, fraction: float) -> dict[str, Array]:
        """The positions at this fraction of the last drift."""
        later = {name: center.position for name, center in self._all.items()}
        if fraction == 1 or not self._moving:
            return later
        return {name: x + fraction * (later[name] - x) for name, x in self._earlier.items()}

    def kick(self, duration: float) -> None:
        for body in self.free.values():
            body.kick(duration)

    def drift(self, step: float) -> None:
        self._earlier = self.at(1.0)
        for center in self._moving.values():
            center.drift(step)

    def state(self) -> dict[str, Array]:
        parts = [under(name, vars(center)) for name, center in self._moving.items()]
        return {key: np.array(value) for part in parts for key, value in part.items()}

    def restore(self, state: dict[str, Array]) -> None:
        for name, center in self._moving.items():
            stored = within(name, state)
            for key in [key for key in vars(center) if key in stored or key not in _OPTIONAL]:
                setattr(center, key, stored[key] if np.ndim(stored[key]) else float(stored[key]))
