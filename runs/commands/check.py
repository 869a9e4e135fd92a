"""halowake check."""

from pathlib import Path
from typing import Annotated

import typer

from .shared import Overwrite, Run, Settings, call_and_print


def check(
    run: Run,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Also write a summary and figures."),
    ] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Validate a run, and describe its equilibrium.

    It shows the rotation curve, Toomre Q, periods, an advised step and the memory needed.
    """
    call_and_print("check", run, output, settings=settings or [], overwrite=overwrite)
