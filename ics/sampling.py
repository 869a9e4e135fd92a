"""Draw particles so that a seed gives the same galaxy on any number of ranks."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..basis.base import chunks
from ..basis.smooth import tilt_matrix
from ..formats.particles import Particles
from ..support.mpi import World
from ..support.numerics import Array
from .quiet import QuietStart

# Each block of particle numbers has its own random stream and is always drawn whole, so not even
# round-off depends on where a rank's share begins.
BLOCK = 4096
# Sums are taken in whole multiples of this. They are then exact, however they are shared out.
_QUANTUM = 2.0**-34


class Sampler(Protocol):
    """`speed` is a typical one."""

    speed: float

    def draw(self, random: np.random.Generator, uniform: Array) -> tuple[Array, Array, Array]:
        """Masses whose mean is near 1, positions and velocities.

        The three rows of `uniform` set what matters most in them.
        """


@dataclass(frozen=True)
class Population:
    """`count` particles that weigh `mass` together. `stream` names their random numbers."""

    sampler: Sampler
    count: int
    mass: float
    stream: str = ""
    quiet: QuietStart = field(default_factory=QuietStart)


def sample(
    populations: Sequence[Population], seed: int, world: World | None = None, tilt: float = 0.0
) -> Particles:
    """This rank's share of the populations, one after another, each without net momentum."""
    world, total = world or World(), sum(population.count for population in populations)
    share = world.share(total)
    size = len(share)
    particles = Particles(
        np.empty(size), np.empty((size, 3)), np.empty((size, 3)), share.start, total
    )
    first = 0
    for population in populations:
        low, high = np.clip([first, first + population.count], share.start, share.stop).tolist()
        mine = slice(low - share.start, high - share.start)
        masses, velocities = particles.masses[mine], particles.velocities[mine]
        arrays = masses, particles.positions[mine], velocities
        _fill(arrays, range(low - first, high - first), population, seed, tilt)
        _settle(masses, velocities, population, world)
        first += population.count
    return particles


def _fill(
    arrays: Sequence[Array], numbers: range, population: Population, seed: int, tilt: float
) -> None:
    """Draw these particles into the arrays of masses, positions and velocities."""
    sampler, quiet = population.sampler, population.quiet
    images = tilt_matrix(tilt) @ quiet.images()
    groups = BLOCK // len(images)
    block, stream = groups * len(images), zlib.crc32(population.stream.encode())
    for start in range(numbers.start // block * block, numbers.stop, block) if numbers else ():
        random = np.random.default_rng([seed, stream, start // block])
        masses, *vectors = sampler.draw(random, quiet.uniform_triples(random, groups))
        drawn = [np.repeat(masses, len(images))]
        drawn += [(part @ images.reshape(-1, 3).T).reshape(block, 3) for part in vectors]
        low, high = max(start, numbers.start), min(start + block, numbers.stop)
        for array, values in zip(arrays, drawn, strict=True):
            array[low - numbers.start : high - numbers.start] = values[low - start : high - start]


def _settle(masses: Array, velocities: Array, population: Population, world: World) -> None:
    """Make the total mass exact and the momentum zero.

    Most of the error comes from the heavy particles, so they take most of the correction.
    """
    speed = population.sampler.speed

    def sums() -> Array:
        quanta = np.zeros(5, dtype=object)
        for part in chunks(len(masses)):
            m = masses[part]
            terms = np.r_[[m, m * m], m * velocities[part].T / speed] / _QUANTUM
            quanta += np.rint(terms).astype(np.int64).sum(axis=1).astype(object)
        return np.sum(world.from_every_rank(quanta), axis=0).astype(float) * _QUANTUM

    mass, squares, *momentum = sums()
    if mass != population.count:
        for part in chunks(len(masses)):
            masses[part] *= 1 + np.clip((population.count - mass) / squares * masses[part], -0.5, 1)
        mass, squares, *momentum = sums()
    # δf particles carry no momentum yet, and a shift would only misplace them in the DF.
    if population.count > 1 and not population.quiet.delta_f:
        for part in chunks(len(masses)):
            velocities[part] -= np.outer(masses[part], momentum) * (speed / squares)
    masses *= population.mass / mass
