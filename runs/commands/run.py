"""halowake run."""

from typing import Annotated

import typer

from .shared import Output, Overwrite, Run, Settings, call_and_print


def run(
    run: Run,
    output: Output = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue from the checkpoint in DIR.")
    ] = False,
) -> None:
    """Run the N-body simulation, alone or under mpirun."""
    call_and_print(
        "simulate", run, output, settings=settings or [], overwrite=overwrite, resume=resume
    )
