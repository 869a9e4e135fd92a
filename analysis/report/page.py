"""One self-contained HTML page of an output folder."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...support import layout
from ...support.files import write_text
from .captions import caption
from .tables import details, headlines

FORMAT_VERSION = 1
_MOST_TABLES = 50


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
        headlines=headlines(summary),
        printed=summary.get("printed"),
        details=tables[:_MOST_TABLES],
        more_tables=max(len(tables) - _MOST_TABLES, 0),
        figures=figures,
        frames=[{"source": _data_address(f.image, "webp"), "label": f.label} for f in frames],
        settings=summary.get("run_file"),
    )
    # A folder's name need not be valid Unicode.
    write_text(folder / layout.REPORT, page.encode(errors="replace").decode())
    return folder / layout.REPORT


def _data_address(image: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"
