"""The names of the files in an output folder."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

RUN_FILE = "run.toml"
SUMMARY = "summary.json"
COEFFICIENTS = "coefficients.h5"
DIAGNOSTICS = "diagnostics.csv"
SATELLITE_PATH = "satellite.csv"
CHECKPOINT = "checkpoint.h5"
CHECKPOINT_PIECES = "checkpoint"
STOP = "stop"
LOCK = ".lock"
SNAPSHOTS = "snapshots"
FIGURES = "figures"
REPORT = "report.html"
ANIMATION = f"{FIGURES}/animation.gif"

SUMMARY_VERSION = 1
DIAGNOSTICS_TITLE = "# halowake diagnostics, format 1"
DIAGNOSTIC_RECORDS = "diagnostics/"

_SNAPSHOT_FILE = re.compile(r"snapshot_([0-9]+)(?:\.([0-9]+))?\.hdf5")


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
    # Pieces that no checkpoint names are what a kill has left, and no result.
    pieces = checkpoint_pieces(folder) if (folder / CHECKPOINT).exists() else []
    files = [folder / CHECKPOINT, *pieces, journal_path(series), series, folder / DIAGNOSTICS]
    files.append(folder / SATELLITE_PATH)
    return [path for path in files if path.exists()] + [*_snapshot_files(folder).values()]


def checkpoint_pieces(folder: Path) -> list[Path]:
    """The particle files of a large run's checkpoint, and of any that was cut short."""
    return sorted((folder / CHECKPOINT_PIECES).glob("state_*.*.hdf5"))


def journal_path(series: Path) -> Path:
    """Where the newest records of a series wait, while it is being written."""
    return series.with_name(f"{series.name}.journal")


def snapshot_path(folder: Path, number: int) -> Path:
    """The snapshot's name if it is one file. See `piece_path` for one that is split."""
    return folder / SNAPSHOTS / f"snapshot_{number:04d}.hdf5"


def snapshot_paths(folder: Path) -> list[Path]:
    """The first file of each snapshot, in the order of time."""
    return [path for (_, piece), path in _snapshot_files(folder).items() if piece <= 0]


def _snapshot_files(folder: Path) -> dict[tuple[int, int], Path]:
    """Sorted by the numbers of the snapshot and the piece, which is -1 for a single file."""
    found = {
        (int(parts[1]), int(parts[2] or -1)): path
        for path in (folder / SNAPSHOTS).glob("snapshot_*.hdf5")
        if (parts := _SNAPSHOT_FILE.fullmatch(path.name))
    }
    return dict(sorted(found.items()))


def piece_path(snapshot: Path, piece: int) -> Path:
    """Gadget's rule: NAME.hdf5 is split into NAME.0.hdf5, NAME.1.hdf5 and so on."""
    return snapshot.with_name(f"{snapshot.stem}.{piece}{snapshot.suffix}")


def whole_path(piece: Path) -> Path:
    """The inverse of `piece_path`."""
    return piece.with_name(re.sub(r"\.[0-9]+(?=\.\w+$)", "", piece.name))


def pieces_of(snapshot: Path) -> list[Path]:
    """Those that exist of NAME.hdf5, in no order."""
    found = snapshot.parent.glob(f"*.*{snapshot.suffix}")
    return [path for path in found if path != snapshot and whole_path(path) == snapshot]


def first_file(snapshot: Path) -> Path:
    """`snapshot` itself, or its first piece if it was written in pieces."""
    if snapshot.suffix == ".hdf5" and not os.path.lexists(snapshot):
        first = piece_path(snapshot, 0)
        return first if os.path.lexists(first) else snapshot
    return snapshot
