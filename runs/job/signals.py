"""Turn the signals that would end a run into requests for a checkpoint."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

from ...support import layout
from ...support.launcher import find_launcher

# A terminal and mpirun may each pass on the same Ctrl-C.
_ECHO_SECONDS = 1.0


@contextmanager
def deferring_signals(enabled: bool) -> Iterator[list[int]]:
    """Yields the list to which signals are added as they come. A second Ctrl-C acts at once."""
    received: list[int] = []
    interrupts: list[float] = []

    def note(number: int, frame: FrameType | None) -> None:
        received.append(number)
        if received == [signal.SIGTERM]:
            _speak_past_open_mpi()
        if number == signal.SIGINT:
            interrupts.append(time.monotonic())
            if interrupts[-1] - interrupts[0] > _ECHO_SECONDS:
                raise KeyboardInterrupt

    wanted = [signal.SIGTERM, signal.SIGINT]
    # nohup ignores the first, and some MPI libraries use the others themselves.
    optional = signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2
    wanted += [number for number in optional if signal.getsignal(number) == signal.SIG_DFL]
    # A handler that Python did not install could not be put back.
    usable = [number for number in wanted if enabled and signal.getsignal(number) is not None]
    earlier = {number: signal.signal(number, note) for number in usable}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _speak_past_open_mpi() -> None:
    """Its mpirun passes on nothing that ranks print after Ctrl-C, so write where it writes."""
    launcher = find_launcher()
    if launcher and launcher.kind == "Open MPI" and launcher.rank == 0:
        with suppress(OSError), Path(f"/proc/{os.getppid()}/fd/2").open("a") as stream:
            stream.write(
                "\nStopping. Open MPI kills the ranks 0.25 s after Ctrl-C or a SIGTERM to mpirun, "
                "which may be too soon for a new checkpoint. Add --resume to continue from the "
                "last one that was finished. To be sure of a checkpoint next time, stop the run "
                f"by making a file named '{layout.STOP}' in its output folder.\n"
            )
