"""The one buffer that the ranks add up in a step."""

import numpy as np

from ..support.mpi import World
from ..support.numerics import Array

Key = tuple[str, str]


class Ledger:
    """Named sums in one array. The `occasional` ones come last, and travel only when asked for."""

    def __init__(
        self, every_step: dict[Key, tuple[int, ...]], occasional: dict[Key, tuple[int, ...]]
    ) -> None:
        shapes = every_step | occasional
        ends = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in shapes.values())])
        self._buffer = np.zeros(ends[-1])
        self._every_step = int(ends[len(every_step)])
        self._entries = {
            key: self._buffer[start:end].reshape(shape)
            for (key, shape), start, end in zip(shapes.items(), ends, ends[1:], strict=False)
        }

    def __getitem__(self, key: Key) -> Array:
        return self._entries[key]

    def __contains__(self, key: Key) -> bool:
        return key in self._entries

    def clear(self) -> None:
        self._buffer[:] = 0

    def add_up(self, world: World, everything: bool) -> bool:
        """Sum over the ranks, and tell whether all sums are finite."""
        used = self._buffer if everything else self._buffer[: self._every_step]
        if len(used):
            world.sum_in_place(used)
        return bool(np.isfinite(used).all())
