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
from ..support.hdf5 import open_for_reading, reading
from ..support.numerics import Array

_LARGEST_COMPRESSION = 10_000
_HEAP_MARK, _HEAP_HEADER = b"GCOL\x01\0\0\0", 16


class LayoutError(InputError):
    """A file that HDF5 reads without complaint does not hold what its format requires."""


@contextmanager
def reading_hdf5(plain: Path, shown: Path) -> Iterator[h5py.File]:
    """Open the unpacked file `plain`. Messages name the user's file, `shown`."""
    with reading(shown), open_for_reading(plain) as file:
        try:
            yield file
        except LayoutError as error:
            raise InputError(f"{shown}: " + str(error).removeprefix(f"{shown}: ")) from None


def numbers_in(holder: Any, key: str, default: Any = None) -> Array:
    """An attribute as a flat array of floats: programs differ in type, and in scalar or array."""
    if key not in holder.attrs and default is not None:
        return np.ravel(default).astype(float)
    if key not in holder.attrs:
        raise LayoutError(f"{holder.name} lacks the attribute {key}. Add it.")
    if holder.attrs.get_id(key).dtype.kind not in "biuf":
        raise LayoutError(f"the attribute {key} is not a number. Correct it.")
    with np.errstate(all="ignore"):
        values = np.ravel(holder.attrs[key]).astype(float)
    if not len(values) or not np.isfinite(values).all():
        raise LayoutError(f"the attribute {key} is empty or not finite. Correct it.")
    return values


def text_in(holder: Any, key: str) -> str:
    """An attribute as text; empty if it is absent."""
    return "".join(texts_in(holder, key)[:1])


def texts_in(holder: Any, key: str) -> list[str]:
    """An attribute as a list of texts; empty if it is absent."""
    if key not in holder.attrs:
        return []
    if (kind := h5py.check_string_dtype(holder.attrs.get_id(key).dtype)) is None:
        raise LayoutError(f"the attribute {key} is not text. Correct it.")
    if kind.length is None:
        _check_heaps(holder.file)
    values = np.ravel(holder.attrs[key]).tolist()
    return [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]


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
    """A dataset of this shape, or for (N,) of (N, 1). HDF5 gives zeros for parts never written."""
    dataset = group[key]
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in kinds:
        raise LayoutError(f"{dataset.name} does not hold the kind of numbers that it should.")
    if dataset.shape not in (shape, (*shape, 1) if len(shape) < 2 else shape):
        raise LayoutError(f"{dataset.name} has the shape {dataset.shape}, not {shape}. Correct it.")
    if dataset.is_virtual or dataset.external:
        raise LayoutError(
            f"{dataset.name} only points to data in other files. Give one of those files instead."
        )
    properties = dataset.id.get_create_plist()
    for code, *_ in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise LayoutError(
                f"{dataset.name} is compressed with filter {code}, which h5py lacks here. Point "
                "HDF5_PLUGIN_PATH to that filter, or store the file without it."
            )
    shape = dataset.shape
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
        raise LayoutError(f"{dataset.name} was not written in full. Write or copy the file again.")
    return dataset
