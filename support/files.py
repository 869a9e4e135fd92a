"""Write files that are complete or absent, and that say where they came from."""

import errno
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from secrets import token_hex

from .errors import InputError, WriteError

PROGRAM_VERSION = version("halowake")

Provenance = dict[str, str | int]

# A job enters its output folder here while it holds it, so that no writer can forget to say
# which run a file came from.
folder_provenance: dict[Path, Provenance] = {}


def provenance(path: Path) -> Provenance:
    """The version and, inside a job's folder, its command, run file, seed and rank count."""
    nearest = next((p for p in path.resolve().parents if p in folder_provenance), path)
    return {"halowake_version": PROGRAM_VERSION, **folder_provenance.get(nearest, {})}


@cache
def program_digest() -> str:
    """Of the installed source, which can differ between two installs of one version."""
    root, digest = Path(__file__).parent.parent, hashlib.sha256()
    for package in ("support", "models", "basis", "formats", "ics", "nbody", "linear", "runs"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


def cache_folder() -> Path:
    """$HALOWAKE_CACHE, or halowake in the user's cache folder. It may not exist yet."""
    if chosen := os.environ.get("HALOWAKE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "halowake"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Put the file's name and the remedy into the errors of a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        remedy = "Raise `ulimit -f`" if error.errno == errno.EFBIG else "Free some space"
        raise WriteError(f"cannot write {path}: {os.strerror(error.errno)}. {remedy}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once the block has succeeded."""
    scratch = path.with_name(f".{path.name}.{token_hex(4)}.partial")
    try:
        with writing(path):
            yield scratch
            # Otherwise a power cut can leave the new name on an empty file.
            _make_durable(scratch)
            scratch.replace(path)
        with suppress(OSError):  # not every file system can do this for a folder
            _make_durable(path.parent)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _make_durable(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def remove_scratch_files(folder: Path) -> None:
    """What `replacing` leaves when its process is killed."""
    for path in folder.glob(".*.partial*"):
        path.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def append_whole(path: Path, entry: bytes) -> None:
    """Add all of `entry` to a file, or nothing if the disk is full."""
    with writing(path), path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while entry:
                entry = entry[file.write(entry) :]
        except OSError:
            file.truncate(size)
            raise


def flush_to_disk(path: Path, shown: Path | None = None) -> None:
    """Return once the file would survive a power cut. An error names `shown`, if it is given."""
    with writing(shown or path), suppress(FileNotFoundError):
        _make_durable(path)


def require_version(path: Path, kind: str, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"{path} has {kind} format {found}, and this halowake reads up to {newest}. "
            "Upgrade halowake."
        )
