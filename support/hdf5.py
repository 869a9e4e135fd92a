"""HDF5 files that name their format, and in which damage is found rather than read."""

import errno
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .errors import InputError
from .files import provenance, require_version
from .numerics import Array

# From HDF5 1.10 on, every structure that we use carries a checksum.
_LIBRARY_VERSIONS = ("v110", "v110")
_CHUNK_BYTES = 1 << 18
_MOST_BYTES_IN_HEADER = 1 << 14
_PIECE_BYTES = 1 << 22
# What h5py raises for damage, depending on which structure is hit.
_SIGNS_OF_DAMAGE = (OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError)
# These come from the system, and say nothing about the file's content.
_NOT_DAMAGE = (errno.ENOENT, errno.EISDIR, errno.EMFILE, errno.ENFILE, errno.ESTALE, errno.EIO)
_IN_USE = re.compile("already open|unable to lock|flag values don't match")
_ABSENT = re.compile(r"object '([^']*)' doesn't exist|can't locate attribute[^']*'([^']*)'")


class _Sink(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file after one and may then crash."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        length = len(rest)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = OSError(error.errno, error.strerror)
        return length

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or OSError(error.errno, error.strerror)
            return 0


@contextmanager
def create_hdf5(path: Path, kind: str, format_version: int) -> Iterator[h5py.File]:
    """There is only ever one writer, so no HDF5 lock is taken: those fail on network disks."""
    with _Sink(path, "w+") as sink:
        try:
            with h5py.File(sink, "w", track_order=True, libver=_LIBRARY_VERSIONS) as file:
                identity = {"format": f"halowake {kind}", "format_version": format_version}
                set_attributes(file, identity | provenance(path))
                yield file
        finally:
            if sink.failure is not None:
                raise sink.failure


@contextmanager
def open_hdf5(path: Path, kind: str, newest_version: int) -> Iterator[h5py.File]:
    """Open a file made by `create_hdf5`. Other kinds, newer formats and damage are InputErrors."""
    with reading(path), open_checked(path, kind, newest_version) as file:
        yield file


def open_checked(path: Path, kind: str, newest_version: int) -> h5py.File:
    """Like `open_hdf5`, but errors after the opening are left as they are."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    with reading(path):
        file = open_for_reading(path)
        try:
            found = attributes(file)
            if found.get("format") != f"halowake {kind}":
                raise InputError(f"{path} is not a halowake {kind} file.")
            require_version(path, kind, found["format_version"], newest_version)
        except BaseException:
            file.close()
            raise
    return file


def open_for_reading(path: Path) -> h5py.File:
    """With no lock, unless this process holds the file open: HDF5 then wants the same locking."""
    for locking in (False, None, True):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if "flag values don't match" not in str(error):
                raise
    return h5py.File(path, "r", locking="best-effort")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn h5py's errors inside into an InputError that tells what is wrong with the file."""
    try:
        yield
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"you may not read {path}. Check its permissions.") from None
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(_diagnosis(path, error)) from error


def _diagnosis(path: Path, error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in _NOT_DAMAGE:
        return f"cannot read {path}: {os.strerror(error.errno)}."
    if _IN_USE.search(str(error)):
        return (
            f"another program holds {path} open for writing, or ended without closing it. Close "
            "it there; if none has it, `h5clear -s` removes the mark."
        )
    if isinstance(error, KeyError) and (absent := _ABSENT.search(str(error))):
        return f"{path} has no '{absent[1] or absent[2]}'. It is incomplete, or was edited."
    return (
        f"{path} is damaged, cut short or not an HDF5 file. Copy it again, or restore it. "
        f"({str(error)[:160]})"
    )


def set_attributes(node: h5py.HLObject, values: Mapping[str, Any]) -> None:
    """Text gets a fixed length, because HDF5 keeps no checksum of other text."""
    for key, value in values.items():
        if isinstance(value, str):
            raw = value.encode(errors="backslashreplace")
            value = np.array(raw, h5py.string_dtype("utf-8", max(len(raw), 1)))
        node.attrs[key] = value


def attributes(node: h5py.HLObject) -> dict[str, Any]:
    """All of them, with text as str. `attrs.get` would take a damaged one for a missing one."""
    values = {key: node.attrs[key] for key in node.attrs}
    return {
        key: value.decode(errors="replace") if isinstance(value, bytes) else value
        for key, value in values.items()
    }


def new_dataset(
    group: h5py.Group, key: str, shape: tuple[int, ...], dtype: DTypeLike = float
) -> h5py.Dataset:
    """A dataset with a checksum. Groups on the way to it keep the order of their members."""
    *parents, name = key.split("/")
    for parent in parents:
        group = group[parent] if parent in group else group.create_group(parent, track_order=True)
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    if size <= _MOST_BYTES_IN_HEADER:
        in_header = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        in_header.set_layout(h5py.h5d.COMPACT)
        return group.create_dataset(name, shape, dtype, dcpl=in_header)
    chunk_count = -(-size // _CHUNK_BYTES)
    chunks = (-(-shape[0] // chunk_count), *shape[1:]) if shape else None
    return group.create_dataset(name, shape, dtype, chunks=chunks, fletcher32=bool(shape))


def store(group: h5py.Group, arrays: Mapping[str, ArrayLike]) -> None:
    """Write each array as a dataset with a checksum, under its key."""
    for key, value in arrays.items():
        array = np.asarray(value)
        dataset = new_dataset(group, key, array.shape, array.dtype)
        if array.size:
            dataset[...] = array


def fill(dataset: h5py.Dataset | None, parts: Iterable[Array]) -> None:
    """Write `parts` one after another. A rank that has no parts to write needs no dataset."""
    start = 0
    for rows in parts:
        assert dataset is not None
        dataset[start : start + len(rows)] = rows
        start += len(rows)


def datasets(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """All that lie below `group`, by their paths from it."""
    found = {}
    for name in group:
        member = group[name]
        if isinstance(member, h5py.Dataset):
            found[name] = member
        else:
            found |= {f"{name}/{key}": dataset for key, dataset in datasets(member).items()}
    return found


def load(group: h5py.Group) -> dict[str, Array]:
    """The values of all datasets below `group`, by their paths from it."""
    return {key: dataset[()] for key, dataset in datasets(group).items()}


def pieces(count: int, row_bytes: int) -> list[slice]:
    """`count` rows, in slices that take little memory."""
    rows = max(1, _PIECE_BYTES // max(row_bytes, 1))
    return [slice(start, min(start + rows, count)) for start in range(0, count, rows)]
