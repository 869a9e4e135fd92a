"""The path of a satellite that sinks under the friction that linear theory gives it.

The wake is q(t) = ∫₀ᵗ G(t − s) ψ(s) ds, where G is the spheres' answer to one kick, with their
self-gravity. G does not depend on the path. So it is found once, and then the wake and the
satellite are advanced together.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.interpolate import CubicSpline

from ..basis.harmonics import real_harmonics
from ..ics.component import FIXED, FOLLOW, Component
from ..ics.galaxy import Galaxy
from ..models.paths import TabulatedPath
from ..models.satellite import Satellite
from ..models.spheres import Sphere
from ..support.errors import InputError, require_positive, warn
from ..support.mpi import World
from ..support.numerics import Array
from .blocks import RadialSet, SphereBlock
from .components import Components
from .coupling import System
from .excitation import History, steps_for
from .forced import make_plan
from .friction import probe_steps
from .resolution import Resolution

_MOST_STEPS = 6000
_RADIANS_PER_STEP = 0.1
# The pull of the distant past is summed by Fourier transform, for this many steps at a time.
_BATCH = 96
_TOLERANCE = 0.05


@dataclass(frozen=True)
class Sinking:
    """A satellite's path, in model units. Vectors have the shape (times, 3).

    The frame is inertial, and the galaxy starts at rest at its origin. `centers` is where the
    galaxy's center is, and `friction` the acceleration that the wake about that center gives. The
    path ends early if the satellite has `merged`: it outweighs the mass inside its orbit.
    `error` is the largest relative change of the orbit's size at a coarser resolution.
    """

    times: Array
    positions: Array
    velocities: Array
    centers: Array
    friction: Array
    merged: bool
    error: float = 0.0

    @property
    def distances(self) -> Array:
        """From the satellite to `centers`."""
        return np.linalg.norm(self.positions - self.centers, axis=1)

    @property
    def path(self) -> TabulatedPath:
        """The path about the galaxy's center, for a `Satellite` whose whole wake is wanted."""
        return TabulatedPath(self.times, self.positions - self.centers)


def sink(
    galaxy: Galaxy, end: float, resolution: Resolution | None = None, world: World | None = None
) -> Sinking:
    """Let the galaxy's satellite go from the start of its path, and follow it until `end`.

    A disk counts as a rigid sphere of the same mass profile. Every rank must call it.
    """
    require_positive(end=end)
    if (satellite := galaxy.satellite) is None:
        raise InputError("there is no satellite to sink. Add one.")
    resolution, spheres = resolution or Resolution(), _without_disks(galaxy)
    fine, coarse = (
        _Host(System(Components(spheres, chosen, world or World())), satellite)
        for chosen in (resolution, resolution.coarser())
    )
    steps = steps_for(satellite, min(end, getattr(satellite.path, "end", end)), fine.size, 1.0)
    steps = min(int(steps * resolution.mesh), _MOST_STEPS)
    rough = coarse.follow(end, 2 * steps // 3)
    # The orbit quickens as it shrinks, which only a first try can tell.
    turning = np.linalg.norm(rough.velocities, axis=1) / np.hypot(rough.distances, fine.core)
    if (needed := int(resolution.mesh * end * turning.max() / _RADIANS_PER_STEP)) > steps:
        steps = min(needed, _MOST_STEPS)
        rough = coarse.follow(end, 2 * steps // 3)
    found = fine.follow(end, steps)
    found = replace(found, error=_change_of_orbit(found, rough, fine))
    if found.error > _TOLERANCE:
        warn(
            f"the size of the sinking orbit changes by {found.error:.0%} with the resolution. "
            "Raise the resolution, or shorten the run."
        )
    if found.merged:
        warn(
            f"at t = {found.times[-1]:.4g} the satellite outweighs the mass inside its orbit. "
            "Linear theory cannot follow it further, and the path ends there."
        )
    return found


def _without_disks(galaxy: Galaxy) -> Galaxy:
    parts = {}
    for name, part in galaxy.components.items():
        if not part.has_field:
            continue
        if not part.rigid and not part.is_disk:
            round_keys = {"axis_ratio": 1.0, "potential_flattening": None, "center": FIXED}
            parts[name] = replace(part, **round_keys)  # type: ignore[arg-type]
        else:
            center = FOLLOW if galaxy.leader(name) or not part.rigid else FIXED
            model = galaxy.spherical(name)
            parts[name] = Component(model, rigid=True, feels=part.feels, center=center)
    return Galaxy(parts, galaxy.satellite, galaxy.units)


def _change_of_orbit(fine: Sinking, rough: Sinking, host: "_Host") -> float:
    """δE/v_c², which is about the relative change of an orbit's size, whatever its phase."""
    energies = []
    for path in (fine, rough):
        velocities = path.velocities - np.gradient(path.centers, path.times, axis=0)
        energy = (velocities**2).sum(axis=1) / 2 + host.potential.potential(path.distances)
        energies.append(np.interp(fine.times, path.times, energy))
    change = (energies[1] - energies[0]) / host.potential.circular_speed(fine.distances) ** 2
    return float(abs(change)[fine.times <= rough.times[-1]].max())


class _Degree:
    """The blocks of one l, side by side. In real harmonics, every m has the same G."""

    def __init__(self, system: System, blocks: list[SphereBlock], satellite: Satellite) -> None:
        self.l, self.blocks, self.group = blocks[0].l, blocks, system.group(tuple(blocks))
        self.rows = slice(self.l**2, (self.l + 1) ** 2)
        scale = min(system.galaxy.model(block.name).scale for block in blocks)
        self._unit = min(scale, satellite.scale or scale) / 30
        x = np.linspace(0, np.arcsinh(1e4 * scale / self._unit), 900)
        radii = self._unit * np.sinh(x)
        functions = [_smoothed(block.functions, self.l, radii, satellite.scale) for block in blocks]
        driven = [system.feels_satellite(block.name) for block in blocks]
        pulling = [_gravity(system, block) for block in blocks]
        driving = np.hstack([u * felt for u, felt in zip(functions, driven, strict=True)])
        fields = np.hstack([u @ share for u, share in zip(functions, pulling, strict=True)])
        self._radial = CubicSpline(x, np.stack([driving, fields], axis=1))
        self.shift, self.locator, self._mend = np.zeros((3, len(self.group.coupling)))

    def set_free(self, galaxy: Galaxy) -> None:
        """Make a shift of the whole galaxy an exact mode of this dipole, with the frequency 0.

        `shift` holds the moments of a unit shift, and `locator` takes moments back to a shift.
        The galaxy drifts ever further, so even a small false restoring force would add up.
        """
        self.shift = -np.sqrt(4 * np.pi / 3) * np.concatenate(
            [b.functions.expand(galaxy.model(b.name).dphi_dr) for b in self.blocks]
        )
        self.locator = self.shift / (self.shift @ self.shift)
        self._mend = self.group.dispersion(np.zeros(1))[0].real @ self.shift

    def radial(self, r: Array) -> Array:
        """The functions that the satellite drives, and those that pull on it: (r, 2, size)."""
        return self._radial(np.arcsinh(r / self._unit))

    def kernel(self, history: History) -> Array:
        """G at each lag, with the shape (steps, size, size)."""
        kick = np.zeros((len(history.times), 1))
        kick[1] = 1
        size, transform = len(self.shift), history.to_frequencies(kick)
        half = len(transform) // 2 + 1
        answers = np.empty((len(transform), size, size), complex)
        for rows in np.array_split(np.arange(half), 1 + half // 128):
            omega, bare = history.frequencies[rows], np.zeros((len(rows), size, size), complex)
            for block, place in zip(self.group.blocks, self.group.places, strict=True):
                bare[:, place, place] = block.responder(omega)
            loop = bare @ self.group.coupling + np.outer(self._mend, self.locator)
            answers[rows] = np.linalg.solve(np.eye(size) - loop, bare)
        answers[half:] = answers[len(answers) - half : 0 : -1].conj()  # G is real
        return history.to_samples(answers.reshape(-1, size**2) * transform)[1:].real.reshape(
            -1, size, size
        )


def _smoothed(functions: RadialSet, l: int, radii: Array, softening: float) -> Array:
    if not softening:
        return functions.potentials(radii)
    return np.concatenate([functions.softened(l, r, softening) for r in np.array_split(radii, 9)])


def _gravity(system: System, block: SphereBlock) -> Array:
    component = system.galaxy.components[block.name]
    return system.field_share(block) * (component.has_field and not component.frozen)


class _Memory:
    """The sum Σₖ G(n − k) ψ(k), as the ψ arrive one by one."""

    def __init__(self, kernel: Array, harmonics: int) -> None:
        steps, size = kernel.shape[:2]
        self._length = next_fast_len(steps, real=True)
        self._transform = rfft(kernel, self._length, axis=0)
        self._recent = np.hstack(list(kernel[:_BATCH][::-1]))
        self._felt = np.zeros((steps, size, harmonics))
        self._distant = np.zeros((_BATCH, size, harmonics))

    def moments(self, step: int, psi: Array) -> Array:
        since = step % _BATCH
        if step and not since:
            # The transform wraps around, but only onto the steps that are already past.
            past = self._transform @ rfft(self._felt[:step], self._length, axis=0)
            self._distant = irfft(past, self._length, axis=0)[step : step + _BATCH]
        self._felt[step] = psi
        recent = self._felt[step - since : step + 1].reshape(-1, psi.shape[1])
        return self._distant[since] + self._recent[:, -len(recent) :] @ recent


class _Host:
    """The spheres, at one resolution.

    A satellite soon moves a free galaxy further than a linear dipole can describe. So the shift
    is taken out of the wake, and the equilibrium and the rest of the wake are carried along.
    """

    def __init__(self, system: System, satellite: Satellite) -> None:
        self._satellite, galaxy = satellite, system.galaxy
        plan = make_plan(system, satellite.mirrored, allow_unstable=False)
        for reason in plan.withheld.values():
            raise InputError(f"the satellite's friction cannot be found: {reason}")
        blocks = [
            b for b in system.blocks(0) if isinstance(b, SphereBlock) and b.key in plan.solved
        ]
        self._degrees = [
            _Degree(system, [block for block in blocks if block.l == l], satellite)
            for l in sorted({block.l for block in blocks})
        ]
        if not self._degrees:
            raise InputError("no live sphere feels the satellite, so it meets no friction.")
        massive = [name for name, part in galaxy.components.items() if part.has_field]
        self.potential, self.size = (
            galaxy.spherical_potential(massive),
            system.components.smallest_size(),
        )
        self.core = float(np.hypot(satellite.scale, self.size / 30))
        spheres = [galaxy.spherical(name) for name in massive]
        self._pull = _SmoothedPull(spheres, satellite.scale)
        for dipole in (degree for degree in self._degrees if degree.l == 1):
            if _is_free(galaxy, massive, [block.name for block in dipole.group.blocks]):
                dipole.set_free(galaxy)

    def follow(self, end: float, steps: int) -> Sinking:
        satellite, step = self._satellite, end / steps
        history = History(satellite, end + step, steps + 1, 0.0)
        memories = [_Memory(degree.kernel(history), 2 * degree.l + 1) for degree in self._degrees]
        times = np.linspace(0, end, steps + 1)
        early = 1e-3 * step * np.arange(3)
        start = satellite.path.position(early)
        x, v = start[0], np.gradient(start, early, axis=0, edge_order=2)[0]
        records, merged, centers = [], False, np.zeros((2, 3))
        for index, mass in enumerate(satellite.mass_at(times)):
            center = 2 * centers[1] - centers[0]
            # The force may start with a jump, of which the first step has half.
            weight = 0.5 if index == 0 else 1.0
            friction, found = self._wake(memories, index, x - center, center, weight * mass)
            acceleration, centers = self._pull(x - center) + friction, np.array([centers[1], found])
            v = v + acceleration * step / 2 * (index > 0)
            records.append((x, v, found, friction))
            distance = np.linalg.norm(x - found)
            if merged := index > 3 and distance**2 * self.potential.dphi_dr(distance) < abs(mass):
                break
            v = v + acceleration * step / 2
            x = x + v * step
        x, v, centers, frictions = np.array(records).swapaxes(0, 1)
        return Sinking(times[: len(records)], x, v, centers, frictions, bool(merged))

    def _wake(
        self, memories: list[_Memory], index: int, x: Array, center: Array, mass: float
    ) -> tuple[Array, Array]:
        """Add this step's ψ. Gives the wake's pull at x from `center`, and the true center."""
        steps = probe_steps(x[None], self._satellite.scale)[:, 0]
        probes = x + np.r_[np.zeros((1, 3)), steps, -steps]
        r, harmonics = np.linalg.norm(probes, axis=1), real_harmonics(self._degrees[-1].l, probes)
        potentials, found = np.zeros(len(probes)), np.zeros(3)
        for degree, memory in zip(self._degrees, memories, strict=True):
            radial, angular = degree.radial(r), harmonics[degree.rows]
            moments = memory.moments(index, -mass * np.outer(radial[0, 0], angular[:, 0]))
            if degree.l == 1:  # its harmonics are y, z and x
                found = (degree.locator @ moments)[[2, 0, 1]]
                moments -= np.outer(degree.shift, center[[1, 2, 0]])
            potentials += (radial[:, 1] @ moments * angular.T).sum(axis=1)
        return (potentials[4:] - potentials[1:4]) / (2 * (steps**2).sum(axis=1)) @ steps, found


def _is_free(galaxy: Galaxy, massive: list[str], moving: list[str]) -> bool:
    """Whether all the mass can move, and every pull is returned."""
    for name in massive:
        felt = {link.source for link in galaxy.couplings[name] if link.part == "full"}
        part = galaxy.components[name]
        if name not in moving or part.frozen or set(massive) - felt - {name * part.rigid}:
            return False
    return True


class _SmoothedPull:
    """The acceleration of a Plummer sphere toward the equilibrium `spheres`."""

    def __init__(self, spheres: list[Sphere], softening: float) -> None:
        self._spheres, self._unit = spheres, softening
        if softening:
            x = np.linspace(0, np.arcsinh(1e4 * max(s.scale for s in spheres) / softening), 600)
            R, z, masses = np.concatenate([sphere.rings(2) for sphere in spheres], axis=1)
            r, s = softening * np.sinh(x)[:, None], np.hypot(R, z)
            depth = 2 / (np.hypot(r + s, softening) + np.hypot(r - s, softening)) @ masses
            self._depth = CubicSpline(x, depth, bc_type=("clamped", "not-a-knot"))

    def __call__(self, x: Array) -> Array:
        r = max(float(np.linalg.norm(x)), 1e-300)
        if not self._unit:
            return -x / r * sum(sphere.dphi_dr(r) for sphere in self._spheres)
        return x / r * self._depth(np.arcsinh(r / self._unit), 1) / np.hypot(r, self._unit)
