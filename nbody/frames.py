"""The frame, a center and a rotation, through which each component meets the particles."""

import math
from collections.abc import Mapping

import numpy as np

from ..basis.base import Frame
from ..basis.program import Program
from ..formats.particles import Particles
from ..support.mpi import World
from ..support.numerics import Array
from .centers import Centers, inner_radius
from .state import under, within
from .sum_kernels import add_inertia_sums, short_axis
from .sweeps import columns_of


class FollowedAxis:
    """The axes of a basis that turns with its disk.

    Its z is the short axis of the particles' inertia tensor. The weights favor the inner disk, as
    does the false torque of a basis that lies askew. Each step measures the axis, and the next
    turns the basis to it, with no turn about that axis, so that pattern speeds keep their meaning.
    """

    def __init__(self, rotation: Array, is_frozen: bool) -> None:
        self.rotation, self.measured, self.reach = rotation, rotation[:, 2].copy(), np.inf
        self._earlier, self._is_frozen = rotation, is_frozen

    def find(self, particles: Particles, center: Array, world: World) -> None:
        """Lay the basis in the particles' plane. Every rank must call it."""
        self.reach = 2 * inner_radius(particles, center, world)
        self.add_sums(program := Program(), center)
        sums = program.sums_over(columns_of(particles))["inertia"]
        world.sum_in_place(sums)
        self.measure(sums)
        self._earlier = self.rotation = _turned(self.rotation, self.measured, 1.0)

    def add_sums(self, program: Program, center: Array) -> None:
        """Let a pass take the sums for `measure`."""
        program.add(add_inertia_sums, program.sum("inertia", (10,)), center, self.reach)

    def measure(self, sums: Array) -> None:
        """Take the axis from the sums of all ranks."""
        self.measured = short_axis(sums, self.measured)

    def turn(self) -> None:
        """Go to the end of the next step. A frozen field keeps its first plane."""
        if not self._is_frozen:
            self._earlier = self.rotation
            self.rotation = _turned(self.rotation, self.measured, 1.0)

    def at(self, fraction: float) -> Array:
        """The rotation at this fraction of the last turn."""
        if fraction == 1 or self._is_frozen:
            return self.rotation
        return _turned(self._earlier, self.measured, fraction) if fraction else self._earlier


def _turned(rotation: Array, axis: Array, fraction: float) -> Array:
    """The axes after the least turn that takes z this fraction of the way to `axis`."""
    # In plain floats, which are ten times as fast as arrays of three.
    (xx, _, zx), (xy, _, zy), (xz, _, zz) = rotation.tolist()
    ax, ay, az = axis.tolist()
    nx, ny, nz = _unit(*(z + fraction * (a - z) for z, a in ((zx, ax), (zy, ay), (zz, az))))
    lean = (xx * nx + xy * ny + xz * nz) / (1 + zx * nx + zy * ny + zz * nz)
    xx, xy, xz = _unit(xx - lean * (zx + nx), xy - lean * (zy + ny), xz - lean * (zz + nz))
    yx, yy, yz = ny * xz - nz * xy, nz * xx - nx * xz, nx * xy - ny * xx
    return np.array([[xx, yx, nx], [xy, yy, ny], [xz, yz, nz]])


def _unit(x: float, y: float, z: float) -> tuple[float, float, float]:
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


class Frames:
    """Every component's frame. Within a step, each moves and turns evenly."""

    def __init__(self, centers: Centers, axes: Mapping[str, FollowedAxis]) -> None:
        self.centers, self.axes = centers, dict(axes)
        self._at_rest = {name: Frame(x) for name, x in centers.at(1.0).items()}
        self._known: dict[float, dict[str, Frame]] = {}

    def at(self, fraction: float) -> dict[str, Frame]:
        """At this fraction of the last step."""
        if fraction not in self._known:
            centers = self.centers.at(fraction) if self.centers.are_moving else {}
            frames = self._at_rest | {name: Frame(x) for name, x in centers.items()}
            for name, axis in self.axes.items():
                frames[name] = Frame(frames[name].center, axis.at(fraction))
            self._known[fraction] = frames
        return self._known[fraction]

    def advance(self, duration: float) -> None:
        """Move and turn to the end of the next step."""
        if self.axes or self.centers.are_moving:
            self._known = {0.0: self.at(1.0)}
            self.centers.drift(duration)
            for axis in self.axes.values():
                axis.turn()

    def state(self) -> dict[str, Array]:
        """What a checkpoint needs."""
        state = under("centers", self.centers.state())
        for name, axis in self.axes.items():
            parts = {"rotation": axis.rotation, "measured": axis.measured, "reach": axis.reach}
            state |= under(f"axes/{name}", {key: np.array(part) for key, part in parts.items()})
        return state

    def restore(self, state: dict[str, Array]) -> None:
        """The inverse of `state`."""
        self.centers.restore(within("centers", state))
        for name, axis in self.axes.items():
            stored = within(f"axes/{name}", state)
            axis.rotation, axis.measured = stored["rotation"], stored["measured"]
            axis.reach = float(stored["reach"])
