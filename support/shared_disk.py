"""Find out whether the ranks of a job see one and the same folder."""

from contextlib import suppress
from pathlib import Path
from secrets import token_hex

from .files import writing
from .mpi import World


def is_shared(folder: Path, world: World) -> bool:
    """Whether every rank can write to the root's `folder`. Every rank must call it.

    A folder of the same name proves nothing, since it may be another host's copy. So the root
    makes a file of a new name, and each rank must find it and leave one of its own beside it.
    """
    name = world.from_root(lambda: f".shared-{token_hex(8)}.partial")
    roots, mine = folder / name, folder / f"{name}-{world.rank}"

    def invite() -> None:
        with writing(folder):
            roots.touch()

    def answer() -> bool:
        with suppress(OSError):
            roots.stat()
            mine.touch()
            mine.unlink()
            return True
        return False

    world.write_at_root(invite)
    answers = world.from_every_rank(answer())
    if world.is_root:
        roots.unlink()
    return all(answers)
