"""When to write a checkpoint and when to stop, decided alike on every rank."""

import math
import os
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any

from ..support.mpi import World

# EX_TEMPFAIL of sysexits.h: not done, but worth trying again.
OUT_OF_TIME = 75
# That of Ctrl-C: the user has asked for it, so a batch script should not try again.
ASKED_TO_STOP = 130
# Short enough for a small run to be saved in the 0.25 s that Open MPI leaves after a signal.
_SECONDS_BETWEEN_POLLS = 0.05
_SAFETY_FACTOR = 3


class RunStoppedError(Exception):
    """The run has written a checkpoint and stopped before its end. Every rank raises it."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Checkpointing:
    """`deadline` is on the clock `time.monotonic`. A signal handler may add to `signals`."""

    every_seconds: float = math.inf
    deadline: float = math.inf
    signals: Sequence[int] = ()
    notes: Callable[[], dict[str, Any]] = dict


class Pacer:
    """The ranks confer only now and then, so that a step stays one exchange.

    A user stops the run by making `stop_file`, which no launcher can get in the way of.
    """

    def __init__(self, plan: Checkpointing, world: World, stop_file: Path) -> None:
        self._plan, self._world, self._stop_file = plan, world, stop_file
        self._stride, self._countdown = 1, 2  # every start makes a step, however little time it has
        self._polled = self._saved = monotonic()
        self._longest_save = self._longest_stride = 0.0
        self.stop: tuple[str, int] | None = None

    def checkpoint_due(self) -> bool:
        """Every rank must call it before each step. It also sets `stop`, to a cause and status."""
        self._countdown -= 1
        if self._countdown > 0:
            return False
        is_asked = self._world.is_root and os.path.isfile(self._stop_file)  # noqa: PTH113 (never raises)
        mine = self._plan.signals[:1], (*self._by_the_clock(), is_asked)
        opinions = self._world.from_every_rank(mine)
        self._stride, due, out_of_time, is_asked = opinions[0][1]
        self._countdown = self._stride
        if is_asked:
            self.stop = f"the file {self._stop_file}", ASKED_TO_STOP
        elif received := [number for numbers, _ in opinions for number in numbers]:
            self.stop = signal.Signals(received[0]).name, 128 + received[0]
        elif out_of_time:
            self.stop = "the wall-time limit", OUT_OF_TIME
        return due or self.stop is not None

    def _by_the_clock(self) -> tuple[int, bool, bool]:
        now = monotonic()
        taken, self._polled = max(now - self._polled, 1e-9), now
        self._longest_stride = max(self._longest_stride, taken)
        pause = min(_SECONDS_BETWEEN_POLLS, self._plan.every_seconds)
        stride = max(1, min(2 * self._stride, int(self._stride * pause / taken)))
        margin = _SAFETY_FACTOR * (self._longest_stride + self._longest_save)
        due = now - self._saved >= self._plan.every_seconds
        return stride, due, now + margin >= self._plan.deadline

    def saved(self, seconds_taken: float) -> None:
        """Note that a checkpoint has been written, which also answers a stop file."""
        if self.stop and self._world.is_root:
            self._stop_file.unlink(missing_ok=True)
        self._saved = monotonic()
        self._longest_save = max(self._longest_save, seconds_taken)
