"""halowake init."""

import sys
from typing import Annotated

import typer


def init(
    name: Annotated[str | None, typer.Argument(help="The ready-made run to copy.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace NAME.toml.")] = False,
) -> None:
    """List the ready-made runs, or copy one here."""
    from ...support.errors import InputError
    from ...support.mpi import launcher_rank
    from ..ready_runs import init

    try:
        if launcher_rank() == 0:
            print(init(name, overwrite=overwrite))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
