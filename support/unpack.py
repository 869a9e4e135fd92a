"""Open files that may be gzipped."""

import gzip
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"
_BLOCK = 1 << 22
# Numbers shrink by a factor of a few. A file that grows by far more would only fill the memory.
_LARGEST_GROWTH, _ALWAYS_ALLOWED = 200, 1 << 24


def blocks_of(path: Path, block: int = _BLOCK) -> Iterator[bytes]:
    """The file's content in order, unpacked if it is gzipped."""
    packed = _is_gzipped(path)
    allowance = max(_ALWAYS_ALLOWED, _LARGEST_GROWTH * path.stat().st_size)
    try:
        with gzip.open(path) if packed else path.open("rb") as file:
            while data := file.read(block):
                if file.tell() > allowance:
                    raise InputError(
                        f"{path} unpacks to over {_LARGEST_GROWTH} times its size, which data "
                        "hardly do. If it is sound, gunzip it first."
                    )
                yield data
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or incomplete gzip file. Copy it again.") from None


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """`path` itself, or if it is gzipped, an unpacked copy in the temporary folder."""
    if not _is_gzipped(path):
        yield path
        return
    with tempfile.NamedTemporaryFile(prefix="halowake-") as copy:
        copy.writelines(blocks_of(path))
        copy.flush()
        yield Path(copy.name)


def _is_gzipped(path: Path) -> bool:
    try:
        # A pipe or a device cannot be read twice, and may never end.
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is not a regular file. Check the path.")
        with path.open("rb") as file:
            return file.read(2) == _GZIP_MAGIC
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path}: {reason}. Check the path.") from None
