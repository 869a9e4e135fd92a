"""Find the start from which a live satellite arrives at a given place, by repeating cheap runs.

A rough model, with Chandrasekhar's friction and the host's recoil, takes any arrival back to a
start. So a start is named by the arrival that the model gives it, and the true arrival is nearly
that. Runs with few particles remove the difference, by Broyden's method. A run with many particles
then corrects for the shot noise of those.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.special import erf

from ..ics.galaxy import Galaxy
from ..models.arrival import Arrival, Launch
from ..models.satellite import Satellite
from ..support.mpi import SharedInputError
from ..support.numerics import Array
from .schedule import Schedule
from .simulation import Simulation

# A miss is measured against the arrival's distance and its speed. Below this one, a last
# correction leaves about a quarter of it.
_NEAR = 0.025
_MOST_RUNS, _LONGEST_MOVE = 12, 0.3
# The particles of a component in the first runs, and the least in the last, unless it has fewer.
_FEW, _MANY = 20_000, 1_000_000
_LAST_SHARE = 1 / 8


def host_of(galaxy: Galaxy) -> str:
    """The component from whose center an arrival is reckoned: a disk, or else the most compact."""

    def rank(name: str) -> tuple[bool, bool, bool, float]:
        part = galaxy.components[name]
        size = float(part.model.radius_enclosing(0.5)) if part.model else np.inf
        return part.is_displaced, not part.has_field, not part.is_disk, size

    return min(galaxy.components, key=rank)


def relative_miss(target: Array, found: Array) -> float:
    """The larger of the misses in position and in velocity, each over its scale."""
    misses = np.linalg.norm((found - target).reshape(2, 3), axis=1)
    return float((misses / _scales(target)).max())


def _scales(target: Array) -> Array:
    return np.linalg.norm(target.reshape(2, 3), axis=1)


def launched(galaxy: Galaxy, start: Array) -> Galaxy:
    """The same galaxy, with its satellite starting at this position and velocity."""
    changed, satellite = copy(galaxy), galaxy.satellite
    assert satellite is not None
    changed.satellite = replace(satellite, path=Launch(start, satellite.path.rotation))
    return changed


def find_start(
    galaxy: Galaxy,
    step: float,
    simulate: Callable[[Galaxy], Simulation],
    report: Callable[[int, Array], None] = lambda particles, miss: None,
) -> Array:
    """The position and the velocity at t = 0, shape (6,). Every rank must call it.

    `simulate` starts a run, and `report` hears of each attempt's particles and of its miss.
    """
    satellite = galaxy.satellite
    assert satellite is not None and isinstance(satellite.path, Arrival)
    target, time, host = satellite.path.target, satellite.path.time, host_of(galaxy)
    if not (scales := np.repeat(_scales(target), 3)).all():
        raise SharedInputError("satellite.today: a live satellite needs a velocity that is not 0.")
    rewind, schedule = _RoughModel(galaxy, satellite, time).rewind, Schedule(step, time)

    def miss(cheap: Galaxy, aim: Array) -> Array:
        simulation = simulate(launched(cheap, rewind(target + scales * aim)))
        return (_arrive(simulation, schedule, host) - target) / scales

    few, many = _with_fewer(galaxy, _FEW, 0.0), _with_fewer(galaxy, _MANY, _LAST_SHARE)
    aim, slopes = np.zeros(6), np.eye(6)
    for cheap in (few, many) if _count(many) > _count(few) else (few,):
        last: tuple[Array, Array] | None = None
        for _ in range(_MOST_RUNS):
            error = miss(cheap, aim)
            report(_count(cheap), scales * error)
            # Shorter moves would teach it more of the runs' noise than of their slopes.
            if last is not None and (length := last[0] @ last[0]) > (3 * _NEAR) ** 2:
                slopes += np.outer(error - last[1] - slopes @ last[0], last[0]) / length
            move = -np.linalg.lstsq(slopes, error)[0]
            last = move / max(1.0, np.linalg.norm(move) / _LONGEST_MOVE), error
            aim = aim + last[0]
            if _scales(error).max() < _NEAR:
                break
        else:
            raise SharedInputError(
                "satellite.today: no start was found from which the satellite arrives there. It "
                "may have to sink too far, or the runs may be too noisy. Give it less time or less "
                "mass, or give the host more particles."
            )
    return rewind(target + scales * aim)


def _with_fewer(galaxy: Galaxy, least: int, share: float) -> Galaxy:
    """It shares the real galaxy's bases and DFs. Test particles change nothing, so few remain."""
    cheap = copy(galaxy)
    cheap.components = dict(galaxy.components)
    for name in galaxy.live:
        if (part := galaxy.components[name]).particles is not None:
            group = len(part.quiet.images())
            wanted = max(least, share * part.particles) if part.has_field else 1
            count = min(part.particles, group * int(np.ceil(wanted / group)))
            cheap.components[name] = replace(part, particles=count)
    return cheap


def _count(galaxy: Galaxy) -> int:
    parts = [galaxy.components[name] for name in galaxy.live]
    return sum(part.particle_count or 0 for part in parts if part.has_field)


def _arrive(simulation: Simulation, schedule: Schedule, host: str) -> Array:
    for index in range(schedule.steps):
        simulation.time = schedule.time(index)
        simulation.step(schedule.duration(index))
    records, center = simulation.synchronize().extras, simulation.centers[host]
    position, velocity = records["satellite/positions"][0], records["satellite/velocities"][0]
    return np.r_[position - center.position, velocity - center.velocity]


class _RoughModel:
    """The satellite's motion about a rigid, round host."""

    def __init__(self, galaxy: Galaxy, satellite: Satellite, time: float) -> None:
        self._satellite, self._time = satellite, time
        parts = galaxy.components
        hosts = [n for n, p in parts.items() if p.has_field and p.model and not p.is_displaced]
        potential = galaxy.spherical_potential(hosts)
        r = potential.scale * np.geomspace(1e-4, 1e6, 400)
        live = [galaxy.spherical(name).density(r) for name in hosts if not parts[name].rigid]
        columns = potential.dphi_dr(r) * r**2, sum(live, 0 * r) * r**3
        self._profiles = CubicSpline(np.log(r), np.transpose(columns), bc_type="clamped")
        self._recoils = galaxy.leader(host_of(galaxy)) is not None and not satellite.mirrored

    def rewind(self, arrival: Array) -> Array:
        """The position and the velocity at t = 0."""
        accuracy = {"rtol": 1e-8, "atol": 1e-10 * np.repeat(_scales(arrival), 3)}
        return solve_ivp(self._motion, (self._time, 0.0), arrival, "DOP853", **accuracy).y[:, -1]

    def _motion(self, time: float, state: Array) -> Array:
        satellite, x, v = self._satellite, state[:3], state[3:]
        mass = satellite.growth(time)[0] / (1 + satellite.mirrored)
        r, speed = np.hypot(np.linalg.norm(x), satellite.scale), np.linalg.norm(v)
        enclosed, shell = self._profiles(np.clip(np.log(r), *self._profiles.x[[0, -1]]))
        # Chandrasekhar (1943), for a Maxwellian whose σ√2 is the circular speed.
        ratio = speed * np.sqrt(r / enclosed)
        slower = erf(ratio) - 2 / np.sqrt(np.pi) * ratio * np.exp(-(ratio**2))
        logarithm = np.log(np.hypot(1, r / max(2 * satellite.scale, mass / speed**2, 1e-3 * r)))
        drag = 4 * np.pi * mass * shell / r**3 * logarithm * slower / speed**3
        return np.r_[v, -(enclosed + self._recoils * mass) / r**3 * x - drag * v]
