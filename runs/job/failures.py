"""How a job's warnings and failures reach the user, once, from any number of ranks."""

import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from threadpoolctl import threadpool_limits

from ...nbody.simulation import NonFiniteError
from ...nbody.stopping import RunStoppedError
from ...support.errors import HalowakeWarning, InputError
from ...support.mpi import SharedInputError, World, launched_world, launcher_rank

BAD_INPUT, FAILURE, INTERRUPTED = 2, 1, 130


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


def as_command(task: Callable[[World, list[str]], object]) -> None:
    """Do `task`, and turn whatever goes wrong into one message and an exit status for all ranks."""
    world = World()
    caught: list[str] = []

    def show(message: str) -> None:
        if world.is_root:
            print(f"warning: {message}", file=sys.stderr, flush=True)

    def leave_together(message: str, status: int) -> NoReturn:
        if launcher_rank() == 0:
            print(message, file=sys.stderr, flush=True)
        sys.exit(status)

    try:
        world = launched_world()
        with collecting(caught, show):
            task(world, caught)
    except RunStoppedError as stop:
        leave_together(_explained(stop), stop.status)
    except (SharedInputError, NonFiniteError) as error:
        status = BAD_INPUT if isinstance(error, InputError) else FAILURE
        leave_together(f"error: {_explained(error)}", status)
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {_explained(error) or 'out of memory'}", file=sys.stderr)
        world.abort(BAD_INPUT if isinstance(error, InputError) else FAILURE)
    except KeyboardInterrupt:
        if world.is_root:
            print("interrupted", file=sys.stderr)
        world.abort(INTERRUPTED)
    except Exception:
        traceback.print_exc()
        world.abort(FAILURE)


def _explained(error: BaseException) -> str:
    return "\n".join([str(error), *getattr(error, "__notes__", [])])
