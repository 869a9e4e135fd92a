"""Read a table of numbers from text, whatever separates the columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .errors import InputError
from .numerics import Array
from .text import read_text

# A spreadsheet's error, such as #DIV/0!, is a bad value and not a comment.
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)|(?<![\w#])[!%]")
_DECIMAL_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eEdD][-+]?\d+)?")
# Fortran drops the E when an exponent has three digits: 1.5-100.
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")
_UNIT = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_TYPOGRAPHY = str.maketrans({'"': None, "'": None, "\u2212": "-", "\xa0": " "})


@dataclass(frozen=True)
class Table:
    """`header` is a short row of numbers above the table, such as a count, or is empty."""

    path: Path
    rows: Array
    line_numbers: Array
    header: tuple[float, ...]
    captions: tuple[str, ...]

    def named_columns(self, aliases: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """Which column holds which quantity, from the last caption that names the columns."""
        meaning = {alias: name for name, known in aliases.items() for alias in (name, *known)}
        for caption in reversed(self.captions):
            words = _column_names(caption)
            surplus = len(words) - self.rows.shape[1]
            # Leading words, as in "columns: x y z", are not columns.
            if surplus > 0 and not any(word in meaning for word in words[:surplus]):
                words = words[surplus:]
            known = [meaning[word] for word in words if word in meaning]
            if len(known) < 2 or 2 * len(known) < len(words):
                continue
            if len(words) != self.rows.shape[1] or len(set(known)) < len(known):
                raise InputError(
                    f"{self.path}: the line '{caption.strip()}' does not give one distinct name "
                    f"to each of the {self.rows.shape[1]} columns. Correct or remove it."
                )
            return {meaning[word]: i for i, word in enumerate(words) if word in meaning}
        return {}

    def require(self, valid: Array, problem: str) -> None:
        """Refuse the table at the first row that is not `valid`."""
        if not valid.all():
            raise InputError(f"{self.path}, line {self.line_numbers[np.argmin(valid)]}: {problem}")

    def require_promised_rows(self) -> None:
        if self.header and self.header[0] != len(self.rows):
            raise InputError(
                f"{self.path}: the header promises {self.header[0]:.10g} rows but "
                f"{len(self.rows)} follow. Check that the file is whole, or correct the count."
            )


def read_table(path: Path, least_columns: int, trailer: bool = False) -> Table:
    """Read rows of equal length. With `trailer`, one more line may follow the promised rows."""
    captions: list[str] = []
    header: list[float] = []
    values: list[list[float]] = []
    line_numbers: list[int] = []
    skipped_trailer = False
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        fields = _fields(line)
        if not fields:
            if not values and line.strip():
                captions.append(line)
            continue
        if trailer and header and len(values) == header[0] and not skipped_trailer:
            skipped_trailer = True
            continue
        row = [_number(field) for field in fields]
        numbers = [value for value in row if value is not None]
        if len(numbers) < len(row):
            if values or len(numbers) >= max(least_columns - 1, len(row) / 2):
                field = fields[row.index(None)][:30]
                raise InputError(
                    f"{path}, line {number}: '{field}' is not a number. "
                    "Correct it, or begin the line with # to skip it."
                )
            captions.append(line)
        elif not values and not header and len(row) < least_columns:
            header = numbers
        else:
            expected = max(len(values[0]) if values else len(row), least_columns)
            if len(row) != expected:
                raise InputError(
                    f"{path}, line {number}: {len(row)} columns where {expected} are expected. "
                    "Complete the row or remove it."
                )
            values.append(numbers)
            line_numbers.append(number)
    if not values:
        raise InputError(f"{path} holds no rows of {least_columns} or more numbers.")
    table = Table(path, np.array(values), np.array(line_numbers), tuple(header), tuple(captions))
    table.require(np.isfinite(table.rows).all(axis=1), "a value is NaN or infinite. Correct it.")
    return table


def _fields(line: str) -> list[str]:
    content = _COMMENT.split(line, maxsplit=1)[0].translate(_TYPOGRAPHY).strip()
    for separator in ";|":
        if separator in content:
            parts = content.rstrip(separator + " \t").lstrip("|").split(separator)
            return [part.strip().replace(",", ".") for part in parts] if any(parts) else []
    words = content.split()
    if "," not in content:
        return words
    if len(words) > 1 and all(_DECIMAL_COMMA_NUMBER.fullmatch(word) for word in words):
        return [word.replace(",", ".") for word in words]
    content = content.rstrip(", \t")
    return re.split(r"\s*,\s*|\s+", content) if content else []


def _number(field: str) -> float | None:
    if "_" in field:
        return None
    try:
        return float(field)
    except ValueError:
        pass
    try:
        return float(_BARE_EXPONENT.sub("e", field).lower().replace("d", "e"))
    except ValueError:
        return None


def _column_names(caption: str) -> list[str]:
    bare = _UNIT.sub(" ", caption.translate(_TYPOGRAPHY).lower()).replace("_", "")
    return [word for word in re.split(r"[\s,;:|#!%]+", bare) if word]
