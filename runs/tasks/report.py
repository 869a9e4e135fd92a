"""halowake report."""

import warnings
from pathlib import Path
from typing import Any

from ...analysis.figures.animation import animate
from ...analysis.figures.sets import draw_simulation
from ...analysis.report.page import figure_paths, write_report
from ...analysis.results import SimulationResults, read_summary
from ...analysis.summary import summarize
from ...support import layout
from ...support.errors import HalowakeWarning, InputError
from ...support.files import PROGRAM_VERSION
from ...support.text import read_text
from ..job.job import plain


def make_report(folder: Path, animated: bool = False) -> Path:
    """Write folder/report.html. A simulation's figures are drawn again if any is missing."""
    if (folder / layout.SUMMARY).is_file():
        summary = read_summary(folder)
        lost = not all(path.is_file() for path in figure_paths(folder, summary))
        if lost and summary["command"] == "run" and _holds_a_simulation(folder):
            draw_simulation(SimulationResults(folder))
    elif _holds_a_simulation(folder):
        summary = _unfinished(folder)
    else:
        problem = f"holds no {layout.SUMMARY}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {problem}. Give the folder that a command wrote (its -o DIR).")
    return write_report(folder, summary, animate(folder) if animated else ())


def _holds_a_simulation(folder: Path) -> bool:
    files = (folder / layout.COEFFICIENTS, folder / layout.DIAGNOSTICS)
    return all(path.is_file() for path in files) and bool(layout.snapshot_paths(folder))


def _unfinished(folder: Path) -> dict[str, Any]:
    """The summary of a simulation that is still running, or was stopped."""
    results = SimulationResults(folder)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HalowakeWarning)
        found = summarize(results)
    note = (
        f"this simulation is not finished. It has reached t = {results.times[-1]:.6g}, and "
        "the warnings that it printed are not listed here."
    )
    return plain(
        {
            "halowake_version": PROGRAM_VERSION,
            "command": "run",
            "units": results.units and vars(results.units),
            **found,
            "warnings": [note, *(str(w.message) for w in caught if w.category is HalowakeWarning)],
            "figures": [path.name for path in draw_simulation(results)],
            "run_file": read_text(folder / layout.RUN_FILE),
        }
    )
