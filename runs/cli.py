"""The command line."""

import gc
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from .commands.check import check
from .commands.compare import compare
from .commands.convert import convert
from .commands.ics import ics
from .commands.init import init
from .commands.linear import linear
from .commands.modes import modes
from .commands.noise import noise
from .commands.paper import paper
from .commands.report import report
from .commands.run import run

app = typer.Typer(
    help="How a dark halo, a stellar disk and a satellite galaxy disturb each other.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"halowake {version('halowake')}")
        raise typer.Exit


@app.callback()
def options(
    show_version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


for command in (init, check, ics, run, linear, modes, compare, noise, paper, report, convert):
    app.command()(command)


def main() -> None:
    gc.set_threshold(100_000)  # collecting while the libraries load takes time and frees nothing
    for stream in (sys.stdout, sys.stderr):
        # Batch systems often run in an ASCII locale, where a Greek letter must not end a job.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="halowake")
    finally:
        gc.freeze()  # or Python spends most of a second on collecting before it exits
