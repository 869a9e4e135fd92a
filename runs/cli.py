"""The command line. Commands import their work when called, so that --help is instant."""

import gc
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from .commands.convert import convert

app = typer.Typer(
    help="How a dark halo, a stellar disk and a satellite galaxy disturb each other.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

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


@app.command()
def init(
    name: Annotated[str | None, typer.Argument(help="The ready-made run to copy.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace NAME.toml.")] = False,
) -> None:
    """List the ready-made runs, or copy one here."""
    from .commands.init import init

    sys.exit(init(name, overwrite))


@app.command()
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
    from .job.job import execute
    from .tasks.check import check

    execute("check", run, settings or [], lambda job: check(job, output, overwrite))


@app.command()
def ics(
    run: Run, output: Output = None, settings: Settings = None, overwrite: Overwrite = False
) -> None:
    """Write initial conditions."""
    from .job.job import execute
    from .linear_keys import for_particles
    from .tasks.simulate import ics

    execute("ics", run, settings or [], lambda job: ics(for_particles(job), output, overwrite))


@app.command()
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
    from .job.job import execute
    from .linear_keys import for_particles
    from .tasks.simulate import simulate

    execute(
        "run",
        run,
        settings or [],
        lambda job: simulate(for_particles(job), output, overwrite, resume),
    )


@app.command()
def linear(
    run: Run, output: Output = None, settings: Settings = None, overwrite: Overwrite = False
) -> None:
    """Find the linear response to the satellite.

    That is the wakes of the spheres, the disk's distortion in its plane, and its warp.
    """
    from .job.job import execute
    from .tasks.solve import respond

    execute("linear", run, settings or [], lambda job: respond(job, output, overwrite))


@app.command()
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
    from .job.job import execute
    from .tasks.modes import Request, find_modes

    request = Request(component, l, m, bending, damped)
    execute("modes", run, settings or [], lambda job: find_modes(job, request, output, overwrite))


@app.command()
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
    from .job.job import execute
    from .studies.compare import compare

    execute(
        "compare",
        run,
        settings or [],
        lambda job: compare(job, simulated or [], predicted, output, overwrite),
    )


@app.command()
def noise(
    run: Run, output: Output = None, settings: Settings = None, overwrite: Overwrite = False
) -> None:
    """Measure particle noise in an ensemble, and predict it."""
    from .job.job import execute
    from .studies.noise import study

    execute("noise", run, settings or [], lambda job: study(job, output, overwrite))


@app.command()
def paper(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Output folder.")
    ] = Path("paper"),
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Redraw the figures of Weinberg (1998), and test its claims."""
    from .job.job import execute
    from .studies.paper import redraw

    execute("paper", "standard-warp", settings or [], lambda job: redraw(job, output, overwrite))


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output of any command.")],
    animate: Annotated[
        bool, typer.Option("--animate", help="Add an animation of the warp and the wake.")
    ] = False,
) -> None:
    """Make one self-contained HTML page of a result."""
    from .tasks.report import report

    report(folder, animate)


app.command()(convert)


def main() -> None:
    gc.set_threshold(100_000)  # collecting while the libraries load takes time and frees nothing
    for stream in (sys.stdout, sys.stderr):
        # Batch systems often run in an ASCII locale, where a Greek letter must not end a job.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    app(prog_name="halowake")
