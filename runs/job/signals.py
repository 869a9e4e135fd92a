"""Turn the signals that would end a run into requests for a checkpoint."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# A terminal and mpirun may each pass on the same Ctrl-C.
_ECHO_SECONDS = 1.0


@contextmanager
def deferring_signals(enabled: bool) -> Iterator[list[int]]:
    """Yields the list to which signals are added as they come. A second Ctrl-C acts at once."""
    received: list[int] = []
    interrupts: list[float] = []

    def note(number: int, frame: FrameType | None) -> None:
        received.append(number)
        if number == signal.SIGINT:
            interrupts.append(time.monotonic())
            if interrupts[-1] - interrupts[0] > _ECHO_SECONDS:
                raise KeyboardInterrupt

    wanted = [signal.SIGTERM, signal.SIGINT]
    # nohup ignores the first, and some MPI libraries use the second themselves.
    wanted += [n for n in (signal.SIGHUP, signal.SIGUSR1) if signal.getsignal(n) == signal.SIG_DFL]
    # A handler that Python did not install could not be put back.
    usable = [number for number in wanted if enabled and signal.getsignal(number) is not None]
    earlier = {number: signal.signal(number, note) for number in usable}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
