"""What every reader of particle files gives: types of particles, each to be read in pieces."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..models.units import Units
from ..support.errors import InputError
from ..support.numerics import Array
from .cosmology import Cosmology

ROWS_AT_ONCE = 1 << 16
GADGET_NAMES = ("gas", "halo", "disk", "bulge", "stars", "boundary")


class Piece(NamedTuple):
    """Some particles: masses and IDs of shape (N,), positions and velocities of shape (N, 3)."""

    masses: Array
    positions: Array
    velocities: Array
    ids: Array

    def where(self, chosen: Array | slice) -> "Piece":
        """Those that a mask or a slice chooses."""
        return Piece(*(values[chosen] for values in self))


def joined(pieces: Sequence[Piece]) -> Piece:
    """All of them in one, in order."""
    nothing = Piece(np.empty(0), np.empty((0, 3)), np.empty((0, 3)), np.empty(0, np.uint64))
    return Piece(*(np.concatenate(parts) for parts in zip(nothing, *pieces, strict=True)))


@dataclass(frozen=True)
class Block:
    """Particles of one Gadget type that lie together in a file. `read` takes a start and a stop."""

    number: int
    count: int
    read: Callable[[int, int], Piece]
    name: str = ""

    @classmethod
    def unreadable(cls, number: int, count: int, problem: str, name: str = "") -> "Block":
        """A type whose `problem` matters only to someone who asks for it."""

        def read(start: int, stop: int) -> Piece:
            raise InputError(
                f"{problem} If type {number} is not wanted, choose others with `type`."
            )

        return cls(number, max(count, 1), read, name)


def type_name(text: str) -> str:
    """Another program's name for a component, in the characters that ours may have."""
    return re.sub(r"[^\w-]", "_", text.strip())[:64]


@dataclass(frozen=True)
class Stored:
    """A particle file as it is.

    `units` are those of one of halowake's own snapshots. Another file may have `stated` its units,
    under the keys of `read`, or have left them in `doubt`, which is then a message. `is_named`
    tells whether the types have the names of the components that they were.
    """

    path: Path
    format: str
    time: float | None
    blocks: Sequence[Block]
    units: Units | None = None
    stated: Mapping[str, float] = field(default_factory=dict)
    doubt: str = ""
    cosmology: Cosmology | None = None
    is_named: bool = False

    @property
    def names(self) -> dict[int, str]:
        """Of the types that have particles."""
        usual = dict(enumerate(GADGET_NAMES))
        given = {block.number: block.name for block in self.blocks if block.name}
        numbers = sorted({block.number for block in self.blocks if block.count})
        return {n: given.get(n) or usual.get(n, f"type{n}") for n in numbers}

    def count(self, number: int) -> int:
        """Of the particles of one type."""
        return sum(block.count for block in self.blocks if block.number == number)

    def pieces(self, number: int) -> Iterator[Piece]:
        """The particles of one type, as they are stored, some at a time."""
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
