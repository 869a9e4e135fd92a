"""Draw particles so that a seed gives the same galaxy on any number of ranks."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..basis.smooth import tilt_matrix
from ..support.mpi import World
from ..support.numerics import Array
from .particles import Particles
from .quiet import QuietStart

# Each block of particle numbers has its own random stream and is always drawn whole, so not even
# round-off depends on where a rank's share begins.
BLOCK = 4096
# Sums are taken in whole multiples of this. They are then exact, however they are shared out.
_QUANTUM = 2.0**-36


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
        quanta = _fill(arrays, range(low - first, high - first), population, seed, tilt)
        sums = np.sum(world.from_every_rank(quanta), axis=0).astype(float) * _QUANTUM
        masses *= population.mass / sums[0]
        # δf particles carry no momentum yet, and a shift would only misplace them in the DF.
        if population.count > 1 and not population.quiet.delta_f:
            velocities -= population.sampler.speed * sums[1:] / sums[0]
        first += population.count
    return particles


def _fill(
    arrays: Sequence[Array], numbers: range, population: Population, seed: int, tilt: float
) -> Array:
    """Draw these particles into `arrays`, and return their mass and momentum in quanta."""
    sampler, quiet = population.sampler, population.quiet
    images = tilt_matrix(tilt) @ quiet.images()
    groups = BLOCK // len(images)
    block, stream = groups * len(images), zlib.crc32(population.stream.encode())
    quanta = np.zeros(4, dtype=object)
    for start in range(numbers.start // block * block, numbers.stop, block) if numbers else ():
        random = np.random.default_rng([seed, stream, start // block])
        m, *vectors = sampler.draw(random, quiet.uniform_triples(random, groups))
        low, high = max(start, numbers.start), min(start + block, numbers.stop)
        kept = slice(low - start, high - start)
        m = np.repeat(m, len(images))[kept]
        x, v = ((part @ images.reshape(-1, 3).T).reshape(block, 3)[kept] for part in vectors)
        for array, values in zip(arrays, (m, x, v), strict=True):
            array[low - numbers.start : high - numbers.start] = values
        terms = np.c_[m, m[:, None] * v / sampler.speed]
        quanta += np.rint(terms / _QUANTUM).astype(np.int64).sum(axis=0).astype(object)
    return quanta
