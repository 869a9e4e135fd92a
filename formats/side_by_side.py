"""Let each rank read its own part of a large particle file, and prove it to be the root's file."""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..support import layout
from ..support.errors import InputError
from . import gadget_writing
from .recognize import Content, recognize
from .stored import Block, Piece, Stored

# Text and gzipped files can only be read from their beginning.
_READ_ANYWHERE = (Content.GADGET_BINARY, Content.GADGET_HDF5, Content.EXP_SNAPSHOT)


def is_worth_sharing(path: Path, count: int) -> bool:
    """Whether ranks gain by reading so many particles from this file themselves."""
    is_large = count >= 2 * gadget_writing.FEWEST_IN_A_PIECE
    is_plain = layout.first_file(path).suffix != ".gz"
    return is_large and is_plain and recognize(path) in _READ_ANYWHERE


class Ledger:
    """A checksum of every piece that the root has read, in the order of its reading.

    Another host may hold another file of the same name, so a rank trusts only pieces that match.
    """

    def __init__(self) -> None:
        self._entries: list[tuple[int, int, int, int]] = []

    def watching(self, stored: Stored) -> Stored:
        """The same file, whose pieces are entered here as they are read."""

        def read(index: int, start: int, stop: int) -> Piece:
            piece = stored.blocks[index].read(start, stop)
            self._entries.append((index, start, stop, _checksum(piece)))
            return piece

        blocks = [replace(block, read=partial(read, n)) for n, block in enumerate(stored.blocks)]
        return replace(stored, blocks=blocks)

    def covering(self, stored: Stored, share: range) -> tuple[int, Stored]:
        """The first particle of the pieces that hold `share`, and a file of just those pieces.

        Reading one that differs from the root's is an InputError.
        """
        differs = InputError(f"{stored.path} is not the file that the first rank has read.")

        def read(entry: tuple[int, int, int, int], *whole: int) -> Piece:
            index, start, stop, checksum = entry
            if _checksum(piece := stored.blocks[index].read(start, stop)) != checksum:
                raise differs
            return piece

        blocks, first, end = [], 0, 0
        for entry in self._entries:
            index, start, stop, _ = entry
            if index >= len(stored.blocks) or stored.blocks[index].count < stop:
                raise differs
            begin, end = end, end + stop - start
            if end <= share.start:
                first = end
            elif begin < share.stop:
                blocks.append(Block(0, stop - start, partial(read, entry)))
        return first, replace(stored, blocks=blocks)


def _checksum(arrays: Iterable[np.ndarray]) -> int:
    total = 0
    for array in arrays:
        total = zlib.crc32(np.ascontiguousarray(array).data, total)
    return total
