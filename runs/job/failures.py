"""How a job's warnings and failures reach the user, once, from any number of ranks."""

import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

from threadpoolctl import threadpool_limits

from ...nbody.simulation import NonFiniteError
from ...nbody.stopping import RunStoppedError
from ...support.errors import HalowakeWarning, InputError
from ...support.files import PROGRAM_VERSION, program_digest
from ...support.launcher import find_launcher
from ...support.mpi import SharedInputError, SharedWriteError, World, launched_world

BAD_INPUT, FAILURE, INTERRUPTED = 2, 1, 130

# Every rank raises these, but the root may first have long files to close.
_SHARED = (SharedInputError, SharedWriteError, NonFiniteError, RunStoppedError)
_SECONDS_TO_TIDY_UP, _SECONDS_TO_FAIL_TOO, _SECONDS_FOR_RANK_0 = 900.0, 2.0, 10.0
_is_guarded = ContextVar("is_guarded", default=False)


@contextmanager
def collecting(caught: list[str], show: Callable[[str], None] | None = None) -> Iterator[None]:
    """Add each new warning of ours to `caught`, and show it, by default in Python's usual way."""

    def handle(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        ours = category is HalowakeWarning
        if ours and str(message) in caught:
            return
        if ours and show is not None:
            show(str(message))
        else:
            usual(message, category, *more, **named)
        if ours and str(message) not in caught:  # an enclosing job may share the list
            caught.append(str(message))

    # The matrices are small, and idle BLAS threads spin on the cores of other ranks.
    with warnings.catch_warnings(), threadpool_limits(1):
        usual, warnings.showwarning = warnings.showwarning, handle
        warnings.simplefilter("always", HalowakeWarning)
        yield


@contextmanager
def failing_together(world: World | None = None) -> Iterator[World]:
    """Yields `world`, by default all launched ranks, which must all enter the block.

    An exception that every rank raises passes through, and a script may catch it. One that only
    some raise is printed and ends the job, since the others would wait for those ranks forever.
    Blocks may be nested.
    """
    with _guarded(world or launched_world(), _with_traceback) as guarded:
        yield guarded


@contextmanager
def _guarded(world: World, describe: Callable[[BaseException], str]) -> Iterator[World]:
    if world.size == 1 or _is_guarded.get():
        yield world
        return
    with world.group(0) as failed:  # so that their meeting cannot be taken for other work
        entered = _is_guarded.set(True)
        try:
            _require_same_program(world)
            yield world
        except BaseException as error:
            patience = _SECONDS_TO_TIDY_UP if isinstance(error, _SHARED) else _SECONDS_TO_FAIL_TOO
            if isinstance(error, KeyboardInterrupt):
                _tell("interrupted" * world.is_root)
            elif failed.all_arrive(patience):
                raise
            else:
                _tell(f"{describe(error)}\n(on rank {world.rank} of {world.size}; the job ends)")
            world.abort(_status(error))
        finally:
            _is_guarded.reset(entered)


def _require_same_program(world: World) -> None:
    """Each host reads its own install, and two that differ would add up unlike numbers."""
    mine = f"{PROGRAM_VERSION} (source {program_digest()})", os.uname().nodename
    (first, first_host), *others = world.from_every_rank(mine)
    for program, host in others:
        if program != first:
            raise SharedInputError(
                f"the ranks run different programs: halowake {first} on {first_host}, and "
                f"{program} on {host}. Install the same on every host."
            )


def as_command(task: Callable[[World, list[str]], object]) -> None:
    """Do `task`, and turn whatever goes wrong into one message and an exit status for all ranks."""
    caught: list[str] = []

    def show(message: str) -> None:
        _tell(f"warning: {message}" * world.is_root)

    try:
        world = launched_world()
    except SharedInputError as error:
        _refuse_launch(error)
    try:
        with _guarded(world, _for_users), collecting(caught, show):
            task(world, caught)
            world.all_arrive()
    except (Exception, KeyboardInterrupt) as error:
        told = set()  # the root comes first, and only its copy of an error carries advice
        for cause, message in world.at_root((str(error), _for_users(error))):
            _tell(message * (cause not in told))
            told.add(cause)
        sys.exit(_status(error))


def _refuse_launch(error: InputError) -> NoReturn:
    launcher = find_launcher()
    if launcher is None or launcher.rank == 0:
        _tell(_for_users(error))
    elif launcher.kind == "Open MPI":  # it ends all ranks with the first, which must be rank 0
        time.sleep(_SECONDS_FOR_RANK_0)
    sys.exit(BAD_INPUT)


def _tell(message: str) -> None:
    if message:
        print(message, file=sys.stderr, flush=True)


def _with_traceback(error: BaseException) -> str:
    return "".join(traceback.format_exception(error)).rstrip()


def _for_users(error: BaseException) -> str:
    text = "\n".join([str(error), *getattr(error, "__notes__", [])])
    if isinstance(error, RunStoppedError):
        return text
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, MemoryError):
        return f"error: out of memory. {text}".rstrip()
    if isinstance(error, InputError | OSError | NonFiniteError):
        return f"error: {text}"
    return _with_traceback(error)


def _status(error: BaseException) -> int:
    if isinstance(error, RunStoppedError):
        return error.status
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED
    return BAD_INPUT if isinstance(error, InputError) else FAILURE
