"""Read particles from text: EXP's form, Hernquist's, NEMO's, or any table with named columns.

Text cannot be read from the middle, so its numbers are copied to `spool`, a binary scratch file.
"""

from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from ..support.errors import InputError, warn
from ..support.numerics import Array
from ..support.tables import Table, numbers_by_line, table_pieces
from .stored import ROWS_AT_ONCE, Block, Piece, Stored

COLUMNS = {
    "m": ("mass", "masses", "weight"),
    "x": ("posx", "xpos"),
    "y": ("posy", "ypos"),
    "z": ("posz", "zpos"),
    "vx": ("velx", "xvel", "u"),
    "vy": ("vely", "yvel", "v"),
    "vz": ("velz", "zvel", "w"),
    "id": ("index", "ids", "particleid"),
}
_POSITION, _VELOCITY = ["x", "y", "z"], ["vx", "vy", "vz"]
_USUAL = ["m", *_POSITION, *_VELOCITY]
_NAME_THEM = "Name the columns in a line above the table, such as: # m x y z vx vy vz"


def read_particle_table(path: Path, spool: IO[bytes]) -> Stored:
    pieces = table_pieces(path, least_columns=3, wanted=COLUMNS)
    first = next(pieces)
    named = first.named_columns(COLUMNS)
    columns = named or _unnamed_columns(first)
    # An unknown column may be the missing one under another name.
    needed = _USUAL if len(columns) < first.rows.shape[1] else _POSITION
    needed = needed + _VELOCITY * any(name in columns for name in _VELOCITY)
    if missing := [name for name in _USUAL if name in needed and name not in columns]:
        raise InputError(f"{path} has no column named {', '.join(missing)}. {_NAME_THEM}")

    count, has_ids = 0, "id" in columns
    for table in chain([first], pieces):
        rows = np.zeros((len(table.rows), len(COLUMNS)))
        rows[:, [list(COLUMNS).index(name) for name in columns]] = table.rows[
            :, [*columns.values()]
        ]
        doubt = "" if named else f" Is it the first column? {_NAME_THEM}"
        table.require(rows[:, 0] >= 0, f"the mass is negative.{doubt}")
        count, has_ids = count + len(rows), has_ids and _are_ids(rows[:, 7])
        spool.write(rows.tobytes())
    first.require_promised_rows(count)
    if "m" not in columns:
        warn(f"{path} holds no masses. Its particles share a mass of 1, or of mass_scale if given.")
    if "vx" not in columns:
        warn(f"{path} holds no velocities. Its particles are at rest.")

    def read(start: int, stop: int) -> Piece:
        rows = _numbers(spool, 8 * start, 8 * stop).reshape(-1, 8)
        masses = rows[:, 0] if "m" in columns else np.full(len(rows), 1 / count)
        ids = rows[:, 7] if has_ids else np.arange(start, stop) + 1
        return Piece(masses, rows[:, 1:4], rows[:, 4:7], ids.astype(np.uint64))

    time = first.header[1] if len(first.header) == 2 else None
    return Stored(path, "text", time, [Block(1, count, read, "particles")])


def _numbers(spool: IO[bytes], start: int, stop: int) -> Array:
    spool.seek(8 * start)
    return np.frombuffer(spool.read(8 * (stop - start)))


def _unnamed_columns(table: Table) -> dict[str, int]:
    """EXP's header counts the attributes after the velocities, which reveals an index column."""
    width, first, last = table.rows.shape[1], table.rows[:, 0], table.rows[:, -1]
    if width == 3:
        return {name: i for i, name in enumerate(_POSITION)}
    spare = width - len(_USUAL) - (sum(table.header[1:]) if len(table.header) == 3 else 0)
    if spare == 1 and _are_ids(first):
        return {name: i for i, name in enumerate(["id", *_USUAL])}
    # Without the header of EXP or SCF, only the values can vouch for the order.
    many = len(first) >= 8 and len(table.header) < 2
    counts_up = many and (np.diff(first) == 1).all()
    mass_may_be_last = many and (first >= 0).all() and np.ptp(first) > 0 and (last > 0).all()
    if spare == 0 and width >= len(_USUAL) and not counts_up and not mass_may_be_last:
        return {name: i for i, name in enumerate(_USUAL)}
    raise InputError(
        f"{table.path}: cannot tell which of the {width} columns are which. {_NAME_THEM}"
    )


def _are_ids(values: Array) -> bool:
    whole = (values == np.round(values)) & (values >= 0) & (values < 2**53)
    return bool(whole.all()) and len(np.unique(values)) == len(values)


def is_nemo(path: Path) -> bool:
    """NEMO's text begins with three lone numbers: the count, the dimension and the time."""
    try:
        start = list(islice(numbers_by_line(path), 3))
    except InputError:
        return False
    return [len(row) for row in start] == [1, 1, 1]


def read_nemo_text(path: Path, spool: IO[bytes]) -> Stored:
    numbers = chain.from_iterable(numbers_by_line(path))
    promised, dimension, time = islice(numbers, 3)
    if dimension != 3 or promised < 1 or not promised.is_integer():
        raise InputError(
            f"{path} begins like NEMO's text, but not with a count and the dimension 3. Correct it."
        )
    while len(values := np.fromiter(islice(numbers, ROWS_AT_ONCE), float)):
        spool.write(values.tobytes())
    # Potentials, accelerations or both may follow.
    count, found = int(promised), spool.tell() // 8
    if found not in (7 * count, 8 * count, 10 * count, 11 * count):
        raise InputError(
            f"{path}: {promised:.10g} particles need {7 * promised:.10g} numbers, but {found} "
            "follow. Check that the file is whole, and that it holds one snapshot only."
        )

    def read(start: int, stop: int) -> Piece:
        positions, velocities = (
            _numbers(spool, before + 3 * start, before + 3 * stop).reshape(-1, 3)
            for before in (count, 4 * count)
        )
        ids = np.arange(start, stop, dtype=np.uint64) + 1
        return Piece(_numbers(spool, start, stop), positions, velocities, ids)

    return Stored(path, "NEMO text", time, [Block(1, count, read, "particles")])
