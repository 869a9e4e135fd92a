"""One self-contained HTML page of an output folder."""

import base64
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...support import layout
from ...support.files import write_text
from ..scales import Scales
from .captions import caption
from .lines import lines
from .tables import details, headlines

FORMAT_VERSION = 1
_MOST_TABLES = 50
# A line with a gap in it is a row of a table, and must not be wrapped.
_TABLE_ROW = re.compile(r"\S {2,}\S|──")
# What the page keeps on one line: a number with its unit, and a verdict, which it also colors.
_UNBROKEN = re.compile(
    r"(\d[\d.,e+-]* (?:k?pc|[GM]yr|km/s(?:/kpc)?|M☉|GB)(?!\w)|\b(?:holds|fails|(?:dis)?agrees)\b)"
)


@dataclass(frozen=True)
class Frame:
    """A picture of an animation, as WebP, and its time in words."""

    image: bytes
    label: str


def figure_paths(folder: Path, summary: dict[str, Any]) -> list[Path]:
    """Only the names count, so a summary from elsewhere cannot draw other files into a page."""
    names = (Path(str(listed)) for listed in summary["figures"])
    return [folder / layout.FIGURES / name.name for name in names if name.suffix == ".png"]


def write_report(folder: Path, summary: dict[str, Any], frames: Sequence[Frame] = ()) -> Path:
    """Write the folder's page, with the `frames` of an animation if there are any."""
    paths = figure_paths(folder, summary)
    figures = [
        {
            "name": path.stem,
            "caption": caption(summary["command"], path.stem),
            "source": _data_address(path.read_bytes(), "png"),
        }
        for path in paths
        if path.is_file()
    ]
    missing = [f"{layout.FIGURES}/{path.name} is missing." for path in paths if not path.is_file()]
    tables = details(summary)
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html").render(
        format_version=FORMAT_VERSION,
        name=folder.resolve().name,
        summary=summary,
        warnings=[*summary["warnings"], *missing],
        units=_units(Scales.of_summary(summary)) if summary.get("units") else None,
        headlines=headlines(summary),
        printed=_printed(summary),
        details=tables[:_MOST_TABLES],
        more_tables=max(len(tables) - _MOST_TABLES, 0),
        figures=figures,
        frames=[{"source": _data_address(f.image, "webp"), "label": f.label} for f in frames],
        settings=summary.get("run_file"),
    )
    # A folder's name need not be valid Unicode.
    write_text(folder / layout.REPORT, page.encode(errors="replace").decode())
    return folder / layout.REPORT


def _printed(summary: dict[str, Any]) -> list[tuple[bool, list[str]]]:
    """The terminal's text in blocks: if each is a table, and its pieces, every second unbroken.

    A summary that lacks a part has none, and still has its other numbers.
    """
    rows = []
    with suppress(KeyError, TypeError, AttributeError, ValueError):
        rows = "\n".join(lines(summary)).strip("\n").splitlines()
    blocks = groupby(rows, lambda row: bool(_TABLE_ROW.search(row)))
    return [(is_table, _UNBROKEN.split("\n".join(block))) for is_table, block in blocks]


def _units(scales: Scales) -> str:
    sizes = (scales.length, scales.mass, scales.time, scales.speed)
    return ", ".join(scale.text(1).replace(" ", "\N{NO-BREAK SPACE}") for scale in sizes)


def _data_address(image: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"
