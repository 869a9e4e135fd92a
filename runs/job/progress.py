"""A progress bar that suits both a terminal and a log file."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

from ...support.launcher import find_launcher

_BAR_WIDTH = 30
_LINES = 10
_LONGEST_SILENCE = 60.0


def output_console(**options: Any) -> Console:
    """Open MPI gives each rank a terminal even if its output goes to a log, so none is trusted."""
    is_hidden = find_launcher() is not None and os.environ.get("TTY_COMPATIBLE") != "1"
    return Console(force_terminal=False if is_hidden else None, **options)


@contextmanager
def progress_bar(
    label: str, total: int, visible: bool = True, first: int = 0
) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the amount done so far, of which `first` was done before."""
    console = output_console()
    if not visible or total == 0:
        yield lambda done: None
    elif console.is_terminal:
        columns = (*Progress.get_default_columns(), TimeElapsedColumn())
        with Progress(*columns, console=console, refresh_per_second=4) as bar:
            task = bar.add_task(label, total=total, completed=first)
            yield lambda done: bar.update(task, completed=done)
    else:
        yield _LineByLine(label, total, first)


class _LineByLine:
    def __init__(self, label: str, total: int, first: int) -> None:
        self._label, self._total, self._first = label, total, first
        self._started = self._printed = time.monotonic()
        self._stage = first * _LINES // total

    def __call__(self, done: int) -> None:
        now, stage = time.monotonic(), done * _LINES // self._total
        if stage == self._stage and now - self._printed < _LONGEST_SILENCE:
            return
        self._stage, self._printed = stage, now
        fraction = done / self._total
        bar = ("#" * round(_BAR_WIDTH * fraction)).ljust(_BAR_WIDTH, "-")
        pace = (now - self._started) / max(done - self._first, 1)
        left = timedelta(seconds=round(pace * (self._total - done)))
        print(f"{self._label} [{bar}] {fraction:4.0%}  {left} left", flush=True)
