"""All that a simulation needs to go on exactly where it stopped."""

from dataclasses import dataclass
from typing import Any

from ..support.numerics import Array


@dataclass(frozen=True)
class State:
    """`shared` is the same on all ranks. `rows` has keys such as "halo/positions".

    From `Simulation.state`, the rows are this rank's, and are views that the next step changes.
    For a new Simulation they are those of all ranks, in anything that can be sliced.
    """

    shared: dict[str, Array]
    rows: dict[str, Any]


def under(prefix: str, entries: dict[str, Any]) -> dict[str, Any]:
    return {f"{prefix}/{key}": value for key, value in entries.items()}


def within(prefix: str, entries: dict[str, Any]) -> dict[str, Any]:
    """The inverse of `under`."""
    start = f"{prefix}/"
    return {key[len(start) :]: value for key, value in entries.items() if key.startswith(start)}
