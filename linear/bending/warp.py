"""The warp that a satellite and its wakes raise in a disk, split into precession, tilt and bend."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from ...ics.galaxy import Galaxy
from ...models.satellite import Satellite, SatelliteOrbit
from ...support.errors import InputError, warn
from ...support.numerics import Array
from ..blocks import BEND
from ..response import EvolvingResponse, Response, SteadyResponse
from ..stability import growth_of, instability_message
from .cold import DEFAULT_FUNCTIONS, Bending, ColdDisk
from .warm import WarmBendBlock

# Lines closer than this share of the satellite's radial frequency take 1000 orbits to part.
_SAME_LINE = 1e-3
# Growth counts from this share of Ω at the disk's edge.
_SLOWEST_GROWTH = 1e-3
_NEGLIGIBLE_FORCE = 1e-10


@dataclass(frozen=True)
class Warp:
    """One harmonic of a disk's height, Re[h(R, t) e^(imφ)].

    `shares` holds, for the satellite and for each wake, the coefficients of the height that it
    raises, with a row for each sample and without secular precession. `drifts` holds their
    secular rates of change. A `source` of None means all of them together.
    """

    bending: Bending
    shares: dict[str, Array]
    drifts: dict[str, Array]
    is_warm: bool = field(default=False, kw_only=True)

    def _coefficients(self, source: str | None, detilted: bool) -> Array:
        total = _pick(self.shares, source)
        return self.bending.without_rigid_part(total) if detilted else total

    def _mean_square(self, samples: Array) -> Array:
        raise NotImplementedError

    def _at(self, times: Array, samples: Array) -> Array:
        raise NotImplementedError

    def _sampling_times(self) -> Array:
        raise NotImplementedError

    def _secular(self, times: Array, source: str | None) -> Array:
        return times[:, None] * _pick(self.drifts, source)

    def rms(self, R: ArrayLike, source: str | None = None, detilted: bool = False) -> Array:
        """Of |h| over time, without secular precession; if `detilted`, above the best plane."""
        heights = self.bending.height(self._coefficients(source, detilted), R)
        return np.sqrt(self._mean_square(heights))

    def rms_difference(self, other: "Warp", R: ArrayLike) -> Array:
        """Of the two bends at each R, over time. Unlike `rms`, it shows an error of phase."""
        times = self._sampling_times()
        change = self.height(times, R, detilted=True) - other.height(times, R, detilted=True)
        return np.sqrt((abs(change) ** 2).mean(axis=0))

    def rms_tilt(self, source: str | None = None) -> float:
        """Of the best plane's slope, for m = 1, without secular precession."""
        return float(np.sqrt(self._mean_square(self.bending.slope(_pick(self.shares, source)))))

    def precession(self, source: str | None = None) -> complex:
        """The secular rate of change of the best plane's complex slope, for m = 1."""
        return complex(self.bending.slope(_pick(self.drifts, source)))

    def height(
        self,
        times: ArrayLike,
        R: ArrayLike,
        source: str | None = None,
        detilted: bool = False,
        secular: bool = False,
    ) -> Array:
        """h with the shape (times, *R.shape). With `secular` it is all that an observer sees."""
        total = self._history(times, source, secular)
        return self.bending.height(self.bending.without_rigid_part(total) if detilted else total, R)

    def slope(self, times: ArrayLike) -> Array:
        """The best plane's complex slope, for m = 1, with its secular precession."""
        return self.bending.slope(self._history(times, None, secular=True))

    def _history(self, times: ArrayLike, source: str | None, secular: bool) -> Array:
        times = np.atleast_1d(np.asarray(times, float))
        total = self._at(times, _pick(self.shares, source))
        return total + self._secular(times, source) if secular else total


def _pick(parts: Mapping[str, Array], source: str | None) -> Array:
    return np.sum(list(parts.values()), axis=0) if source is None else parts[source]


@dataclass(frozen=True)
class SteadyWarp(Warp):
    """Each sample is the amplitude of e^(−iωt) at one of `frequencies`."""

    frequencies: Array

    def _mean_square(self, samples: Array) -> Array:
        return (abs(samples) ** 2).sum(axis=0)

    def _at(self, times: Array, samples: Array) -> Array:
        return np.exp(-1j * np.outer(times, self.frequencies)) @ samples

    def _sampling_times(self) -> Array:
        """Scattered over a hundred turns of the disk's edge, so that no line is aliased."""
        turn = 2 * np.pi / self.bending.disk.frequencies(self.bending.disk.model.radius)[0]
        return 100 * turn * np.linspace(0, 1, 500) ** 2

    def line_amplitudes(self, R: float, detilted: bool = False) -> Array:
        """|h| at one radius, for each of `frequencies`."""
        return abs(self.bending.height(self._coefficients(None, detilted), R))


@dataclass(frozen=True)
class EvolvingWarp(Warp):
    """Each sample is a time of `response`, and averages begin at the sample `first`.

    The secular part is `offsets` + `drifts` × `exposure`, the time for which the full satellite
    has acted.
    """

    response: EvolvingResponse
    first: int
    exposure: Array
    offsets: dict[str, Array]

    def _mean_square(self, samples: Array) -> Array:
        return (abs(samples[self.first :]) ** 2).mean(axis=0)

    def _at(self, times: Array, samples: Array) -> Array:
        return self.response.at(times, samples)

    def _sampling_times(self) -> Array:
        return self.response.times[self.first :]

    def _secular(self, times: Array, source: str | None) -> Array:
        exposure = self.response.at(times, self.exposure)
        return _pick(self.offsets, source) + super()._secular(exposure, source)


def find_warp(
    galaxy: Galaxy,
    response: Response,
    name: str,
    m: int = 1,
    functions: int = DEFAULT_FUNCTIONS,
    flattening: Mapping[str, float] | None = None,
    satellite: Satellite | None = None,
    warm: bool = False,
) -> Warp:
    """Bend the disk `name` with the vertical forces that it feels in `response`.

    `flattening` gives the axis ratio of a sphere's equipotentials, by name, in place of the
    galaxy's own. `satellite` is the one that the response belongs to, if that is not the galaxy's.
    A disk that nothing feels may be `rigid` in the galaxy, which spares the solver the motion in
    its plane. With `warm`, a disk that has a thickness bends as its orbits do in three dimensions.
    That needs a response in time, and has the resolution of that response.
    """
    satellite = satellite or galaxy.satellite
    if satellite is None:
        raise InputError("there is no satellite to raise a warp. Add one.")
    disk = ColdDisk.of(galaxy, name, flattening)
    if reason := response.withheld.get(name, {}).get(f"m = {m} bending"):
        raise InputError(reason)
    answering = spheres_that_answer(galaxy, name)
    if answering and not disk.is_round:
        raise InputError(
            f"only a round sphere can answer to a bend, and '{answering[0]}' feels '{name}'. "
            f"Remove axis_ratio or potential_flattening, or take '{name}' out of "
            f"components.{answering[0]}.feels."
        )
    warm = warm and galaxy.components[name].is_thick
    if warm and isinstance(response, SteadyResponse):
        raise InputError("a warm disk's bend is solved only in time.")
    # Crowded toward the center, where a moving cusp pulls hardest.
    radii = disk.model.radius * (np.arange(1, functions // 2 + 17) / (functions // 2 + 16)) ** 2
    bending = Bending(disk, m, functions, radii)
    if warm:
        block = _warm_block(response, name, m, disk, answering)
        forces = response._loads(block)
    else:
        _require_stable(bending, name)
        warn_of_retrograde_stars(galaxy, name)
        forces = response.vertical_force(name, m, radii)
    if not forces:
        raise InputError(f"'{name}' feels neither the satellite nor a wake. Add them to its feels.")
    if _stays_in_the_plane(satellite, response):
        forces = {source: 0 * force for source, force in forces.items()}  # all is round-off
    if isinstance(response, SteadyResponse):
        if answering and m == 1:
            warn(
                f"the secular precession of '{name}' leaves out the drag of '{answering[0]}', "
                'which acts over many orbits. linear.solution = "time" includes it.'
            )
        assert isinstance(satellite.path, SatelliteOrbit)
        return _steady(bending, response.frequencies, forces, satellite.path.radial_frequency)
    assert isinstance(response, EvolvingResponse)
    _require_an_orbit(response.times[-1], satellite)
    stacked = np.stack(list(forces.values()), axis=1)
    if warm:
        shapes = block.profile(bending.radii).T * bending.masses @ bending.basis.values
        heights = response._solution.alone(block, stacked) @ shapes
    else:
        heights = bending.evolve(response.times[1], stacked)
    return replace(_evolving(bending, response, list(forces), heights, satellite), is_warm=warm)


def _require_stable(bending: Bending, name: str) -> None:
    disk, m = bending.disk, bending.m
    slowest = _SLOWEST_GROWTH * disk.frequencies(disk.model.radius)[0]
    if disk.self_gravity and bending.growth_rate > slowest:
        raise InputError(
            f"a bend of '{name}' with m = {m} grows by itself, at the rate "
            f"{bending.growth_rate:.2g}. See `halowake modes --bending --m {m}`."
        )


def _warm_block(
    response: Response, name: str, m: int, disk: ColdDisk, answering: list[str]
) -> WarmBendBlock:
    """Its growing modes are counted here, unless the solver has done that."""
    solution = response._solution
    system = solution.system
    block = system.components.warm_block(name, m, disk)
    if system.components.resolution.warm and any(
        solved.key == (name, BEND, m) for solved in solution.moments
    ):
        return block
    if answering:
        warn(
            f"'{answering[0]}' has answered to a cold bend of '{name}'. "
            "Solve with Resolution(warm=True)."
        )
    group = system.group((block,))
    if (growth := growth_of(system, group)).count:
        raise InputError(instability_message(group, growth))
    return block


def _require_an_orbit(end: float, satellite: Satellite) -> None:
    if isinstance(orbit := satellite.path, SatelliteOrbit):
        needed = satellite.ramp_time + orbit.radial_period
        if end < needed * (1 - 1e-6):
            raise InputError(
                "precession cannot be told from tilt in less than a radial period after the ramp. "
                f"Raise linear.end to {1.001 * needed:.4g} or more."
            )


def _stays_in_the_plane(satellite: Satellite, response: Response) -> bool:
    points = satellite.path.rotation[:, :2].T
    if isinstance(response, EvolvingResponse):
        points = satellite.path.position(response.times)
    return bool(abs(points[:, 2]).max() <= 1e-12 * abs(points).max())


def warn_of_retrograde_stars(galaxy: Galaxy, name: str) -> None:
    """The cold theory cannot allow for them."""
    if galaxy.components[name].df.retrograde_radius:
        warn(
            f"components.{name}.df.retrograde_radius: the bending theory puts every star on a "
            "prograde circle. The real disk has less spin, and so tilts and precesses more. "
            "In time, linear.warm = true allows for that."
        )


def spheres_that_answer(galaxy: Galaxy, name: str) -> list[str]:
    """The live spheres that feel this disk bend, and whose wakes it feels in turn."""
    felt = {link.source for link in galaxy.couplings[name] if link.has_perturbation}
    return [
        other
        for other in galaxy.live
        if other in felt
        and not (galaxy.components[other].is_disk or galaxy.components[other].frozen)
        and any(link.source == name and link.has_perturbation for link in galaxy.couplings[other])
    ]


def _steady(
    bending: Bending, frequencies: Array, forces: dict[str, Array], radial_frequency: float
) -> SteadyWarp:
    order = np.argsort(frequencies)
    gaps = np.diff(frequencies[order], prepend=-np.inf)
    starts = np.flatnonzero(gaps > _SAME_LINE * radial_frequency)
    stacked = np.stack(list(forces.values()), axis=1)[order]
    merged, sizes = np.add.reduceat(stacked, starts), abs(stacked).max(axis=(1, 2))
    # Lines that coincide interfere, so they become one, at the frequency of the strongest.
    groups = np.split(np.arange(len(order)), starts[1:])
    lines = frequencies[order][[group[sizes[group].argmax()] for group in groups]]
    still = np.searchsorted(frequencies[order][starts], 0, side="right") - 1
    lines[still] = 0

    kept = abs(merged).max(axis=(1, 2)) >= _NEGLIGIBLE_FORCE * sizes.max()
    heights = np.array(
        [bending.respond(w, F) for w, F in zip(lines[kept], merged[kept], strict=True)]
    )
    shares = dict(zip(forces, heights.swapaxes(0, 1), strict=True))
    drifts = dict(zip(forces, bending.drift(merged[still]), strict=True))
    return SteadyWarp(bending, shares, drifts, lines[kept])


def _evolving(
    bending: Bending,
    response: EvolvingResponse,
    sources: list[str],
    heights: Array,
    satellite: Satellite,
) -> EvolvingWarp:
    """On a bound orbit, precession is the straight line that fits the tilt after the ramp."""
    times, orbit = response.times, satellite.path
    exposure = cumulative_trapezoid(
        satellite.mass_at(times) / (satellite.mass or 1), times, initial=0
    )
    first, line = 0, np.zeros((2, *heights.shape[1:]), complex)
    if isinstance(orbit, SatelliteOrbit):
        first = int(np.searchsorted(times, satellite.ramp_time))
        if bending.is_free and bending.m == 1:
            # Self-gravity makes the disk precess as one; without it, each ring goes its own way.
            free = slice(1 if bending.disk.self_gravity else None)
            terms = np.c_[np.ones_like(times), exposure]
            line[..., free] = np.tensordot(
                np.linalg.pinv(terms[first:]), heights[first:, :, free], 1
            )
            heights -= np.tensordot(terms, line, 1)
    offsets, drifts, shares = (
        dict(zip(sources, parts, strict=True)) for parts in (*line, heights.swapaxes(0, 1))
    )
    return EvolvingWarp(bending, shares, drifts, response, first, exposure, offsets)
