"""The files of a study's members, and a case's members side by side (see docs/guides/noise.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...support.errors import InputError
from ...support.files import replacing
from ...support.hdf5 import attributes, create_hdf5, load, open_hdf5, set_attributes, store
from ...support.numerics import Array

FORMAT_VERSION = 1
_KIND = "noise member"


@dataclass(frozen=True)
class Member:
    """`run` is the text of a run file that repeats it, and `records` are keyed by their paths."""

    seed: int
    run: str
    warnings: list[str]
    records: dict[str, Array]


def write_member(path: Path, member: Member) -> None:
    with replacing(path) as scratch, create_hdf5(scratch, _KIND, FORMAT_VERSION) as file:
        notes = "\n".join(member.warnings)
        set_attributes(file, {"seed": member.seed, "run_file": member.run, "warnings": notes})
        store(file, member.records)


def read_member(path: Path | str) -> Member:
    with open_hdf5(Path(path), _KIND, FORMAT_VERSION) as file:
        found = attributes(file)
        return Member(
            int(found["seed"]), found["run_file"], found["warnings"].splitlines(), load(file)
        )


def is_readable(path: Path) -> bool:
    try:
        return "time" in read_member(path).records
    except InputError:
        return False


class Ensemble:
    """Members that differ in their seeds. Averages over time take the records in `window`."""

    def __init__(self, members: Sequence[Member], settle: float = 0.0) -> None:
        self._members, self.times = members, members[0].records["time"]
        last = len(self.times) - 1
        self.window = slice(min(round(settle * last), last - 3), None)

    def __len__(self) -> int:
        return len(self._members)

    def has(self, name: str, kind: str) -> bool:
        return f"components/{name}/{kind}" in self._members[0].records

    def get(self, name: str, kind: str) -> Array:
        """A component's records, with the shape (seeds, times, ...)."""
        return np.array([one.records[f"components/{name}/{kind}"] for one in self._members])
