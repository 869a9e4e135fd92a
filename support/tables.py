"""Read a table of numbers from text, whatever separates the columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, warn
from .fields import column_names, fields_of, number_in
from .numerics import Array
from .text import line_batches

Aliases = Mapping[str, Sequence[str]]

_LAST_LINES = 30


@dataclass(frozen=True)
class Table:
    """`header` is a short row of numbers above the table, such as a count, or is empty."""

    path: Path
    rows: Array
    line_numbers: Array
    header: tuple[float, ...]
    captions: tuple[str, ...]

    def named_columns(self, aliases: Aliases) -> dict[str, int]:
        """Which column holds which quantity, from the last caption that names the columns."""
        return _named_columns(self.path, self.captions, self.rows.shape[1], aliases)

    def require(self, valid: ArrayLike, problem: str) -> None:
        """Refuse the table at the first row that is not `valid`."""
        if not np.all(valid):
            raise InputError(f"{self.path}, line {self.line_numbers[np.argmin(valid)]}: {problem}")

    def require_promised_rows(self, count: int | None = None) -> None:
        """`count` is that of the whole table, if this is a piece of it."""
        count = len(self.rows) if count is None else count
        if self.header and self.header[0] != count:
            raise InputError(
                f"{self.path}: the header promises {self.header[0]:.10g} rows but "
                f"{count} follow. Check that the file is whole, or correct the count."
            )


def _named_columns(
    path: Path, captions: Sequence[str], width: int, aliases: Aliases
) -> dict[str, int]:
    meaning = {alias: name for name, known in aliases.items() for alias in (name, *known)}
    for caption in reversed(captions):
        words = column_names(caption)
        surplus = len(words) - width
        # Leading words, as in "columns: x y z", are not columns.
        if surplus > 0 and not any(word in meaning for word in words[:surplus]):
            words = words[surplus:]
        known = [meaning[word] for word in words if word in meaning]
        if len(known) < 2 or (2 * len(known) < len(words) and len(words) != width):
            continue
        if len(words) != width or len(set(known)) < len(known):
            raise InputError(
                f"{path}: the line '{caption.strip()[:200]}' does not give one distinct name "
                f"to each of the {width} columns. Correct or remove it."
            )
        return {meaning[word]: i for i, word in enumerate(words) if word in meaning}
    return {}


def read_table(
    path: Path, least_columns: int, trailer: bool = False, wanted: Aliases | None = None
) -> Table:
    """Read rows of equal length. With `trailer`, one more line may follow the promised rows.

    If the columns are named, those that are not `wanted` may hold words, which are read as 0.
    """
    pieces = list(table_pieces(path, least_columns, trailer, wanted))
    rows, numbers = zip(*((piece.rows, piece.line_numbers) for piece in pieces), strict=True)
    return replace(pieces[0], rows=np.concatenate(rows), line_numbers=np.concatenate(numbers))


def table_pieces(
    path: Path, least_columns: int, trailer: bool = False, wanted: Aliases | None = None
) -> Iterator[Table]:
    """As `read_table`, in pieces of bounded size that all have the header and the captions."""
    parser, done = _Parser(path, least_columns, trailer, wanted or {}), 0
    for lines in _checked_batches(path):
        plain = _plain_rows(lines, parser.width) if parser.count > 1 and not trailer else None
        if plain is not None:
            yield parser.piece(plain, done + 1 + np.arange(len(lines)))
            parser.count += len(lines)
        else:
            for number, line in enumerate(lines, start=done + 1):
                parser.take(number, line)
            # A lone first row may yet turn out to be a header.
            yield from parser.flush() if parser.count > 1 else ()
        done += len(lines)
    if not parser.count:
        raise InputError(f"{path} holds no rows of {least_columns} or more numbers.")
    yield from parser.flush()


class _Parser:
    """Tells titles, a header and rows apart, line by line."""

    def __init__(self, path: Path, least_columns: int, trailer: bool, wanted: Aliases) -> None:
        self._path, self._least, self._trailer = path, least_columns, trailer
        self._wanted = wanted
        self._unwanted: set[int] | None = None
        self._captions: list[str] = []
        self._header: list[float] = []
        self._rows: dict[int, list[float]] = {}
        self.count = self.width = 0

    def take(self, number: int, line: str) -> None:
        fields = fields_of(line)
        if not fields:
            if self.count < 2 and line.strip():
                self._captions.append(line)
            return
        if self._trailer and self._header and self.count == self._header[0]:
            self._trailer = False
            return
        row = self._values(fields)
        numbers = [value for value in row if value is not None]
        # Only the row after it shows that a row as long as EXP's "N 0 0" is a header.
        lone_count = self.count == 1 and not self._header and _may_be_header(*self._rows.values())
        if len(numbers) < len(row):
            in_table = self.count and not (lone_count and not numbers)
            if in_table or len(numbers) >= max(self._least - 1, len(row) / 2):
                raise InputError(
                    f"{self._path}, line {number}: '{fields[row.index(None)][:30]}' is not a "
                    "number. Correct it, or begin the line with # to skip it."
                )
            self._captions.append(line)
            return
        if lone_count and len(row) > self.width:
            self._header, self.count = self._rows.popitem()[1], 0
        if not self.count and not self._header and len(row) < self._least:
            self._header = numbers
            return
        self.width = self.width if self.count else max(len(row), self._least)
        if len(row) != self.width:
            raise InputError(
                f"{self._path}, line {number}: {len(row)} columns where {self.width} are "
                "expected. Complete the row or remove it."
            )
        self._rows[number] = numbers
        self.count += 1

    def _values(self, fields: list[str]) -> list[float | None]:
        row = [number_in(field) for field in fields]
        if self._unwanted is None and self.count < 2 and len(row) - row.count(None) >= self._least:
            with suppress(InputError):
                named = _named_columns(self._path, self._captions, len(row), self._wanted)
                self._unwanted = set(range(len(row))) - set(named.values()) if named else None
        unwanted = self._unwanted or ()
        return [0.0 if i in unwanted else value for i, value in enumerate(row)]

    def flush(self) -> Iterator[Table]:
        rows, self._rows = self._rows, {}
        if rows:
            yield self.piece(np.array(list(rows.values())), np.array(list(rows)))

    def piece(self, rows: Array, line_numbers: Array) -> Table:
        table = Table(self._path, rows, line_numbers, tuple(self._header), tuple(self._captions))
        # No system of units comes near this bound, and products of such values would overflow.
        table.require((abs(rows) < 1e60).all(axis=1), "a value is NaN or beyond 1e60. Correct it.")
        return table


def _may_be_header(row: list[float]) -> bool:
    return len(row) <= 3 and row[0] >= 1 and row[0].is_integer()


def _plain_rows(lines: list[str], width: int) -> Array | None:
    """NumPy's faster reading, if every line is a whole row that needs no interpretation."""
    if len(fields_of(lines[0])) != width:
        return None
    try:
        rows = np.loadtxt(lines, comments=None, delimiter="," if "," in lines[0] else None, ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape == (len(lines), width) else None


def _checked_batches(path: Path) -> Iterator[list[str]]:
    """A file cut within its last number still has all its rows, but 1.5e-07 has become 1.5."""
    last: list[str] = []
    for lines in line_batches(path):
        last = (last + lines[-_LAST_LINES:])[-_LAST_LINES:]
        yield lines
    rows = [fields for line in last if (fields := fields_of(line))]
    endings = [fields[-1].lstrip("+-") for fields in rows if len(fields) == len(rows[-1])]
    lengths = [len(ending) for ending in endings if number_in(ending) is not None]
    ends_in_number = last[-1].endswith(tuple(endings[-1:]))
    if ends_in_number and len(lengths) > 3 and lengths[-1] < min(lengths[-21:-1]):
        warn(
            f"{path} ends with no line break, in a number that is shorter than those above it. "
            "Check that the file is whole."
        )


def numbers_by_line(path: Path) -> Iterator[list[float]]:
    """The numbers of each line that has any. Titles may precede them."""
    begun = False
    lines = (line for batch in _checked_batches(path) for line in batch)
    for number, line in enumerate(lines, start=1):
        row = [number_in(field) for field in fields_of(line)]
        numbers = [value for value in row if value is not None and math.isfinite(value)]
        if len(numbers) < len(row) and begun:
            raise InputError(f"{path}, line {number}: a value is not a finite number. Correct it.")
        if row and len(numbers) == len(row):
            begun = True
            yield numbers
