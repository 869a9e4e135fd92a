"""Read a table of numbers: text, whatever separates its columns, or a format of astropy's."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .astropy_tables import astropy_columns, astropy_format
from .errors import InputError, concerning, warn
from .fields import fields_of, number_in
from .headings import Header, Heading, Vocabulary, read_header
from .numerics import Array
from .text import line_batches
from .unit_words import plainly_spelled

_LAST_LINES = 30
_MOST_CAPTIONS = 1000
# Each title that holds numbers may be a first row with words in it, and is tried as one.
_MOST_TRIALS = 20


@dataclass(frozen=True)
class Table:
    """`rows` has the shape (rows, columns), and `line_numbers` tells where each row stands.

    `counts` is a short row of numbers above the table, such as EXP's "N 0 0", or is empty.
    `captions` are the lines of words above it, and `header` is what they say of the columns.
    """

    path: Path
    rows: Array
    line_numbers: Array
    counts: tuple[float, ...]
    captions: tuple[str, ...]
    header: Header
    place: str = "line"

    def require(self, valid: ArrayLike, problem: str) -> None:
        """Refuse the table at the first row that is not `valid`."""
        if not np.all(valid):
            number = self.line_numbers[np.argmin(valid)]
            raise InputError(f"{self.path}, {self.place} {number}: {problem}")

    def require_promised_rows(self, count: int | None = None) -> None:
        """`count` is that of the whole table, if this is a piece of it."""
        count = len(self.rows) if count is None else count
        if self.counts and self.counts[0] != count:
            raise InputError(
                f"{self.path}: the header promises {self.counts[0]:.10g} rows but "
                f"{count} follow. Check that the file is whole, or correct the count."
            )


def read_table(
    path: Path, least_columns: int, trailer: bool = False, wanted: Vocabulary | None = None
) -> Table:
    """Read rows of equal length. With `trailer`, one more line may follow the promised rows.

    If the columns are named, those that are not `wanted` may hold words, which are read as 0.
    """
    pieces = list(table_pieces(path, least_columns, trailer, wanted))
    rows, numbers = zip(*((piece.rows, piece.line_numbers) for piece in pieces), strict=True)
    return replace(pieces[0], rows=np.concatenate(rows), line_numbers=np.concatenate(numbers))


def table_pieces(
    path: Path, least_columns: int, trailer: bool = False, wanted: Vocabulary | None = None
) -> Iterator[Table]:
    """As `read_table`, in pieces of bounded size that all have the header and the captions."""
    if form := astropy_format(path):
        yield _astropy_table(path, form, wanted or {})
        return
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


def _astropy_table(path: Path, form: str, wanted: Vocabulary) -> Table:
    columns = list(astropy_columns(path, form))
    count = max((len(values) for _, _, values in columns if values is not None), default=0)
    if not count:
        raise InputError(f"{path} holds no rows of numbers.")
    headings = [Heading.parse(name) for name, _, _ in columns]
    units = [plainly_spelled(c[1]) or h.unit for c, h in zip(columns, headings, strict=True)]
    # astropy calls columns that have no names col0, col1 and so on.
    named = not all(name.removeprefix("col").isdigit() for name, _, _ in columns)
    header = Header(tuple(headings) * named, tuple(units))
    unwanted, rows = _unwanted(header, wanted), np.zeros((count, len(columns)))
    for index, (name, _, values) in enumerate(columns):
        if index not in unwanted:
            if values is None:
                raise InputError(f"{path}: the column '{name}' does not hold one number a row.")
            rows[:, index] = values
    return _finite(Table(path, rows, 1 + np.arange(count), (), (), header, "row"))


def _unwanted(header: Header, wanted: Vocabulary) -> set[int]:
    named = {index for indices in header.candidates(wanted).values() for index in indices}
    return set(range(len(header.headings))) - named


def _finite(table: Table) -> Table:
    # No system of units comes near this bound, and products of such values would overflow.
    sound = (abs(table.rows) < 1e60).all(axis=1)
    table.require(sound, "a value is NaN or beyond 1e60. Correct it.")
    return table


class _Parser:
    """Tells titles, a header and rows apart, line by line."""

    def __init__(self, path: Path, least_columns: int, trailer: bool, wanted: Vocabulary) -> None:
        self._path, self._least, self._trailer = path, least_columns, trailer
        self._wanted = wanted
        self._unwanted: set[int] | None = None
        self._captions: deque[str] = deque(maxlen=_MOST_CAPTIONS)
        self._header: Header | None = None
        self._counts: list[float] = []
        self._rows: dict[int, list[float]] = {}
        self.count = self.width = self._trials = 0

    def take(self, number: int, line: str) -> None:
        fields = fields_of(line)
        if not fields:
            if self.count < 2 and line.strip():
                self._captions.append(line)
            return
        if self._trailer and self._counts and self.count == self._counts[0]:
            self._trailer = False
            return
        row = self._values(fields)
        numbers = [value for value in row if value is not None]
        # Only the row after it shows that a row as long as EXP's "N 0 0" is a header.
        lone_count = self.count == 1 and not self._counts and _may_be_header(*self._rows.values())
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
            self._counts, self.count = self._rows.popitem()[1], 0
        if not self.count and not self._counts and len(row) < self._least:
            self._counts = numbers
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
        is_early = self._unwanted is None and self.count < 2 and self._trials < _MOST_TRIALS
        if is_early and len(row) - row.count(None) >= self._least:
            self._trials += 1
            with suppress(InputError):
                header = read_header(self._captions, len(row), self._wanted)
                self._unwanted = _unwanted(header, self._wanted) if header.headings else None
        unwanted = self._unwanted or ()
        return [0.0 if i in unwanted else value for i, value in enumerate(row)]

    def flush(self) -> Iterator[Table]:
        rows, self._rows = self._rows, {}
        if rows:
            yield self.piece(np.array(list(rows.values())), np.array(list(rows)))

    def piece(self, rows: Array, line_numbers: Array) -> Table:
        captions = tuple(self._captions)
        if self._header is None:
            with concerning(str(self._path)):
                self._header = read_header(captions, self.width, self._wanted)
        rows[:, list(_unwanted(self._header, self._wanted))] = 0
        counts = tuple(self._counts)
        return _finite(Table(self._path, rows, line_numbers, counts, captions, self._header))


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
