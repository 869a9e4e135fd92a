"""halowake paper."""

from pathlib import Path
from typing import Annotated

import typer

from .shared import Overwrite, Settings, call_and_print


def paper(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Output folder.")
    ] = Path("paper"),
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Redraw the figures of Weinberg (1998), and test its claims."""
    call_and_print("paper", output, settings=settings or [], overwrite=overwrite)
