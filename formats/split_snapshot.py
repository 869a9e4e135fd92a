"""Gather a snapshot that is split over numbered files, given any one of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..support.errors import InputError
from .stored import Block, Stored

_NUMBERED = re.compile(r"(.*\.)(\d+)((?:\.hdf5|\.h5)?(?:\.bak)?(?:\.gz)?)")


class GadgetPart(NamedTuple):
    """One file of a snapshot. `totals` counts each type in all of its `files`.

    `files` is None if this file does not say, and `stamp` is equal in files that belong together.
    EXP `counts_from_one`, and only its first file holds the whole header.
    """

    stored: Stored
    files: int | None
    totals: Sequence[int]
    stamp: str = ""
    counts_from_one: bool = False


def whole_snapshot(path: Path, read_part: Callable[[Path], GadgetPart]) -> Stored:
    """All of the snapshot that `path` belongs to."""
    leader = given = read_part(path)
    if given.files is None and (first := _first_beside(path, given)):
        other = read_part(first)
        leader = other if (other.files or 1) > 1 else given
    stored = leader.stored
    if (files := leader.files or 1) > 1:
        siblings = _siblings(path, files, leader.counts_from_one)
        parts = [given if sibling == path else read_part(sibling) for sibling in siblings]
        if any(
            (part.stored.time, part.files or files, part.stamp)
            != (stored.time, files, leader.stamp)
            for part in parts
        ):
            raise InputError(f"the files beside {path} belong to different snapshots. Sort them.")
        blocks = [block for part in parts for block in part.stored.blocks]
        stored = replace(
            stored, path=path, format=f"{stored.format} in {files} files", blocks=blocks
        )
    # Some writers of initial conditions leave the totals at zero.
    return _with_totals(stored, leader.totals) if any(leader.totals) else stored


def _with_totals(stored: Stored, totals: Sequence[int]) -> Stored:
    """A type that has not the promised number of particles cannot be read."""
    blocks = list(stored.blocks)
    for number, total in enumerate(totals):
        if (count := stored.count(number)) != total:
            problem = (
                f"{stored.path}: the header promises {total:,} particles of type {number}, but "
                f"there are {count:,}. Check that the snapshot is whole."
            )
            blocks.insert(0, Block.unreadable(number, total - count, problem))
    return replace(stored, blocks=blocks)


def _first_beside(path: Path, given: GadgetPart) -> Path | None:
    named = _NUMBERED.fullmatch(path.name)
    if named is None:
        return None
    for index in range(given.counts_from_one, min(int(named[2]), 2)):
        if (first := path.with_name(f"{named[1]}{index}{named[3]}")).exists():
            return first
    if given.counts_from_one and int(named[2]) > 1:
        raise InputError(
            f"{path} is a later file of one of EXP's snapshots, and the first, "
            f"{named[1]}1{named[3]}, is missing. Copy it."
        )
    return None


def _siblings(path: Path, files: int, counts_from_one: bool) -> list[Path]:
    named = _NUMBERED.fullmatch(path.name)
    if named is None:
        raise InputError(
            f"{path} is one of {files} files of a snapshot. Keep them together, under their names "
            "NAME.0, NAME.1, … or NAME.0.hdf5, NAME.1.hdf5, …"
        )

    def sibling(index: int) -> Path:
        return path.with_name(f"{named[1]}{index}{named[3]}")

    first = int(counts_from_one or (not sibling(0).exists() and sibling(files).exists()))
    if not first <= int(named[2]) < first + files:
        raise InputError(
            f"{path} is not among the {files} files that its snapshot has. It may be left over "
            "from an earlier run."
        )
    for index in range(first, first + files):
        if not sibling(index).exists():
            raise InputError(
                f"{path} is one of {files} files, and {sibling(index)} is missing. Copy it."
            )
    return [sibling(index) for index in range(first, first + files)]
