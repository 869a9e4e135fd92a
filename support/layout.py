"""The names of the files in an output folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

RUN_FILE = "run.toml"
SUMMARY = "summary.json"
COEFFICIENTS = "coefficients.h5"
DIAGNOSTICS = "diagnostics.csv"
CHECKPOINT = "checkpoint.h5"
LOCK = ".lock"
SNAPSHOTS = "snapshots"
FIGURES = "figures"
REPORT = "report.html"
ANIMATION = f"{FIGURES}/animation.gif"

SUMMARY_VERSION = 1
DIAGNOSTICS_TITLE = "# halowake diagnostics, format 1"
DIAGNOSTIC_RECORDS = "diagnostics/"


def diagnostic_columns(time: Any, records: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a series, or of one record, that diagnostics.csv repeats."""
    return {"time": time} | {
        key.removeprefix(DIAGNOSTIC_RECORDS): value
        for key, value in records.items()
        if key.startswith(DIAGNOSTIC_RECORDS)
    }


def simulation_files(folder: Path) -> list[Path]:
    """Those that exist. Removed in this order, they never leave a checkpoint without its series."""
    series = folder / COEFFICIENTS
    files = [folder / CHECKPOINT, journal_path(series), series, folder / DIAGNOSTICS]
    return [path for path in files if path.exists()] + snapshot_paths(folder)


def journal_path(series: Path) -> Path:
    """Where the newest records of a series wait, while it is being written."""
    return series.with_name(f"{series.name}.journal")


def snapshot_path(folder: Path, number: int) -> Path:
    return folder / SNAPSHOTS / f"snapshot_{number:04d}.hdf5"


def snapshot_paths(folder: Path) -> list[Path]:
    """In the order of time."""
    found = (folder / SNAPSHOTS).glob("snapshot_*.hdf5")
    paths = [path for path in found if path.stem.removeprefix("snapshot_").isdigit()]
    return sorted(paths, key=lambda path: (len(path.name), path.name))
