"""halowake report."""

from pathlib import Path
from typing import Annotated

import typer

from .shared import call_and_print


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output of any command.")],
    animate: Annotated[
        bool, typer.Option("--animate", help="Add an animation of the warp and the wake.")
    ] = False,
) -> None:
    """Make one self-contained HTML page of a result."""
    call_and_print("report", folder, animate=animate)
