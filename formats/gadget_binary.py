"""Read Gadget's binary formats 1 and 2: Fortran records, which format 2 puts under labels."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

import numpy as np

from ..support.errors import InputError
from ..support.numerics import Array
from .stored import Block, GadgetPart, Piece, Stored

_HEADER_BYTES, _LABEL_BYTES = 256, 8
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
    ]
)


def gadget_layout(start: bytes) -> tuple[Literal["<", ">"], bool] | None:
    """The byte order, and whether records have labels, if a Gadget file begins like this."""
    for order in ("<", ">"):
        length = int.from_bytes(start[:4], "little" if order == "<" else "big")
        # UTF-16 text could begin like a length of 256, but has no run of zeros.
        if length == _HEADER_BYTES and bytes(4) in start[4:]:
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
        layout = gadget_layout(file.read(_HEADER_BYTES))
        if layout is None:
            raise InputError(f"{shown} is not a Gadget binary file, as the others beside it are.")
        self.order, self.labeled = layout

    def take(self, label: str, count: int, kind: str, widths: Sequence[int] = (4, 8)) -> _Column:
        """The next record, or in format 2 the next with this label. Its length gives the width."""
        while self.labeled and self._label(label) != label:
            self._pass(label, [self._length(self._position, label)])
        offset = self._position + 4
        width = self._pass(label, [count * width for width in widths]) // count
        return _Column(offset, np.dtype(f"{self.order}{kind}{width}"))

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
        self._file.seek(position)
        marker = self._file.read(4)
        if len(marker) < 4:
            raise InputError(f"{self._shown} ends before its {label} record does. Copy it again.")
        return int(np.frombuffer(marker, f"{self.order}u4")[0])


def read_gadget_binary(plain: Path, shown: Path) -> GadgetPart:
    """Check the layout of the unpacked file `plain`. Messages name the user's file, `shown`."""
    with plain.open("rb") as file:
        records = _Records(file, shown)
        offset = records.take("HEAD", _HEADER_BYTES, "u", [1]).offset
        header = np.fromfile(plain, _HEADER.newbyteorder(records.order), 1, offset=offset)[0]
        counts, masses = header["counts"].tolist(), header["masses"].tolist()
        if not (abs(header["time"]) < 1e60 and all(m == 0 or 1e-60 < m < 1e60 for m in masses)):
            raise InputError(f"{shown}: the header's time or masses are senseless. Copy it again.")
        weighed = [count * (mass == 0) for count, mass in zip(counts, masses, strict=True)]
        sizes = {"POS": 3 * sum(counts), "VEL": 3 * sum(counts), "ID": sum(counts)}
        columns = {
            label: records.take(label, size, "u" if label == "ID" else "f")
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
        ids = columns["ID"].read(plain, first, last).astype(np.uint64)
        return Piece(weights, positions, velocities, ids)

    blocks = [Block(number, n, partial(read, number)) for number, n in enumerate(counts) if n]
    stored = Stored(shown, f"Gadget format {1 + records.labeled}", float(header["time"]), blocks)
    comoving = bool(header["box"] > 0 and header["omega_matter"] > 0)
    return GadgetPart(stored, int(header["files"]), header["totals"].tolist(), comoving)
