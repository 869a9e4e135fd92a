"""Pass over particles a chunk at a time, on any number of threads with the very same result."""

from collections import deque
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from ..basis.program import Columns, Program, chunk_cuts, cuts
from ..basis.row_kernels import LONGEST_CHUNK
from ..formats.particles import Particles
from ..support.numerics import Array
from . import kernels

# A span is a thread's task, with sums of its own. Spans depend only on the number of particles.
_MOST_SPANS = 64
# Copies of levels hold at most half of the particles, unless those are fewer than this.
_ALWAYS_COPIED = 1_000_000


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "halowake")


def columns_of(particles: Particles) -> Columns:
    return {
        "masses": particles.masses,
        "positions": particles.positions,
        "velocities": particles.velocities,
    }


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
    program: Program,
    columns: Mapping[str, Array],
    members: Array | None,
    changing: Collection[str],
    times: tuple[float, float],
    threads: int = 1,
) -> Columns:
    """Take the rows `members`, or all, through a program, and return its sums.

    What it writes into the columns `changing` is kept. `times` are those of the leapfrog.
    """
    count = len(columns["masses"] if members is None else members)

    def run(span: tuple[int, int]) -> Array:
        sums = program.zero_sums()
        if members is None:
            return program.run(columns, sums, span, times)
        for start, stop in chunk_cuts(*span):
            rows = members[start:stop]
            chunk = _room_for(len(rows), columns)
            for key, column in columns.items():
                kernels.gather(column, rows, chunk[key])
            program.run(chunk, sums, None, times)
            for key in changing:
                kernels.scatter(columns[key], rows, chunk[key])
        return sums

    if count <= LONGEST_CHUNK:
        return program.named(run((0, count)))
    spans = cuts(0, count, min(2 * -(-count // (2 * LONGEST_CHUNK)), _MOST_SPANS))
    results = iter(_in_threads(run, spans, threads)) if threads > 1 else map(run, spans)
    total = next(results)
    for sums in results:
        total += sums
    return program.named(total)


def _in_threads(
    run: Callable[[tuple[int, int]], Array], spans: list[tuple[int, int]], threads: int
) -> list[Array]:
    """The calling thread works too. Waking it for each result would take a core from another."""
    tasks, results = iter(list(enumerate(spans))), dict[int, Array]()

    def work() -> None:
        try:
            for number, span in tasks:
                results[number] = run(span)
        finally:
            deque(tasks, 0)  # after a failure, the others stop too

    helpers = [_pool(threads - 1).submit(work) for _ in range(min(threads, len(spans)) - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            helper.result()
    return [results[number] for number in range(len(spans))]
