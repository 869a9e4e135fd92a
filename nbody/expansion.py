"""A live component's coefficients, kept by level so that they are known between steps too."""

import numpy as np

from ..basis.base import Basis, Field
from ..support.numerics import Array
from .subsamples import smoothed


class Expansion:
    """`levels[k]` holds the coefficients of level k at the end of its current step.

    Within that step they run in a straight line from those at its start. `background` is what δf
    weights leave out. With `variances`, the field is smoothed.
    """

    def __init__(self, basis: Basis, background: Array | None, is_frozen: bool) -> None:
        self.basis, self._background, self._is_frozen = basis, background, is_frozen
        self.levels: dict[int, Array] = {}
        self.variances: Array | None = None
        self._earlier: dict[int, Array] = {}
        self._initial: Array | None = None
        self._field: Field | None = None

    def reset(self, levels: dict[int, Array]) -> None:
        """Take the coefficients of a new deposit of every level."""
        self.levels, self._earlier = levels, {}
        if self._is_frozen and self._initial is None:
            self._initial = self.coefficients()

    def advance(self, level: int, coefficients: Array) -> None:
        """A level has moved to the end of its next step."""
        self._earlier[level], self.levels[level] = self.levels[level], coefficients

    def coefficients(self, fraction: float = 0.0) -> Array:
        """At this fraction of the simulation's step, before the levels that start there move."""
        total = self._background if self._background is None else self._background.copy()
        for level, later in self.levels.items():
            phase = fraction * 2**level % 1
            part = later + (1 - phase) * (self._earlier[level] - later) if phase else later
            total = part.copy() if total is None else total + part
        return np.zeros(self.basis.shape) if total is None else total

    def field(self, fraction: float = 0.0) -> Field:
        """The field at this fraction of the simulation's step. It overwrites the last one."""
        if self._initial is not None and self._field is not None:
            return self._field
        coefficients = self.coefficients(fraction) if self._initial is None else self._initial
        if self.variances is not None:
            coefficients = smoothed(coefficients, self.variances)
        if self._field is None:
            self._field = self.basis.field(coefficients)
        else:
            self._field = self.basis.renewed(self._field, coefficients)
        return self._field

    def state(self) -> dict[str, Array]:
        """What a checkpoint needs."""
        entries = {"variances": self.variances, "initial": self._initial}
        state = {key: value for key, value in entries.items() if value is not None}
        return state | {"coefficients": np.array(list(self.levels.values()))}

    def restore(self, state: dict[str, Array], levels: list[int]) -> None:
        """The inverse of `state`, for these occupied levels."""
        self.variances, self._initial = state.get("variances"), state.get("initial")
        self.reset(dict(zip(levels, state["coefficients"], strict=True)))
