"""Write files that are complete or absent, and that say which format they have."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import h5py

from .errors import InputError

PROGRAM_VERSION = version("halowake")


def cache_folder() -> Path:
    """$HALOWAKE_CACHE, or halowake in the user's cache folder. It may not exist yet."""
    if chosen := os.environ.get("HALOWAKE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "halowake"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once the block has succeeded."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def create_hdf5(path: Path, kind: str, format_version: int) -> h5py.File:
    # There is only ever one writer, and HDF5's locks fail on many network file systems.
    file = h5py.File(path, "w", locking=False, track_order=True)
    file.attrs.update(
        format=f"halowake {kind}", format_version=format_version, halowake_version=PROGRAM_VERSION
    )
    return file


def open_hdf5(path: Path, kind: str, newest_version: int) -> h5py.File:
    """Open a file made by `create_hdf5`, refusing other kinds and newer formats."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError:
        raise InputError(f"{path} is not an HDF5 file, or is damaged.") from None
    found, found_version = file.attrs.get("format"), file.attrs.get("format_version", 0)
    if found == f"halowake {kind}" and found_version <= newest_version:
        return file
    file.close()
    if found != f"halowake {kind}":
        raise InputError(f"{path} is not a halowake {kind} file.")
    raise InputError(
        f"{path} has {kind} format {found_version}, and this halowake reads up to "
        f"{newest_version}. Upgrade halowake."
    )
