"""A list of stages for a pass over particles, with the room and the sums that they need."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from math import prod
from typing import Any, NoReturn

import numpy as np

from ..support.numerics import Array
from ..support.stages import LONGEST_RECORD, Stage
from .block_kernels import in_large_pages
from .row_kernels import FIXED_ROOM, LONGEST_CHUNK, rows_of_sums, run_stages

Columns = dict[str, Array]
# It is called with a chunk's columns, and with the room before the stages or the sums after them.
Hook = Callable[[Columns, Array], None]
# The leapfrog's unfinished kick, and its step.
Times = tuple[float, float]

_NO_NUMBERS, _NO_POINTS, _NO_SUMS = np.empty(0), np.empty((0, 3)), np.empty((1, 0))
_NO_EXTRAS = (_NO_NUMBERS,) * 3
_spare_rooms: list[Array] = []


def cuts(start: int, stop: int, pieces: int) -> list[tuple[int, int]]:
    """Even pieces of a range."""
    return list(pairwise(start + (stop - start) * i // pieces for i in range(pieces + 1)))


def chunk_cuts(start: int, stop: int) -> list[tuple[int, int]]:
    """The chunks that `run_stages` would make."""
    return cuts(start, stop, -((start - stop) // LONGEST_CHUNK)) if stop > start else []


class Program:
    """Stages run in the order in which they are added. Any number of threads may run it at once.

    What is written in Python joins as a hook, `before` or `after` the stages of each chunk.

    The stages read their arrays when they run, so a program `can_be_kept` while frames and tables
    change in place. Whoever binds something that was worked out from those must say that it cannot.
    """

    def __init__(self, extras: tuple[str, ...] = (), has_potentials: bool = True) -> None:
        """`extras` name the three further columns that the stages find in their batch, if any."""
        self.can_be_kept = True
        self.before: list[Hook] = []
        self.after: list[Hook] = []
        self._code, self._length = np.empty(8 * LONGEST_RECORD, np.int64), 0
        self._arguments: list[Any] = []
        self._places: dict[str, tuple[int, int, tuple[int, ...]]] = {}
        self._extras, self._room, self._sums = extras, FIXED_ROOM, 0
        self._has_potentials = has_potentials

    def __reduce__(self) -> NoReturn:
        raise TypeError("a copy of a program would still read the arrays of the original")

    def add(self, stage: Stage, *arguments: Any, surveys: bool = False) -> None:
        """Append a stage."""
        if self._length + LONGEST_RECORD > len(self._code):
            self._code = np.tile(self._code, 2)
        self._length = stage(self._code, self._length, surveys, *arguments)
        self._arguments.append(arguments)

    def room(self, doubles: int) -> int:
        """Where so many doubles start that one stage has to itself. They may hold anything."""
        start = self._room
        self._room += doubles + 7 & -8
        return start

    def sum(self, key: str, shape: tuple[int, ...]) -> int:
        """Where the sums of this name start. An octet may be added from any of them on."""
        if key not in self._places:
            end = self._sums + prod(shape)
            self._places[key], self._sums = (self._sums, end, shape), end + 14 & -8
        return self._places[key][0]

    def zero_sums(self, rows: int = 1) -> Array:
        """Rows of flat sums. Only the first is set to zero."""
        return rows_of_sums(rows, self._sums)

    def named(self, sums: Array) -> Columns:
        """Views of the flat sums."""
        return {key: sums[a:b].reshape(shape) for key, (a, b, shape) in self._places.items()}

    def run(
        self, columns: Mapping[str, Array], sums: Array = _NO_SUMS, times: Times = (0.0, 0.0)
    ) -> Array:
        """Take all rows through the stages and hooks, and add to the one row of `sums`."""
        for start, stop in chunk_cuts(0, len(columns["positions"])):
            chunk = {key: rows[start:stop] for key, rows in columns.items()}
            room = self._take_room()
            for hook in self.before:
                hook(chunk, room)
            self.run_spans(columns, sums, np.array([0, 1, start, stop]), times, room)
            for hook in self.after:
                hook(chunk, sums[0])
        return sums

    def run_spans(
        self,
        columns: Mapping[str, Array],
        sums: Array,
        work: Array,
        times: Times,
        room: Array | None = None,
    ) -> None:
        """One thread's share of the `work` of `run_stages`, without the hooks."""
        arrays = (
            columns.get("masses", _NO_NUMBERS),
            columns["positions"],
            columns.get("velocities", _NO_POINTS),
            tuple(columns[key] for key in self._extras) if self._extras else _NO_EXTRAS,
        )
        code, room = self._code[: self._length], self._take_room() if room is None else room
        run_stages(code, room, sums, arrays, work, self._has_potentials, times)
        _spare_rooms.append(room)

    def sums_over(self, columns: Mapping[str, Array]) -> Columns:
        """Take all rows through the stages."""
        return self.named(self.run(columns, self.zero_sums())[0])

    def _take_room(self) -> Array:
        try:
            room = _spare_rooms.pop()
        except IndexError:  # other threads, or the programs that call this one, have them all
            room = _NO_NUMBERS
        return room if len(room) >= self._room else in_large_pages(self._room, np.float64)
