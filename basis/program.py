"""A list of stages for a pass over particles, with the room and the sums that they need."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from ..support.numerics import Array
from ..support.stages import LONGEST_RECORD, Stage
from .block_kernels import aligned_zeros, in_large_pages
from .row_kernels import FIXED_ROOM, LONGEST_CHUNK, run_stages

Columns = dict[str, Array]
# It is called with a chunk's columns, and with the room before the stages or the sums after them.
Hook = Callable[[Columns, Array], None]

_NO_NUMBERS, _NO_POINTS = np.empty(0), np.empty((0, 3))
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
    """

    def __init__(self, extras: tuple[str, ...] = (), has_potentials: bool = True) -> None:
        """`extras` name the three further columns that the stages find in their batch, if any."""
        self.before: list[Hook] = []
        self.after: list[Hook] = []
        self._code, self._length = np.empty(8 * LONGEST_RECORD, np.int64), 0
        self._arguments: list[Any] = []
        self._places: dict[str, tuple[int, int, tuple[int, ...]]] = {}
        self._extras, self._room, self._sums = extras, FIXED_ROOM, 0
        self._has_potentials = has_potentials

    def add(self, stage: Stage, *arguments: Any) -> None:
        """Append a stage. Its arrays must not change while the program is in use."""
        if self._length + LONGEST_RECORD > len(self._code):
            self._code = np.tile(self._code, 2)
        self._length = stage(self._code, self._length, *arguments)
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

    def zero_sums(self) -> Array:
        """All sums in one flat array."""
        return aligned_zeros(self._sums, _NO_NUMBERS)

    def named(self, sums: Array) -> Columns:
        """Views of the flat sums."""
        return {key: sums[a:b].reshape(shape) for key, (a, b, shape) in self._places.items()}

    def run(
        self,
        columns: Mapping[str, Array],
        sums: Array = _NO_NUMBERS,
        span: tuple[int, int] | None = None,
        times: tuple[float, float] = (0.0, 0.0),
    ) -> Array:
        """Take a span of rows, or all, through the stages. Returns `sums`, with theirs added."""
        code = self._code[: self._length]
        arrays = (
            columns.get("masses", _NO_NUMBERS),
            columns["positions"],
            columns.get("velocities", _NO_POINTS),
            tuple(columns[key] for key in self._extras) if self._extras else _NO_EXTRAS,
        )
        span, room = span or (0, len(arrays[1])), self._take_room()
        if not (self.before or self.after):
            run_stages(code, room, sums, arrays, *span, self._has_potentials, *times)
        else:
            for start, stop in chunk_cuts(*span):
                chunk = {key: column[start:stop] for key, column in columns.items()}
                for hook in self.before:
                    hook(chunk, room)
                run_stages(code, room, sums, arrays, start, stop, self._has_potentials, *times)
                for hook in self.after:
                    hook(chunk, sums)
        _spare_rooms.append(room)
        return sums

    def sums_over(self, columns: Mapping[str, Array]) -> Columns:
        """Take all rows through the stages."""
        return self.named(self.run(columns, self.zero_sums()))

    def _take_room(self) -> Array:
        try:
            room = _spare_rooms.pop()
        except IndexError:  # other threads, or the programs that call this one, have them all
            room = _NO_NUMBERS
        return room if len(room) >= self._room else in_large_pages(self._room, np.float64)
