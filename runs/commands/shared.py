"""The options that several commands have, and the one way in which each does its work."""

from pathlib import Path
from typing import Annotated, Any

import typer

Run = Annotated[
    str, typer.Argument(metavar="RUN", help="A run file, or the name of a ready-made run.")
]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="DIR", help="Output folder. Default: RUN-COMMAND."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the run file, such as time.end=10. An empty value removes the key.",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]


def call_and_print(function: str, *args: Any, **kwargs: Any) -> None:
    """Call this function of halowake. It is imported only now, so that --help is instant."""
    from .. import api
    from ..job.failures import as_command
    from ..job.job import IS_COMMAND

    def task(world: Any, *_: Any) -> None:
        result = getattr(api, function)(*args, **kwargs)
        if world.is_root:
            print(result, flush=True)

    earlier = IS_COMMAND.set(True)
    try:
        as_command(task)
    finally:
        IS_COMMAND.reset(earlier)
