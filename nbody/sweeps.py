"""Pass over particles a chunk at a time, on any number of threads with the very same result."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial, reduce
from itertools import pairwise
from operator import iadd

import numpy as np

from ..basis.program import Columns, Program, Times, chunk_cuts, cuts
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

    def __init__(self, levels: Array, starts: Array, columns: Mapping[str, Array]) -> None:
        """`starts` tell where each level would begin, if the particles were sorted by level."""
        least = len(levels) - max(len(levels) // 2, _ALWAYS_COPIED)
        first = int(starts[lowest := int(np.searchsorted(starts, least))])
        self._rows, self._slots = kernels.slots_by_level(levels, starts, lowest)
        self._all = _room_for(len(self._rows), columns)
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
    times: Times,
    threads: int = 1,
) -> Columns:
    """Take the rows `members`, or all, through a program, and return its sums.

    What it writes into the columns `changing` is kept.
    """
    count = len(columns["masses"] if members is None else members)
    spans = min(2 * -(-count // (2 * LONGEST_CHUNK)), _MOST_SPANS) if count > LONGEST_CHUNK else 1
    threads = min(threads, spans)
    if members is None and not (program.before or program.after):
        return program.named(_without_python(program, columns, count, spans, times, threads))
    run = partial(_with_python, program, columns, members, changing, times)
    results = (_pool(threads).map if threads > 1 else map)(run, cuts(0, count, spans))
    return program.named(reduce(iadd, results)[0])


def _with_python(
    program: Program,
    columns: Mapping[str, Array],
    members: Array | None,
    changing: Collection[str],
    times: Times,
    span: tuple[int, int],
) -> Array:
    sums = program.zero_sums()
    if members is None:
        return program.run({key: rows[slice(*span)] for key, rows in columns.items()}, sums, times)
    for start, stop in chunk_cuts(*span):
        rows, in_turn = members[start:stop], np.arange(stop - start, dtype=np.uint32)
        chunk = _room_for(len(rows), columns)
        for key, column in columns.items():
            kernels.move_rows(chunk[key], in_turn, column, rows)
        program.run(chunk, sums, times)
        for key in changing:
            kernels.move_rows(columns[key], rows, chunk[key], in_turn)
    return sums


def _without_python(
    program: Program,
    columns: Mapping[str, Array],
    count: int,
    spans: int,
    times: Times,
    threads: int,
) -> Array:
    """The calling thread works too, and no thread needs Python's lock until it has finished."""
    sums = program.zero_sums(spans if threads > 1 else min(spans, 2))
    task = columns, sums, np.array((0, spans, 0, count)), times
    if threads == 1:
        program.run_spans(*task)
    else:
        helpers = [_pool(threads).submit(program.run_spans, *task) for _ in range(threads - 1)]
        program.run_spans(*task)
        for helper in helpers:
            helper.result()
    if 1 < spans == len(sums):
        kernels.add_to_first_row(sums)
    return sums[0]
