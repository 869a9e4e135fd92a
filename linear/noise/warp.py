"""The m = 1 warp of a cold, thin disk under the changing fields of spheres and a satellite."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from ...basis.spherical import SphericalBasis
from ...ics.component import SATELLITE, Component
from ...ics.galaxy import Galaxy
from ...models.outer_disk import OUTER_MASS_FRACTION
from ...models.satellite import Satellite
from ...support.errors import InputError
from ...support.numerics import Array
from ..bending.cold import Bending, ColdDisk
from ..blocks import RadialSet, meridional
from ..disk_blocks import vertical_force
from ..resolution import Resolution
from ..rings import body_vertical_force
from .sphere import NoisePrediction, noise_clock, why_unpredictable

_FUNCTIONS = 64
_RADII = 10
# In radians of the outer disk, from one value of the force to the next.
_LARGEST_TURN = 0.5
# The warp is given out to the radius that holds this share of the mass.
_LAST_MASS_FRACTION = 0.98
PARTS = {"height": _RADII + 1, "tilt": _RADII, "bend": _RADII - 2}


class DrivenDisk:
    """The disk `name`, bent by the live spheres that it feels. They do not answer.

    Results are complex m = 1 heights h, for z = Re[h* e^(iφ)]: the argument is the azimuth of the
    highest point. Their last axis holds the bend at each of `radii`, and then the best plane's and
    the whole height at `radius`, within which 90% of the mass lies. `PARTS` gives their places.
    """

    def __init__(self, galaxy: Galaxy, name: str) -> None:
        self.name, disk = name, ColdDisk.of(galaxy, name)
        if not disk.self_gravity:
            raise InputError(f"'{name}' does not feel itself, and so does not hold together.")
        if galaxy.components[name].tilt:
            raise InputError(f"'{name}' starts with a tilt.")
        felt = [link.source for link in galaxy.couplings[name] if link.has_perturbation]
        self._feels_satellite = galaxy.components[name].feels is None or SATELLITE in map(
            str.strip, galaxy.components[name].feels or ()
        )
        self.spheres: dict[str, SphericalBasis] = {
            other: basis
            for other in felt
            if other in galaxy.live
            and isinstance(basis := galaxy.components[other].basis, SphericalBasis)
        }
        for other, part in galaxy.components.items():
            if other != name and other in felt and (part.frozen or part.smooth or part.prescribed):
                raise InputError(f"the field of '{other}' is frozen, smoothed or replayed.")
        outer, last = disk.model.radius_enclosing([OUTER_MASS_FRACTION, _LAST_MASS_FRACTION])
        self.radii = np.r_[outer * np.arange(1, _RADII) / (_RADII - 1), last]
        self.radius = float(outer)
        self.longest_step = _LARGEST_TURN / float(disk.frequencies(outer)[0])
        self._bending = bending = Bending(disk, 1, _FUNCTIONS)
        unit = np.eye(bending.size)
        self._readings = np.c_[
            bending.height(bending.without_rigid_part(unit), self.radii),
            bending.slope(unit) * outer,
            bending.height(unit, np.array([outer])),
        ]
        if bending.growth_rate > 1e-3 * disk.frequencies(disk.model.radius)[0]:
            raise InputError(f"a bend of '{name}' grows by itself.")
        self._pulls, self._transfers = cache(self._sphere_pull), cache(self._transfer)

    def degrees(self, sphere: str) -> range:
        """The l of a sphere that bend the disk at m = 1."""
        basis = self.spheres[sphere]
        return range(2, 0 if basis.even_m else basis.lmax + 1, 2)

    def _sphere_pull(self, sphere: str, l: int) -> Array:
        """The vertical force of each function of the row with cos φ: shape (functions, radii)."""
        potentials = meridional(RadialSet.of(self.spheres[sphere], l).potentials, l, 1)
        R = self._bending.radii
        return np.sqrt(2) * vertical_force(potentials, R, 0 * R).T

    def evolve(
        self, times: Array, coefficients: Mapping[str, Array], satellite: Satellite | None
    ) -> Array:
        """From each sphere's series, of the shape (runs, times, rows, functions), at even times."""
        R, runs = self._bending.radii, max(map(len, coefficients.values()), default=1)
        force = np.zeros((runs, len(times), len(R)), complex)
        for sphere, series in coefficients.items():
            for l in self.degrees(sphere):
                cosine, sine = series[:, :, l * (l + 1) + 1], series[:, :, l * (l + 1) - 1]
                force += (cosine - 1j * sine) @ self._pulls(sphere, l)
        if satellite is not None and self._feels_satellite:
            pull = body_vertical_force(1, R, satellite.path.position(times), satellite.scale)
            force += 2 * satellite.mass_at(times)[:, None] * pull
        history = self._bending.evolve(times[1] - times[0], force.swapaxes(0, 1))
        return (history.swapaxes(0, 1) @ self._readings).conj()

    def _transfer(self, prediction: NoisePrediction) -> Callable[[int], Array]:
        """By l, from the coefficients of cos φ to the results: shape (ω, results, functions)."""
        sphere, frequencies = prediction.name, prediction.clock.frequencies
        degrees = self.degrees(sphere)
        pulls = np.concatenate([self._pulls(sphere, l) for l in degrees])
        answers = np.array([self._bending.respond(omega, pulls) for omega in frequencies])
        parts = np.split((answers @ self._readings).swapaxes(1, 2), len(degrees), axis=2)
        return dict(zip(degrees, parts, strict=True)).__getitem__

    def noise_variance(
        self, prediction: NoisePrediction, component: Component | None = None
    ) -> Array:
        """The mean of |result|² that one sphere's noise drives: shape (times, results)."""
        total = np.zeros((len(prediction.clock.times), 2, len(self.radii) + 2))
        for l in self.degrees(prediction.name):
            then = self._transfers(prediction)
            (parts,) = prediction.expect(l, component=component, orders=(-1, 1), then=then)
            total += parts.reshape(total.shape)
        return total.sum(axis=1)


class NoiseTheory:
    """The predictions for a galaxy, by component. `obstacles` says why others have none.

    Like theirs, its methods accept components with other numbers of particles.
    """

    def __init__(
        self, galaxy: Galaxy, end: float, resolution: Resolution, fineness: float = 1.0
    ) -> None:
        self.obstacles: dict[str, str] = {}
        self.disks: dict[str, DrivenDisk] = {}
        names = []
        for name in galaxy.live:
            if galaxy.components[name].is_disk:
                try:
                    self.disks[name] = DrivenDisk(galaxy, name)
                except InputError as error:
                    self.obstacles[name] = str(error).rstrip(".")
            elif reason := why_unpredictable(galaxy, name):
                self.obstacles[name] = reason
            else:
                names.append(name)
        self.clock = noise_clock(galaxy, names, end, fineness)
        self.spheres = {
            name: NoisePrediction(galaxy, name, self.clock, resolution) for name in names
        }

    def covers(self, disk: str) -> bool:
        """Whether all that bends this disk can be predicted."""
        driven = self.disks.get(disk)
        return driven is not None and all(
            name in self.spheres and not any(map(self.spheres[name].withheld, driven.degrees(name)))
            for name in driven.spheres
        )

    def warp_variance(self, disk: str, components: Mapping[str, Component]) -> Array:
        """That of `DrivenDisk.noise_variance`, from those of `components` that bend the disk."""
        driven = self.disks[disk]
        total = np.zeros((len(self.clock.times), len(driven.radii) + 2))
        for name in filter(components.__contains__, driven.spheres):
            total += driven.noise_variance(self.spheres[name], components[name])
        return total

    def warp(self, disk: str, satellite: Satellite) -> Array:
        """What the satellite and its wakes drive: shape (times, results)."""
        driven = self.disks[disk]
        wakes = {
            name: self.spheres[name].wake(satellite, driven.degrees(name))[None]
            for name in driven.spheres
        }
        return driven.evolve(self.clock.times, wakes, satellite)[0]
