"""halowake modes."""

from typing import Annotated

import typer

from .shared import Output, Overwrite, Run, Settings, call_and_print


def modes(
    run: Run,
    component: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Whose modes. Needed if there is a choice."),
    ] = None,
    l: Annotated[int | None, typer.Option("--l", metavar="L", help="A sphere's degree.")] = None,
    m: Annotated[int | None, typer.Option("--m", metavar="M", help="A disk's order.")] = None,
    bending: Annotated[
        bool, typer.Option("--bending", help="A disk's vertical modes, by default for m = 1.")
    ] = False,
    damped: Annotated[bool, typer.Option("--damped", help="Also seek damped modes.")] = False,
    output: Output = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the eigenmodes of a sphere or a disk."""
    which = {"component": component, "l": l, "m": m, "bending": bending, "damped": damped}
    call_and_print("modes", run, output, settings=settings or [], overwrite=overwrite, **which)
