"""A study's members, their files, and the members of one case side by side."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..basis.series import SeriesFile
from ..support.errors import HalowakeWarning, warn
from ..support.files import replacing
from ..support.hdf5 import attributes, create_hdf5, load, open_hdf5, set_attributes, store
from ..support.numerics import Array
from .warp import Warp, recorded_warp
from .watch import watch_series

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
    """As one HDF5 file, which appears whole or not at all."""
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as scratch, create_hdf5(scratch, _KIND, FORMAT_VERSION) as file:
        notes = "\n".join(member.warnings)
        set_attributes(file, {"seed": member.seed, "run_file": member.run, "warnings": notes})
        store(file, member.records)


def read_member(path: Path | str) -> Member:
    """Read one of the files in the folder `members` of a noise study."""
    with open_hdf5(Path(path), _KIND, FORMAT_VERSION) as file:
        found = attributes(file)
        return Member(
            int(found["seed"]), found["run_file"], found["warnings"].splitlines(), load(file)
        )


def member_of(stored: SeriesFile, seed: int, run: str) -> Member:
    """A finished simulation as a member, with the warnings that its series calls for."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HalowakeWarning)
        watch_series(stored)
    notes = [str(item.message) for item in caught if item.category is HalowakeWarning]
    return Member(seed, run, notes, {"time": stored.times, **stored.records})


class Ensemble:
    """Members that differ in their seeds. Averages over time take the records in `window`."""

    def __init__(self, members: Sequence[Member], settle: float = 0.0) -> None:
        self._members, self.times = members, members[0].records["time"]
        self.seeds, last = [member.seed for member in members], len(self.times) - 1
        self.window = slice(min(round(settle * last), last - 3), None)

    def has(self, name: str, kind: str) -> bool:
        """Whether every member has these records of the component."""
        return all(f"components/{name}/{kind}" in one.records for one in self._members)

    def get(self, name: str, kind: str) -> Array:
        """A component's records, with the shape (seeds, times, ...)."""
        return np.array([one.records[f"components/{name}/{kind}"] for one in self._members])

    def center_of_mass(self, name: str) -> Array:
        """Of a simulation's component, with the shape (seeds, times, 3)."""
        keys = [f"diagnostics/{name}.center_of_mass_{axis}" for axis in "xyz"]
        return np.array([np.column_stack([m.records[key] for key in keys]) for m in self._members])

    def warps(self, name: str) -> list[Warp]:
        """A disk's warp in each member, or none at all if any has too few particles."""
        found = [w for one in self._members if (w := recorded_warp(self.times, one.records, name))]
        return found if len(found) == len(self.seeds) else []

    def pass_on_warnings(self, label: str) -> None:
        """Those of the member with the most stand for the rest, which differ mainly in figures."""
        worst = max(self._members, key=lambda member: len(member.warnings))
        count = sum(bool(member.warnings) for member in self._members)
        for text in worst.warnings:
            warn(f"{label}, seed {worst.seed} ({count} warn in all): {text}")
