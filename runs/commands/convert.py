"""The options of halowake convert."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .shared import call_and_print


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _number(text: str | None) -> float | str | None:
    """Text with a unit stays text."""
    try:
        return float(text or "")
    except ValueError:
        return text


def convert(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="IN OUT; several snapshots make one series."),
    ],
    to: Annotated[
        str | None,
        _option(
            "FORMAT",
            "gadget, text, coefficients or exp. Default: particles become gadget if OUT ends in "
            ".hdf5 or .h5, else EXP's text; EXP's coefficients become ours, and ours EXP's.",
        ),
    ] = None,
    type: Annotated[
        list[str] | None, _option("NAME", "A particle type or a component to take. Default: all.")
    ] = None,
    length_kpc: Annotated[float | None, _option("X", "The input's unit of length.")] = None,
    mass_msun: Annotated[float | None, _option("X", "Its unit of mass.")] = None,
    velocity_kms: Annotated[
        float | None, _option("X", "Its unit of velocity. With all three, OUT has G = 1.")
    ] = None,
    length_scale: Annotated[float, _option("X", "A factor on the positions.")] = 1.0,
    mass_scale: Annotated[float, _option("X", "A factor on the masses.")] = 1.0,
    velocity_scale: Annotated[float, _option("X", "A factor on the velocities.")] = 1.0,
    around: Annotated[
        tuple[str, str, str] | None, _option("X Y Z", "The middle of a sphere to cut out.")
    ] = None,
    radius: Annotated[
        str | None, _option("R", "Its radius, in the input's units or as '200 kpc'.")
    ] = None,
    recenter: Annotated[
        bool, typer.Option("--recenter", help="Put the center at rest at the origin.")
    ] = False,
    align: Annotated[bool, typer.Option("--align", help="Turn the disk into z = 0.")] = False,
    frame_type: Annotated[
        str | None, _option("NAME", "The type that defines the center and the plane.")
    ] = None,
    comoving: Annotated[
        bool, typer.Option(help="Make a cosmological snapshot's values physical.")
    ] = True,
    basis: Annotated[
        list[str] | None,
        _option("KEY=VALUE", "A key of the basis, as in a run file. Default: fitted."),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Expand each snapshot about its own center.")
    ] = False,
    interval: Annotated[
        str | None, _option("T", "The time between snapshots, in place of their own times.")
    ] = None,
    model: Annotated[
        Path | None,
        _option("TABLE", "The model table, or pyEXP's YAML file, that defines EXP's basis."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
) -> None:
    """Convert files of particles, coefficients or a model.

    An input is recognized by its content. Snapshots can also be expanded into coefficients.
    """
    *inputs, output = files
    flags = {key: value for key, value in context.params.items() if key != "files"}
    flags |= {"radius": _number(radius), "interval": _number(interval)}
    flags["around"] = [_number(value) for value in around] if around else None
    call_and_print("convert", inputs, output, **flags)
