"""Read HDF5 files of other programs, which may be odd or damaged."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..support.errors import InputError
from ..support.hdf5 import reading
from ..support.numerics import Array

_LARGEST_COMPRESSION = 10_000
_HEAP_MARK, _HEAP_HEADER = b"GCOL\x01\0\0\0", 16


@contextmanager
def reading_hdf5(plain: Path, shown: Path) -> Iterator[h5py.File]:
    """Open the unpacked file `plain`. Messages name the user's file, `shown`."""
    with reading(shown), h5py.File(plain, "r", locking=False) as file:
        yield file


def numbers_in(holder: Any, key: str, default: Any = None) -> Array:
    """An attribute as a flat array of floats: programs differ in type, and in scalar or array."""
    if key not in holder.attrs and default is not None:
        return np.ravel(default).astype(float)
    if key not in holder.attrs:
        raise KeyError(f"{holder.name} lacks the attribute {key}")
    if holder.attrs.get_id(key).dtype.kind not in "biuf":
        raise ValueError(f"{key} is not a number")
    with np.errstate(all="ignore"):
        values = np.ravel(holder.attrs[key]).astype(float)
    if not len(values) or not np.isfinite(values).all():
        raise ValueError(f"{key} is empty or not finite")
    return values


def text_in(holder: Any, key: str) -> str:
    """An attribute as text; empty if it is absent."""
    if key not in holder.attrs:
        return ""
    if (kind := h5py.check_string_dtype(holder.attrs.get_id(key).dtype)) is None:
        raise ValueError(f"{key} is not text")
    if kind.length is None:
        _check_heaps(holder.file)
    value = np.ravel(holder.attrs[key])[:1].tolist()
    return "".join(v.decode(errors="replace") if isinstance(v, bytes) else v for v in value)


def _check_heaps(file: h5py.File) -> None:
    """Text of variable length lies in heaps, on whose damage the HDF5 library loops forever."""
    if file.id.get_create_plist().get_sizes()[1] != 8:
        return
    with Path(file.filename).open("rb") as raw, mmap(raw.fileno(), 0, access=ACCESS_READ) as data:

        def number(at: int, width: int = 8) -> int:
            return int.from_bytes(data[at : at + width], "little")

        start = -1
        while (start := data.find(_HEAP_MARK, start + 1)) >= 0:
            end, at = min(start + number(start + 8), len(data)), start + _HEAP_HEADER
            while at + _HEAP_HEADER <= end:
                # Object 0 is the free space, and its size counts its header.
                size = number(at + 8)
                length = _HEAP_HEADER + size + -size % 8 if number(at, 2) else size
                if not _HEAP_HEADER <= length <= end - at:
                    raise ValueError("the heap that holds its text is inconsistent")
                at += length


def filled_dataset(group: Any, key: str, shape: tuple[int, ...], kinds: str = "iuf") -> Any:
    """A dataset of this shape. HDF5 would give zeros for the parts that were never written."""
    dataset = group[key]
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in kinds:
        raise ValueError(f"{dataset.name} does not hold numbers")
    if dataset.shape != shape:
        raise ValueError(f"{dataset.name} has the shape {dataset.shape}, not {shape}")
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"{dataset.name} only points to data in other files. Give one of those files instead."
        )
    stored = dataset.id.get_storage_size()
    if dataset.chunks:
        chunks = math.prod(
            -(-size // edge) for size, edge in zip(shape, dataset.chunks, strict=True)
        )
        unpacked = chunks * math.prod(dataset.chunks) * dataset.dtype.itemsize
        whole = dataset.id.get_num_chunks() == chunks and unpacked <= _LARGEST_COMPRESSION * stored
    else:
        whole = stored >= dataset.nbytes
    if not whole or stored > dataset.file.id.get_filesize():
        raise ValueError(f"{dataset.name} was not written in full")
    return dataset
