"""Keep two jobs out of one folder, in a way that no crash can leave stuck.

The system's own lock ends with its process. But some network disks have no locks, or only
within each host. So the holder also rewrites the lock file now and then, and a job that finds
such a file without being able to trust the system watches it for a sign of life.
"""

import fcntl
import os
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from secrets import token_hex

from . import layout
from .errors import InputError, WriteError
from .files import writing

HEARTBEAT_SECONDS = 3.0
_BEATS_AWAITED = 5
# The ranks of a job that has just been killed take a moment to go.
_GRACE_SECONDS = 2.0
_GLANCES = 20
_LINE_BYTES = 400


class FolderLock:
    """Held from its making until `release`, or the end of the process."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / layout.LOCK
        self._host = os.uname().nodename
        self._name = f"process {os.getpid()} on {self._host};{token_hex(8)};"
        self._released, self._lost = threading.Event(), False
        self._descriptor, system_holds = self._open()
        try:
            self._claim(system_holds)
        except BaseException:
            os.close(self._descriptor)
            raise
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)
        self._heart.start()

    def _open(self) -> tuple[int, bool]:
        """The lock file, and whether the system has locked it for us."""
        deadline = time.monotonic() + _GRACE_SECONDS
        while True:
            with writing(self._path):
                descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                if time.monotonic() > deadline:
                    os.close(descriptor)
                    raise self._refusal() from None
            except OSError:
                return descriptor, False
            else:
                with suppress(FileNotFoundError):  # the last holder may just have removed it
                    if os.path.samestat(os.fstat(descriptor), self._path.stat()):
                        return descriptor, True
            os.close(descriptor)
            time.sleep(_GRACE_SECONDS / _GLANCES)

    def _claim(self, system_holds: bool) -> None:
        found = self._read()
        surely_dead = system_holds and f" on {self._host};" in found
        if found and not surely_dead:
            for _ in range(_GLANCES):
                time.sleep(_BEATS_AWAITED * HEARTBEAT_SECONDS / _GLANCES)
                if self._read() != found:
                    raise self._refusal()
        with writing(self._path):
            self._beat(0)
        if not system_holds or (found and not surely_dead):
            time.sleep(HEARTBEAT_SECONDS / 3)  # of two jobs that claim it together, the later wins
        if not self._read().startswith(self._name):
            raise self._refusal()

    def _read(self) -> str:
        # Opened afresh each time, since NFS promises fresh contents only then.
        try:
            with self._path.open("rb") as file:
                return file.read(_LINE_BYTES).decode(errors="replace").strip()
        except FileNotFoundError:
            return ""

    def _beat(self, number: int) -> None:
        os.pwrite(self._descriptor, f"{self._name}{number}".encode().ljust(_LINE_BYTES), 0)
        os.fsync(self._descriptor)

    def _keep_beating(self) -> None:
        for number in count(1):
            if self._released.wait(HEARTBEAT_SECONDS):
                return
            with suppress(OSError):
                if (found := self._read()) and not found.startswith(self._name):
                    self._lost = True
                    return
                self._beat(number)

    def _holder(self) -> str:
        name = self._read().partition(";")[0]
        return f" ({name})" if name and name.isprintable() else ""

    def _refusal(self) -> InputError:
        return InputError(
            f"{self._folder} is in use by another halowake job{self._holder()}. "
            "Wait for it, stop it, or choose another folder with -o."
        )

    def verify(self) -> None:
        """A job that was suspended shows no sign of life, and another may have taken its place."""
        if self._lost:
            raise WriteError(f"another halowake job{self._holder()} has taken over {self._folder}.")

    def release(self) -> None:
        """Unlock the folder. A second call does nothing."""
        if self._released.is_set():
            return
        self._released.set()
        if self._heart is not threading.current_thread():
            self._heart.join()
        with suppress(OSError):
            if self._read().startswith(self._name):
                self._path.unlink()
        with suppress(OSError):
            os.close(self._descriptor)
