"""What every reader of particle files gives: types of particles, each to be read in pieces."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..models.units import Units
from ..support.errors import InputError, warn
from ..support.numerics import Array

ROWS_AT_ONCE = 1 << 16
GADGET_NAMES = ("gas", "halo", "disk", "bulge", "stars", "boundary")


class Piece(NamedTuple):
    masses: Array
    positions: Array
    velocities: Array
    ids: Array

    def where(self, chosen: Array | slice) -> "Piece":
        return Piece(*(values[chosen] for values in self))


def joined(pieces: Sequence[Piece]) -> Piece:
    nothing = Piece(np.empty(0), np.empty((0, 3)), np.empty((0, 3)), np.empty(0, np.uint64))
    return Piece(*(np.concatenate(parts) for parts in zip(nothing, *pieces, strict=True)))


@dataclass(frozen=True)
class Block:
    """Particles of one Gadget type that lie together in a file. `read` takes a start and a stop."""

    number: int
    count: int
    read: Callable[[int, int], Piece]
    name: str = ""


@dataclass(frozen=True)
class Stored:
    """A particle file as it is. `units` are known only in halowake's own snapshots."""

    path: Path
    format: str
    time: float | None
    blocks: Sequence[Block]
    units: Units | None = None

    @property
    def names(self) -> dict[int, str]:
        """Of the types that have particles."""
        usual = dict(enumerate(GADGET_NAMES))
        return {
            block.number: block.name or usual.get(block.number, f"type{block.number}")
            for block in sorted(self.blocks, key=lambda block: block.number)
        }

    def count(self, number: int) -> int:
        return sum(block.count for block in self.blocks if block.number == number)

    def pieces(self, number: int) -> Iterator[Piece]:
        for block in self.blocks:
            for start in range(0, block.count * (block.number == number), ROWS_AT_ONCE):
                with np.errstate(all="ignore"):
                    piece = block.read(start, min(start + ROWS_AT_ONCE, block.count))
                self._require_sound(piece, number)
                yield piece

    def _require_sound(self, piece: Piece, number: int) -> None:
        largest = abs(np.c_[piece.masses, piece.positions, piece.velocities]).max(axis=1)
        # No system of units comes near this bound, and products of such values would overflow.
        sound = (largest < 1e60) & (piece.masses >= 0)
        if not sound.all():
            raise InputError(
                f"{self.path}: particle {piece.ids[sound.argmin()]} of type {number} has a "
                "negative mass, or a value that is NaN or beyond 1e60. Check the file for damage."
            )


class GadgetPart(NamedTuple):
    """One file of a Gadget snapshot. `totals` counts each type in all of its `files`."""

    stored: Stored
    files: int
    totals: Sequence[int]
    comoving: bool


def whole_snapshot(path: Path, read_part: Callable[[Path], GadgetPart]) -> Stored:
    """Given any file of a snapshot, all of it."""
    given = read_part(path)
    if given.comoving:
        warn(
            f"{path} has a cosmological header. Its values are taken as they stand: not wrapped "
            "in the box, and with no factor of a or h, and no Hubble flow."
        )
    stored = given.stored
    if given.files > 1:
        parts = [read_part(sibling) for sibling in _siblings(path, given.files)]
        if any(part.stored.time != stored.time or part.files != given.files for part in parts):
            raise InputError(f"the files beside {path} belong to different snapshots. Sort them.")
        blocks = [block for part in parts for block in part.stored.blocks]
        stored = Stored(path, f"{stored.format} in {given.files} files", stored.time, blocks)
    # Some writers of initial conditions leave the totals at zero.
    for number, total in enumerate(given.totals if any(given.totals) else ()):
        if stored.count(number) != total:
            raise InputError(
                f"{path}: the header promises {total:,} particles of type {number}, but there are "
                f"{stored.count(number):,}. Check that the snapshot is whole."
            )
    return stored


def _siblings(path: Path, files: int) -> Iterator[Path]:
    named = re.fullmatch(r"(.*\.)\d+((?:\.hdf5|\.h5)?(?:\.gz)?)", path.name)
    if named is None:
        raise InputError(
            f"{path} is one of {files} files of a snapshot. Keep them together, under their names "
            "NAME.0, NAME.1, … or NAME.0.hdf5, NAME.1.hdf5, …"
        )
    for index in range(files):
        sibling = path.with_name(f"{named[1]}{index}{named[2]}")
        if not sibling.exists():
            raise InputError(f"{path} is one of {files} files, and {sibling} is missing. Copy it.")
        yield sibling
