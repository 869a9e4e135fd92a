"""How a simulation divides its steps and its work."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..support.errors import InputError, require_positive

MOST_LEVELS = 20


@dataclass(frozen=True)
class Options:
    """The fields mean what the run-file keys of the same names do.

    A particle may halve its step `levels` times, until a circular orbit at its pericenter would
    turn by at most `angle` degrees in one. `shares` are the ranks' relative numbers of particles.
    With the `precision` "mixed", the fields are summed in single precision, while positions,
    velocities and totals stay in double. With "double", everything is in double precision.
    """

    levels: int = 0
    angle: float = 4.0
    threads: int = 1
    shares: Sequence[float] | Literal["measure"] | None = None
    precision: Literal["mixed", "double"] = "mixed"

    def __post_init__(self) -> None:
        require_positive(angle=self.angle, threads=self.threads)
        if not 0 <= self.levels <= MOST_LEVELS:
            raise InputError(f"levels must be from 0 to {MOST_LEVELS}, not {self.levels}.")
        if self.precision not in ("mixed", "double"):
            raise InputError(f'precision must be "mixed" or "double", not {self.precision!r}.')
