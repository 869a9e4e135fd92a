"""halowake compare."""

from pathlib import Path
from typing import Annotated

import typer

from .shared import Output, Overwrite, Run, Settings, call_and_print


def compare(
    run: Run,
    simulated: Annotated[
        list[Path] | None,
        typer.Option("--nbody", metavar="DIR", help="Use this finished simulation; repeatable."),
    ] = None,
    predicted: Annotated[
        Path | None, typer.Option("--linear", metavar="DIR", help="Use this linear result.")
    ] = None,
    output: Output = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Run both engines, and compare them with error bars."""
    finished = {"simulated": simulated or [], "predicted": predicted}
    call_and_print("compare", run, output, settings=settings or [], overwrite=overwrite, **finished)
