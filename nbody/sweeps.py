"""Pass over particles a chunk at a time, on any number of threads with the very same result."""

from collections import deque
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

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

    Picking a level's particles out of all costs almost as much as a pass over them. So all that fit
    are copied in one sweep, and put back in one after their last pass. No bit depends on that.
    """

    def __init__(self, order: Array, starts: Array, columns: Mapping[str, Array]) -> None:
        """`order` holds the rows level by level, and `starts` where each level begins in it."""
        fitting = starts[starts >= len(order) - max(len(order) // 2, _ALWAYS_COPIED)]
        first = int(fitting[0])
        self._slots = np.argsort(order[first:], kind="stable").astype(np.uint32)
        self._rows, self._all = order[first:][self._slots], _room_for(len(self._slots), columns)
        self._copies = {
            level: {key: copy[start - first : stop - first] for key, copy in self._all.items()}
            for level, (start, stop) in enumerate(pairwise(starts))
            if first <= start < stop
        }
        self._in_use: set[int] = set()

    def take(self, level: int, columns: Mapping[str, Array]) -> Columns | None:
        """A level's copy, if any. Until `put_back`, its rows of `columns` are out of date."""
        if level in self._copies and not self._in_use:
            self._in_use = set(self._copies)
            for key, column in columns.items():
                kernels.move_rows(self._all[key], self._slots, column, self._rows)
        return self._copies.get(level)

    def put_back(self, level: int, columns: Mapping[str, Array], changing: Collection[str]) -> None:
        """A level is done. Once all are, the columns `changing` are brought up to date."""
        if level in self._in_use:
            self._in_use.remove(level)
            for key in () if self._in_use else changing:
                kernels.move_rows(columns[key], self._rows, self._all[key], self._slots)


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
            rows, in_turn = members[start:stop], np.arange(stop - start, dtype=np.uint32)
            chunk = _room_for(len(rows), columns)
            for key, column in columns.items():
                kernels.move_rows(chunk[key], in_turn, column, rows)
            program.run(chunk, sums, None, times)
            for key in changing:
                kernels.move_rows(columns[key], rows, chunk[key], in_turn)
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
