"""The only module that touches mpi4py. Without an MPI launcher the world is one process."""

import math
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import Any, NoReturn, TypeVar

import numpy as np

from .errors import InputError, WriteError
from .launcher import Launcher, cannot_start, find_launcher, free_cores, launcher_rank, mismatch
from .numerics import Array

__all__ = [
    "SharedInputError",
    "SharedWriteError",
    "World",
    "free_cores",
    "launched_world",
    "launcher_rank",
]

T = TypeVar("T")
Key = TypeVar("Key")

_ROWS_PER_MESSAGE = 1 << 16
# A launcher that is told to abort drops the output that it has not yet passed on.
_SECONDS_FOR_LAST_WORDS = 0.2


class SharedInputError(InputError):
    """An InputError that every rank has raised, so that all of them can exit in good order."""


class SharedWriteError(WriteError):
    """A WriteError that every rank has raised."""


class World:
    """The ranks of a job, each with its relative share of the work. `World()` is one process."""

    def __init__(self, communicator: Any = None, shares: Sequence[float] | None = None) -> None:
        self._comm = communicator
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.shares = [1.0] * self.size if shares is None else [float(share) for share in shares]

    def with_shares(self, shares: Sequence[float]) -> "World":
        """The same ranks, with a relative share of the work for each."""
        return World(self._comm, shares)

    @contextmanager
    def group(self, number: int) -> Iterator["World"]:
        """The ranks that give the same number, in their order. Their messages meet no others."""
        if self.size == 1:
            yield self
            return
        communicator = self._comm.Split(number, self.rank)
        try:
            yield World(communicator)
        finally:
            communicator.Free()

    @property
    def is_root(self) -> bool:
        """Whether this is rank 0, which reads the input and owns the output folder."""
        return self.rank == 0

    def share(self, count: int) -> range:
        """This rank's part of `count` items."""
        return self._share_of(self.rank, count)

    def _share_of(self, rank: int, count: int) -> range:
        before, through, whole = (
            Fraction(sum(self.shares[:end])) for end in (rank, rank + 1, None)
        )
        return range(count * before // whole, count * through // whole)

    def sum_in_place(self, buffer: Array) -> None:
        """One Allreduce."""
        if self.size > 1:
            from mpi4py import MPI

            self._comm.Allreduce(MPI.IN_PLACE, buffer)

    def sum_each(self, tables: Sequence[dict[Key, Array]]) -> bool:
        """Put the ranks' sum in place of each array, with one Allreduce. Are all of them finite?"""
        if not (arrays := [array for table in tables for array in table.values()]):
            return True
        buffer, start = np.concatenate(arrays, axis=None), 0
        self.sum_in_place(buffer)
        for table in tables if self.size > 1 else ():
            for key, array in table.items():
                table[key] = buffer[start : start + array.size].reshape(array.shape)
                start += array.size
        return np.count_nonzero(np.isfinite(buffer)) == len(buffer)

    def from_every_rank(self, value: T) -> list[T]:
        """Every rank's value, in rank order, on every rank."""
        return self._comm.allgather(value) if self.size > 1 else [value]

    def at_root(self, value: T) -> list[T]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return (self._comm.gather(value) or []) if self.size > 1 else [value]

    def from_root(self, compute: Callable[[], T]) -> T:
        """Run `compute` on the root alone, and give every rank its result or its InputError."""
        if self.size == 1:
            return compute()
        result, problem = None, None
        if self.is_root:
            try:
                result = compute()
            except InputError as error:
                problem = str(error)
        self.all_arrive()
        received, problem = self._comm.bcast((result, problem))
        if problem is not None:
            raise SharedInputError(problem)
        return received

    def on_each_rank(self, task: Callable[[], T]) -> T:
        """This rank's result of `task`. Its InputError or WriteError on any is raised on all."""
        if self.size == 1:
            return task()
        problem: Exception | None = None
        try:
            result = task()
        except InputError as error:
            problem = SharedInputError(str(error))
        except WriteError as error:
            problem = SharedWriteError(str(error))
        self.all_arrive()
        if first := next(filter(None, self.from_every_rank(problem)), None):
            raise first
        return result

    def write_at_root(
        self,
        write: Callable[[], None],
        blocks: Iterable[object] = (),
        within: "World | None" = None,
    ) -> None:
        """The root calls `write`, which takes `blocks` made of `rows_at_root`; the others send.

        A WriteError is raised on every rank, or on all of the larger world that this is `within`.
        """

        def write_or_send() -> None:
            try:
                if self.is_root:
                    write()
            except WriteError:
                deque(blocks, 0)  # the others still wait to be heard
                raise
            deque(blocks, 0)

        (within or self).on_each_rank(write_or_send)

    def rows_at_root(self, rows: Array) -> Iterator[Array]:
        """On the root, every rank's rows in rank order, in pieces of bounded size.

        Every rank must exhaust the iterator; it yields nothing on the others.
        """
        counts = self.from_every_rank(len(rows))
        for rank, count in enumerate(counts):
            for start in range(0, count, _ROWS_PER_MESSAGE):
                piece = rows[start : start + _ROWS_PER_MESSAGE]
                if self.is_root:
                    if rank > 0:
                        length = min(_ROWS_PER_MESSAGE, count - start)
                        piece = np.empty((length, *rows.shape[1:]), rows.dtype)
                        self._comm.Recv(piece, source=rank)
                    yield piece
                elif rank == self.rank:
                    self._comm.Ssend(np.ascontiguousarray(piece), dest=0)

    def rows_from_root(
        self, wanted: range, like: Array, read: Callable[[int, int], Array]
    ) -> Array:
        """The rows that this rank wants, each shaped as those of `like`. Every rank must call it.

        The root gets them from `read(start, stop)`, and sends them in pieces of bounded size.
        """
        rows = np.empty((len(wanted), *like.shape[1:]), like.dtype)
        requests = self.from_every_rank(wanted)

        def serve() -> None:
            problem = None
            for rank, request in enumerate(requests):
                for start in request[::_ROWS_PER_MESSAGE]:
                    stop = min(start + _ROWS_PER_MESSAGE, request.stop)
                    piece = like[:0]  # after a failure, empty messages release the others
                    try:
                        piece = piece if problem else read(start, stop)
                    except InputError as error:
                        problem = error
                    if rank > 0:
                        self._comm.Ssend(np.ascontiguousarray(piece), dest=rank)
                    else:
                        rows[start - request.start :][: len(piece)] = piece
            if problem:
                raise problem

        def receive() -> None:
            for start in range(0, len(rows), _ROWS_PER_MESSAGE):
                self._comm.Recv(rows[start : start + _ROWS_PER_MESSAGE], source=0)

        self.on_each_rank(serve if self.is_root else receive)
        return rows

    def ranks_on_this_host(self) -> list[int]:
        """This rank and those that share its host's name."""
        hosts = self.from_every_rank(os.uname().nodename)
        return [rank for rank, host in enumerate(hosts) if host == hosts[self.rank]]

    def host_leaders_first(self, task: Callable[[], None]) -> None:
        """Run `task` on the root, then on one rank of each other host, then on the rest.

        Ranks that fill a cache at the same moment can corrupt it.
        """
        leads_host = self.ranks_on_this_host()[0] == self.rank
        turn = 0 if self.is_root else 1 if leads_host else 2
        for current in range(3):
            if current == turn:
                task()
            self.all_arrive()

    def all_arrive(self, patience: float = math.inf) -> bool:
        """Wait for every rank to call it. False if they have not within `patience` seconds.

        It sleeps: MPI's own waiting spins, and takes the core from a rank that works.
        """
        if self.size == 1:
            return True
        request, started = self._comm.Ibarrier(), time.monotonic()
        while not request.Test():
            if (waited := time.monotonic() - started) > patience:
                return False
            time.sleep(min(waited / 20, 0.01))
        return True

    def abort(self, status: int) -> NoReturn:
        """End every rank, since the others may be waiting for this one."""
        sys.stdout.flush()
        sys.stderr.flush()
        if self.size > 1:
            time.sleep(_SECONDS_FOR_LAST_WORDS)
            self._comm.Abort(status)
        sys.exit(status)


@cache
def launched_world() -> World:
    """All the ranks that mpirun or srun started. An uncaught exception on one then ends them."""
    launcher = find_launcher()
    if (launcher is None or launcher.size == 1) and "mpi4py.MPI" not in sys.modules:
        return World()
    world = _connect(launcher)
    if world.size > 1:
        usual = sys.excepthook

        def report_and_abort(*failure: Any) -> None:
            usual(*failure)
            world.abort(1)

        sys.excepthook = report_and_abort
    return world


def _connect(launcher: Launcher | None) -> World:
    expected = launcher.size or 1 if launcher else 1
    try:
        import mpi4py

        # MPI starts only once it is known to suit the launcher, since a mismatch can abort.
        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if expected == 1:
            return World()
        raise SharedInputError(
            f"{expected} ranks were launched, but no MPI library can be loaded. "
            f"Load your site's MPI, or install one with: pip install mpich\n{error}"
        ) from None
    library = MPI.Get_library_version()
    if launcher and launcher.size != 1 and not MPI.Is_initialized():
        if cannot_start(launcher, library):
            raise SharedInputError(mismatch(launcher, library))
        MPI.Init_thread()
    if not MPI.Is_initialized():
        return World()
    if launcher and expected > 1 and MPI.COMM_WORLD.Get_size() == 1:
        raise SharedInputError(mismatch(launcher, library))
    return World(MPI.COMM_WORLD)
