"""When the steps end, and at which of them output is due."""

import math
from dataclasses import dataclass

from ..support.errors import require_positive


@dataclass(frozen=True)
class Schedule:
    """Steps of equal length, but for a shorter last one if `end` needs it.

    Output comes at the step nearest to each multiple of its interval, and at the first and last.
    """

    step: float
    end: float
    snapshot_every: float | None = None
    coefficients_every: float | None = None

    def __post_init__(self) -> None:
        require_positive(
            step=self.step,
            end=self.end or None,
            snapshot_every=self.snapshot_every,
            coefficients_every=self.coefficients_every,
        )

    @property
    def steps(self) -> int:
        """How many there are, with a shorter last one."""
        return math.ceil(self.end / self.step * (1 - 1e-12))

    @property
    def whole_steps(self) -> int:
        """How many have the full length."""
        return self.steps - (self.steps > 0 and self.duration(self.steps - 1) != self.step)

    def is_after(self, time: float, other: float) -> bool:
        """By more than round-off. A negative `other` comes before all times."""
        return other < 0 or time - other > 1e-14 * other

    def time(self, index: int) -> float:
        """The time after so many steps, in model units."""
        return self.end if index == self.steps else index * self.step

    def duration(self, index: int) -> float:
        """The length of the step that begins at `time(index)`."""
        rest = self.end - index * self.step
        return self.step if rest > self.step * (1 - 1e-6) else rest

    def snapshot_due(self, index: int) -> bool:
        """Whether a snapshot is written after so many steps."""
        return self._due(index, self.snapshot_every)

    def record_due(self, index: int) -> bool:
        """Whether coefficients and diagnostics are recorded after so many steps."""
        return self._due(index, self.coefficients_every) or self.snapshot_due(index)

    def _due(self, index: int, interval: float | None) -> bool:
        if index in (0, self.steps):
            return True
        if interval is None:
            return False
        # The small offset settles ties, which round-off would otherwise decide either way.
        before, after = (
            math.floor((index + shift) * self.step / interval) for shift in (-0.499, 0.501)
        )
        return after > before
