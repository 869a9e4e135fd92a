"""The only module that touches mpi4py. Without an MPI launcher the world is one process."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NoReturn, TypeVar

import numpy as np

from .errors import InputError
from .numerics import Array

T = TypeVar("T")
Key = TypeVar("Key")

_LAUNCHER_SIZES = (
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_LAUNCHER_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
_ROWS_PER_MESSAGE = 1 << 16


class SharedInputError(InputError):
    """An InputError that every rank has raised, so that all of them can exit in good order."""


class World:
    """The ranks of a job, each with its relative share of the work. `World()` is one process."""

    def __init__(self, communicator: Any = None, shares: Sequence[float] | None = None) -> None:
        self._comm = communicator
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.shares = [1.0] * self.size if shares is None else [float(share) for share in shares]

    def with_shares(self, shares: Sequence[float]) -> "World":
        return World(self._comm, shares)

    @property
    def is_root(self) -> bool:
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

    def sum_each(self, arrays: dict[Key, Array]) -> tuple[dict[Key, Array], bool]:
        """The sums over the ranks, from one Allreduce, and whether all of them are finite."""
        if not arrays:
            return {}, True
        buffer = np.concatenate([array.ravel() for array in arrays.values()])
        self.sum_in_place(buffer)
        sums, start = {}, 0
        for key, array in arrays.items():
            sums[key] = buffer[start : start + array.size].reshape(array.shape)
            start += array.size
        return sums, bool(np.isfinite(buffer).all())

    def from_every_rank(self, value: T) -> list[T]:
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
        self._rest_until_all_arrive()
        received, problem = self._comm.bcast((result, problem))
        if problem is not None:
            raise SharedInputError(problem)
        return received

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

    def ranks_on_this_host(self) -> list[int]:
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
            if self.size > 1:
                self._rest_until_all_arrive()

    def _rest_until_all_arrive(self) -> None:
        """MPI's own waiting spins, and on a busy host takes the core from the rank that works."""
        request, started = self._comm.Ibarrier(), time.monotonic()
        while not request.Test():
            time.sleep(min((time.monotonic() - started) / 20, 0.01))

    def abort(self, status: int) -> NoReturn:
        """End every rank, since the others may be waiting for this one."""
        sys.stdout.flush()
        sys.stderr.flush()
        if self.size > 1:
            self._comm.Abort(status)
        sys.exit(status)


def launcher_rank() -> int:
    """This process's rank according to mpirun or srun, known even if MPI does not start."""
    return _first_set(_LAUNCHER_RANKS, 0)


def free_cores() -> int:
    """The threads that a process may use unasked: one under an MPI launcher, else every core."""
    if any(name in os.environ for name in (*_LAUNCHER_SIZES, "PMIX_RANK")):
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _first_set(variables: tuple[str, ...], default: int) -> int:
    values = (os.environ.get(name, "") for name in variables)
    return next((int(value) for value in values if value.isdigit()), default)


@cache
def launched_world() -> World:
    """All the ranks that mpirun or srun started."""
    expected = _first_set(_LAUNCHER_SIZES, 1)
    if expected == 1 and "PMIX_RANK" not in os.environ and "mpi4py.MPI" not in sys.modules:
        return World()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        if expected == 1:
            return World()
        raise SharedInputError(
            f"{expected} ranks were launched, but no MPI library can be loaded. "
            "Load your site's MPI, or install one with: pip install mpich"
        ) from None
    found = MPI.COMM_WORLD.Get_size()
    if expected > 1 and found == 1:
        library = " ".join(MPI.Get_library_version().splitlines()[0].split())
        raise SharedInputError(
            f"{expected} ranks were launched, but each sees itself alone: this mpirun does not "
            f"belong to the MPI library in use ({library}). Launch with that library's mpirun."
        )
    return World(MPI.COMM_WORLD)
