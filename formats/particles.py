"""One rank's share of a component's particles."""

from dataclasses import dataclass

from ..basis.base import chunks
from ..support.numerics import Array


@dataclass
class Particles:
    """Particles number `first` to `first + len(self)` of `total`. They never change order.

    `masses` has the shape (N,), and `positions` and `velocities` (N, 3), all in model units.
    """

    masses: Array
    positions: Array
    velocities: Array
    first: int = 0
    total: int = 0

    def __post_init__(self) -> None:
        self.total = self.total or len(self)

    def __len__(self) -> int:
        return len(self.masses)

    def chunks(self) -> list[slice]:
        """Slices that cover the particles, each small enough for the processor's cache."""
        return chunks(len(self))
