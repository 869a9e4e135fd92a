"""Read Gadget's binary formats 1 and 2: Fortran records, which format 2 puts under labels."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np

from ..support.errors import InputError
from ..support.numerics import Array
from .cosmology import Cosmology, gadget_cosmology, looks_cosmological
from .split_snapshot import GadgetPart
from .stored import Block, Piece, Stored

_HEADER_BYTES, _LABEL_BYTES = 256, 8
# Gadget-4 can store velocities in half precision, and IDs in 48 bits.
_WIDTHS = {"POS": (4, 8), "VEL": (2, 4, 8), "ID": (4, 6, 8), "MASS": (4, 8)}
_HEADER = np.dtype(
    [
        ("counts", "u4", 6),
        ("masses", "f8", 6),
        ("time", "f8"),
        ("redshift", "f8"),
        ("flags", "i4", 2),
        ("totals", "u4", 6),
        ("cooling", "i4"),
        ("files", "i4"),
        ("box", "f8"),
        ("omega_matter", "f8"),
        ("omega_vacuum", "f8"),
        ("h", "f8"),
    ]
)
# Gadget-4 has a shorter header, whose length depends on its number of types: 192 bytes for six.
_GADGET4_TYPES = {48 + 24 * types: types for types in range(1, 17)}


def _gadget4_header(types: int) -> np.dtype:
    lists = [("counts", "u8", (types,)), ("totals", "u8", (types,)), ("masses", "f8", (types,))]
    return np.dtype([*lists, ("time", "f8"), ("redshift", "f8"), ("box", "f8"), ("files", "i4")])


def gadget_layout(start: bytes) -> tuple[Literal["<", ">"], bool] | None:
    """The byte order, and whether records have labels, if a Gadget file begins like this."""
    for order in ("<", ">"):
        length = int.from_bytes(start[:4], "little" if order == "<" else "big")
        # UTF-16 text could begin like a length of 256, but has no run of zeros.
        if length == _HEADER_BYTES and bytes(4) in start[4:]:
            return order, False
        if length in _GADGET4_TYPES and start[4 + length : 8 + length] == start[:4]:
            return order, False
        if length == _LABEL_BYTES and start[4:8] == b"HEAD":
            return order, True
    return None


class _Column(NamedTuple):
    """Where a record's values begin."""

    offset: int
    dtype: np.dtype

    def read(self, path: Path, start: int, stop: int) -> Array:
        offset = self.offset + start * self.dtype.itemsize
        return np.fromfile(path, self.dtype, stop - start, offset=offset)


class _Records:
    def __init__(self, file: BinaryIO, shown: Path) -> None:
        self._file, self._shown, self._position = file, shown, 0
        self._size = os.fstat(file.fileno()).st_size
        layout = gadget_layout(file.read(2 * _HEADER_BYTES))
        if layout is None:
            raise InputError(f"{shown} is not a Gadget binary file, as the others beside it are.")
        self.order, self.labeled = layout

    def header(self) -> Any:
        """The first record, in the layout that its length shows."""
        if self.labeled:
            self._label("HEAD")
        offset, length = self._position + 4, self._pass("HEAD", [_HEADER_BYTES, *_GADGET4_TYPES])
        layout = _HEADER if length == _HEADER_BYTES else _gadget4_header(_GADGET4_TYPES[length])
        self._file.seek(offset)
        return np.frombuffer(self._file.read(layout.itemsize), layout.newbyteorder(self.order))[0]

    def take(self, label: str, count: int, kind: str, widths: Sequence[int]) -> _Column:
        """The next record, or in format 2 the next with this label. Its length gives the width."""
        while self.labeled and self._label(label) != label:
            self._pass(label, [self._length(self._position, label)])
        offset = self._position + 4
        width = self._pass(label, [count * width for width in widths]) // count
        return _Column(offset, np.dtype(f"{self.order}{kind}{width}" if width != 6 else "V6"))

    def _label(self, sought: str) -> str:
        self._file.seek(self._position + 4)
        label = self._file.read(4).decode("ascii", errors="replace").strip()
        self._pass(sought, [_LABEL_BYTES])
        return label

    def _pass(self, label: str, lengths: Sequence[int]) -> int:
        opening = self._length(self._position, label)
        for length in lengths:
            # The markers have 32 bits, and wrap around in a record beyond 4 GB.
            if opening == length % 2**32 == self._length(self._position + 4 + length, label):
                self._position += length + 8
                return length
        raise InputError(
            f"{self._shown}: the record for {label} has {opening:,} bytes, which does not fit the "
            "header's counts or the record's end. Check that the file is undamaged."
        )

    def _length(self, position: int, label: str) -> int:
        self._file.seek(min(position, self._size))
        marker = self._file.read(4)
        if len(marker) < 4:
            raise InputError(f"{self._shown} ends before its {label} record does. Copy it again.")
        return int(np.frombuffer(marker, f"{self.order}u4")[0])


def read_gadget_binary(plain: Path, shown: Path) -> GadgetPart:
    """Check the layout of the unpacked file `plain`. Messages name the user's file, `shown`."""
    with plain.open("rb") as file:
        records = _Records(file, shown)
        header = records.header()
        counts, masses = header["counts"].tolist(), header["masses"].tolist()
        if not (abs(header["time"]) < 1e60 and all(m == 0 or 1e-60 < m < 1e60 for m in masses)):
            raise InputError(f"{shown}: the header's time or masses are senseless. Copy it again.")
        weighed = [count * (mass == 0) for count, mass in zip(counts, masses, strict=True)]
        sizes = {"POS": 3 * sum(counts), "VEL": 3 * sum(counts), "ID": sum(counts)}
        columns = {
            label: records.take(label, size, "u" if label == "ID" else "f", _WIDTHS[label])
            for label, size in (sizes | {"MASS": sum(weighed)}).items()
            if size
        }

    def read(number: int, start: int, stop: int) -> Piece:
        first, last = (sum(counts[:number]) + row for row in (start, stop))
        positions, velocities = (
            columns[label].read(plain, 3 * first, 3 * last).astype(float).reshape(-1, 3)
            for label in ("POS", "VEL")
        )
        if weighed[number]:
            before = sum(weighed[:number])
            weights = columns["MASS"].read(plain, before + start, before + stop).astype(float)
        else:
            weights = np.full(stop - start, masses[number])
        ids = columns["ID"].read(plain, first, last)
        ids = 1 + np.arange(first, last) if ids.dtype.kind == "V" else ids
        return Piece(weights, positions, velocities, ids.astype(np.uint64))

    blocks = [Block(number, n, partial(read, number)) for number, n in enumerate(counts) if n]
    form = f"Gadget{'' if 'h' in header.dtype.names else '-4'} format {1 + records.labeled}"
    stored = Stored(shown, form, float(header["time"]), blocks, cosmology=_cosmology(header))
    return GadgetPart(stored, int(header["files"]), header["totals"].tolist())


def _cosmology(header: Any) -> Cosmology | None:
    """Programs that make isolated galaxies may leave these fields unset, and so full of junk."""
    redshift, box, matter, vacuum, h = (
        float(header[key]) if key in header.dtype.names and abs(header[key]) < 1e30 else None
        for key in ("redshift", "box", "omega_matter", "omega_vacuum", "h")
    )
    time, redshift, box = float(header["time"]), redshift or 0.0, max(box or 0.0, 0.0)
    if not looks_cosmological(time, redshift, box, matter) or abs(time * (1 + redshift) - 1) > 1e-3:
        return None
    return gadget_cosmology(
        redshift, np.full(3, box), h if h and h > 1e-3 else None, matter, vacuum
    )
