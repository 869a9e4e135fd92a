"""Pass over particles a chunk at a time, on any number of threads with the very same result."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from math import prod

import numpy as np

from ..basis.base import CHUNK, ORIGIN
from ..basis.block_kernels import aligned_zeros
from ..support.numerics import Array
from . import kernels

Columns = dict[str, Array]

# A span is a thread's task, with sums of its own. Spans depend only on the number of particles.
_LEAST_SPAN, _USUAL_SPAN, _MOST_SPANS = 24_000, 48_000, 64
# Copies of levels hold at most half of the particles, unless those are fewer than this.
_ALWAYS_COPIED = 1_000_000


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "halowake")


def _zeros(shape: tuple[int, ...]) -> Array:
    size = prod(shape)
    return np.zeros(shape) if size < 1000 else aligned_zeros(size, ORIGIN).reshape(shape)


def _cuts(start: int, stop: int, pieces: int) -> list[tuple[int, int]]:
    return list(pairwise(start + (stop - start) * i // pieces for i in range(pieces + 1)))


def _room_for(count: int, columns: Mapping[str, Array]) -> Columns:
    return {key: np.empty((count, *column.shape[1:])) for key, column in columns.items()}


class LevelCopies:
    """The particles of the highest levels, side by side for the length of a step.

    Picking a level's particles out of all costs almost as much as a pass over them. So a level that
    takes many passes in a step is copied once, and put back after its last. No bit depends on that.
    """

    def __init__(self, members: Mapping[int, Array], columns: Mapping[str, Array]) -> None:
        self._members, self._copies, self._in_use = members, dict[int, Columns](), set[int]()
        left = max(len(columns["masses"]) // 2, _ALWAYS_COPIED)
        for level in sorted(members, reverse=True):
            if level and len(members[level]) <= left:
                self._copies[level] = _room_for(len(members[level]), columns)
                left -= len(members[level])

    def take(self, level: int, columns: Mapping[str, Array]) -> Columns | None:
        """A level's copy, if any. Until `put_back`, its rows of `columns` are out of date."""
        if (copy := self._copies.get(level)) and level not in self._in_use:
            self._in_use.add(level)
            for key, column in columns.items():
                kernels.gather(column, self._members[level], copy[key])
        return copy

    def put_back(self, level: int, columns: Mapping[str, Array], changing: Collection[str]) -> None:
        """Bring a level's rows of the columns `changing` up to date."""
        if level in self._in_use:
            self._in_use.remove(level)
            for key in changing:
                kernels.scatter(columns[key], self._members[level], self._copies[level][key])


def sweep(
    columns: Mapping[str, Array],
    members: Array | None,
    changing: Collection[str],
    shapes: Mapping[str, tuple[int, ...]],
    work: Callable[[Columns, Columns], None],
    threads: int = 1,
) -> Columns:
    """Call work(chunk, sums) on the rows `members`, or on all, and return the sums.

    `shapes` are those of the sums. What `work` writes into the columns `changing` is kept.
    """
    count = len(columns["masses"] if members is None else members)

    def run(span: tuple[int, int]) -> Columns:
        sums = {key: _zeros(shape) for key, shape in shapes.items()}
        for start, stop in _cuts(*span, round((span[1] - span[0]) / CHUNK) or 1) if count else ():
            if members is None:
                work({key: column[start:stop] for key, column in columns.items()}, sums)
                continue
            rows = members[start:stop]
            chunk = _room_for(len(rows), columns)
            for key, column in columns.items():
                kernels.gather(column, rows, chunk[key])
            work(chunk, sums)
            for key in changing:
                kernels.scatter(columns[key], rows, chunk[key])
        return sums

    pairs = max(count // (2 * _USUAL_SPAN), count >= 2 * _LEAST_SPAN)
    spans = _cuts(0, count, min(2 * pairs or 1, _MOST_SPANS))
    results = _pool(threads).map(run, spans) if min(threads, len(spans)) > 1 else map(run, spans)
    total = next(results)
    for sums in results:
        for key, value in sums.items():
            total[key] += value
    return total
