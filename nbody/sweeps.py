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
_LEAST_SPAN, _MOST_SPANS = 24_000, 64


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "halowake")


def _zeros(shape: tuple[int, ...]) -> Array:
    size = prod(shape)
    return np.zeros(shape) if size < 1000 else aligned_zeros(size, ORIGIN).reshape(shape)


def _cuts(start: int, stop: int, pieces: int) -> list[tuple[int, int]]:
    return list(pairwise(start + (stop - start) * i // pieces for i in range(pieces + 1)))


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
            chunk = {key: kernels.gather(column, rows) for key, column in columns.items()}
            work(chunk, sums)
            for key in changing:
                kernels.scatter(columns[key], rows, chunk[key])
        return sums

    spans = _cuts(0, count, min(count // (2 * _LEAST_SPAN) * 2 or 1, _MOST_SPANS))
    results = _pool(threads).map(run, spans) if min(threads, len(spans)) > 1 else map(run, spans)
    total = next(results)
    for sums in results:
        for key, value in sums.items():
            total[key] += value
    return total
