"""A progress bar that suits both a terminal and a log file."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

_BAR_WIDTH = 30
_LINES = 10
_LONGEST_SILENCE = 60.0


@contextmanager
def progress_bar(
    label: str, total: int, visible: bool = True, first: int = 0
) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the amount done so far, of which `first` was done before."""
    console = Console()
    if not visible or total == 0:
        yield lambda done: None
    elif console.is_terminal:
        columns = (*Progress.get_default_columns(), TimeElapsedColumn())
        with Progress(*columns, console=console, refresh_per_second=4) as bar:
            task = bar.add_task(label, total=total, completed=first)
            yield lambda done: bar.update(task, completed=done)
    else:
        # mpirun hides the terminal behind a pipe, so this is also what its users see.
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
