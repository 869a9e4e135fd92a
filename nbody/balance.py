"""Give faster ranks more of the particles."""

import time
from collections.abc import Sequence

import numpy as np

from ..basis.analytic import clutton_brock
from ..basis.base import CHUNK
from ..support.mpi import SharedInputError, World
from ..support.numerics import Array

_TRIAL_SECONDS = 0.5


def balanced(world: World, shares: Sequence[float] | str | None, earlier: Array | None) -> World:
    """A resumed run keeps the shares that were measured `earlier`, and so its round-off."""
    if shares is None or world.size == 1:
        return world
    if isinstance(shares, str):
        if earlier is not None and len(earlier) == world.size:
            return world.with_shares(earlier.tolist())
        return world.with_shares(world.from_every_rank(_speed(world)))
    if len(shares) != world.size:
        raise SharedInputError(
            f"parallel.shares has {len(shares)} entries, but there are {world.size} ranks. "
            'Give one for each, or "measure".'
        )
    return world.with_shares(shares)


def _speed(world: World) -> float:
    """Passes per second, while all ranks are busy as they will be in the run."""
    basis = clutton_brock(1.0, 4, 4).in_mixed_precision()
    points = np.random.default_rng(0).standard_normal((CHUNK, 3))

    def one_pass() -> None:
        basis.field(basis.coefficients(points, 1.0)).evaluate(points)

    world.host_leaders_first(one_pass)
    started, passes = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - started) < _TRIAL_SECONDS:
        one_pass()
        passes += 1
    return passes / elapsed
