"""The names of the files in an output folder."""

from pathlib import Path

RUN_FILE = "run.toml"
SUMMARY = "summary.json"
COEFFICIENTS = "coefficients.h5"
DIAGNOSTICS = "diagnostics.csv"
SNAPSHOTS = "snapshots"
FIGURES = "figures"

DIAGNOSTICS_TITLE = "# halowake diagnostics, format 1"


def snapshot_path(folder: Path, number: int) -> Path:
    return folder / SNAPSHOTS / f"snapshot_{number:04d}.hdf5"


def snapshot_paths(folder: Path) -> list[Path]:
    """In the order of time."""
    paths = (folder / SNAPSHOTS).glob("snapshot_*.hdf5")
    return sorted(paths, key=lambda path: (len(path.name), path.name))
