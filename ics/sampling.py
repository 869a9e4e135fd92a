"""Draw particles so that a seed gives the same galaxy on any number of ranks."""

import zlib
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


class Sampler(Protocol):
    """`speed` is a typical one."""

    mass: float
    speed: float

    def draw(self, random: np.random.Generator, uniform: Array) -> tuple[Array, Array]:
        """Positions and velocities. The three rows of `uniform` set what matters most in them."""


def sample(
    sampler: Sampler,
    total: int,
    seed: int,
    name: str = "",
    world: World | None = None,
    quiet: QuietStart | None = None,
    tilt: float = 0.0,
) -> Particles:
    """This rank's share of `total` equal masses, whose mean velocity is made zero."""
    quiet = quiet or QuietStart()
    images = tilt_matrix(tilt) @ quiet.images()
    groups = BLOCK // len(images)
    block = groups * len(images)
    world = world or World()
    share = world.share(total)
    positions, velocities = np.empty((len(share), 3)), np.empty((len(share), 3))
    # Sums of integers are exact, and so do not depend on how the particles are shared out.
    quantum = 1e-12 * sampler.speed
    quanta = np.zeros(3, dtype=object)
    for start in range(share.start // block * block, share.stop, block):
        random = np.random.default_rng([seed, zlib.crc32(name.encode()), start // block])
        x, v = (
            (vectors @ images.reshape(-1, 3).T).reshape(block, 3)
            for vectors in sampler.draw(random, quiet.uniform_triples(random, groups))
        )
        low, high = max(start, share.start), min(start + block, share.stop)
        mine, drawn = slice(low - share.start, high - share.start), slice(low - start, high - start)
        positions[mine], velocities[mine] = x[drawn], v[drawn]
        quanta += np.rint(v[drawn] / quantum).astype(np.int64).sum(axis=0).astype(object)
    if total > 1:
        velocities -= np.sum(world.from_every_rank(quanta), axis=0).astype(float) * quantum / total
    return Particles(
        np.full(len(share), sampler.mass / total), positions, velocities, share.start, total
    )
