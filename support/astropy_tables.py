"""Tables in the formats that astronomers save them in, which astropy reads."""

import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .numerics import Array
from .text import is_text, line_batches, read_text
from .unpack import blocks_of, unpacked

_BINARY_MARKS = {b"SIMPLE  =": "fits", b"\x89HDF\r\n\x1a\n": "hdf5"}
_TEXT_MARKS = {
    r"\A# %ECSV": "ascii.ecsv",
    r"<VOTABLE": "votable",
    r"^Byte-by-byte Description": "ascii.cds",
    r"^\|.*\n\|[ -]*(double|float|real|int|long|char)[ -]*\|": "ascii.ipac",
}


def astropy_format(path: Path) -> str | None:
    """astropy's name for the file's format, or None if it is not one of them."""
    start = next(blocks_of(path, 512), b"")
    for mark, name in _BINARY_MARKS.items():
        if start.startswith(mark):
            return name
    if not is_text(start):
        return None
    text = "\n".join(line[:2000] for lines in islice(line_batches(path), 1) for line in lines[:300])
    return next((n for mark, n in _TEXT_MARKS.items() if re.search(mark, text, re.MULTILINE)), None)


def astropy_columns(path: Path, form: str) -> Iterator[tuple[str, str, Array | None]]:
    """Each column's name, unit and values: None for words, NaN where one is missing.

    A column of vectors, such as `pos`, becomes `pos_x`, `pos_y` and `pos_z`.
    """
    table = _read(path, form)
    for name in table.colnames:
        column = table[name]
        unit = str(getattr(column, "unit", None) or "")
        if getattr(column, "dtype", np.dtype("O")).kind not in "iuf":
            yield name, unit, None
            continue
        values = np.where(getattr(column, "mask", False), np.nan, np.array(column, dtype=float))
        if values.shape[1:] == (3,):
            yield from ((f"{name}_{axis}", unit, values[:, i]) for i, axis in enumerate("xyz"))
        else:
            yield name, unit, values.ravel() if values.size == len(values) else None


def _read(path: Path, form: str) -> Any:
    from astropy.table import Table  # slow to load

    is_binary = form in _BINARY_MARKS.values()
    text = "" if is_binary else read_text(path)
    if form == "votable" and re.search(r"<(\w+:)?STREAM[^>]*href", text):
        raise InputError(f"{path} only points to data elsewhere. Save the table with its data.")
    # A file of another program can fail in any of astropy's many ways.
    try:
        with unpacked(path) as plain, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            source = text.rstrip().split("\n") if form.startswith("ascii") else plain
            options = {"guess": False} if form.startswith("ascii") else {}
            return Table.read(source, format=form, **options)
    except InputError:
        raise
    except Exception as error:
        name = form.removeprefix("ascii.").upper()
        raise InputError(
            f"{path} begins like {'binary ' * is_binary}{name}, but astropy finds no table in it: "
            f"{str(error)[:160]}"
        ) from None
