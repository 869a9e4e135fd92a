"""The result of any command as text, for the terminal, a notebook and the HTML page alike."""

from collections.abc import Callable, Iterable
from typing import Any

from . import (
    check_lines,
    compare_lines,
    linear_lines,
    modes_lines,
    noise_lines,
    paper_lines,
    run_lines,
)

_LINES: dict[str, Callable[[dict[str, Any]], Iterable[str]]] = {
    "check": check_lines.lines,
    "ics": run_lines.ics_lines,
    "run": run_lines.lines,
    "linear": linear_lines.lines,
    "modes": modes_lines.lines,
    "compare": compare_lines.lines,
    "noise": noise_lines.lines,
    "paper": paper_lines.lines,
}


def lines(summary: dict[str, Any]) -> list[str]:
    """From the contents of summary.json alone."""
    describe = _LINES.get(summary["command"])
    return list(describe(summary)) if describe else []
