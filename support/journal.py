"""Records of equal size, in a file that only grows and survives a kill at any moment."""

import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .errors import InputError
from .files import append_whole, replacing, require_version
from .numerics import Array

FORMAT_VERSION = 1
_KIND = "journal"
_LONGEST_HEADER = 1000


def _sealed(content: bytes) -> bytes:
    return content + b"%08x\n" % zlib.crc32(content)


_SEAL_BYTES = len(_sealed(b""))


def start_journal(path: Path, first: int, record: np.dtype) -> None:
    """`first` is the number, in the whole series, of the first record that will be added."""
    header = {
        "format": f"halowake {_KIND}",
        "format_version": FORMAT_VERSION,
        "first": first,
        "record_bytes": record.itemsize,
    }
    with replacing(path) as scratch:
        scratch.write_bytes(_sealed(json.dumps(header).encode()))


def add_to_journal(path: Path, row: Array) -> None:
    append_whole(path, _sealed(row.tobytes()))


def read_journal(file: BinaryIO, start: int, record: np.dtype) -> Iterator[Array]:
    """The records from number `start` on. One that a crash cut short ends them."""
    path = Path(file.name)
    damaged = f"{path} is damaged. Remove it to read the records that came before it."
    line = file.readline(_LONGEST_HEADER)
    try:
        header = json.loads(line[:-_SEAL_BYTES])
        if line != _sealed(line[:-_SEAL_BYTES]):
            raise InputError(damaged)
        require_version(path, _KIND, header["format_version"], FORMAT_VERSION)
        skipped, record_bytes = start - int(header["first"]), header["record_bytes"]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(damaged) from None
    if skipped < 0 or record_bytes != record.itemsize:
        return  # left over from before the series was cut back or replaced
    size = record_bytes + _SEAL_BYTES
    file.seek(skipped * size, 1)
    while len(entry := file.read(size)) == size:
        if entry != _sealed(entry[:record_bytes]):
            # After a power cut, the end of a file may never have reached the disk.
            if b"\0" * _SEAL_BYTES == entry[record_bytes:]:
                return
            raise InputError(damaged)
        yield np.frombuffer(entry, record, 1)
