"""Read particles from text: EXP's form, Hernquist's, NEMO's, or any table with named columns.

Text cannot be read from the middle, so its numbers are copied to `spool`, a binary scratch file.
"""

import re
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from ..models.table_columns import Columns, Purpose, Quantity, vector
from ..models.units import LENGTH, MASS, SPEED, Units
from ..support.errors import InputError, warn
from ..support.fields import number_in
from ..support.numerics import Array
from ..support.tables import Table, numbers_by_line, table_pieces
from .stored import ROWS_AT_ONCE, Block, Piece, Stored

_POSITION, _VELOCITY = ["x", "y", "z"], ["vx", "vy", "vz"]
_USUAL = ["m", *_POSITION, *_VELOCITY]
PARTICLE_TABLE = Purpose(
    {
        "m": Quantity("the mass", ("mass", "masses", "weight"), MASS),
        **vector("", ("pos", "position", "positions", "coordinates"), LENGTH),
        **{
            key: replace(speed, names=(*speed.names, letter))
            for (key, speed), letter in zip(
                vector("v", ("vel", "velocity", "velocities"), SPEED).items(), "uvw", strict=True
            )
        },
        "id": Quantity("the ID", ("index", "ids", "particleid", "particleids", "iord")),
    },
    "m x y z vx vy vz",
)
# Each group of columns, and the key of `read` that gives its unit.
_UNIT_KEYS = {"mass_msun": ["m"], "length_kpc": _POSITION, "velocity_kms": _VELOCITY}
# With fewer rows, values vouch for nothing.
_FEWEST_JUDGED = 8


def read_particle_table(path: Path, spool: IO[bytes]) -> Stored:
    """A table with one particle a row. Its numbers are copied to `spool`."""
    pieces = table_pieces(path, least_columns=3, wanted=PARTICLE_TABLE.vocabulary)
    first = next(pieces)
    columns = Columns(first, PARTICLE_TABLE, _unnamed_columns)
    # An unknown column may be the missing one under another name.
    needed = _USUAL if len(columns.places) < first.rows.shape[1] else _POSITION
    needed = needed + _VELOCITY * any(name in columns for name in _VELOCITY)
    needed = [name for name in _USUAL if name in needed or name in columns]
    columns.require(needed)
    stated, factors = _stated_units(columns)

    count, has_ids = 0, "id" in columns
    for table in chain([first], pieces):
        rows = np.zeros((len(table.rows), 8))
        for index, name in enumerate([*_USUAL, "id"]):
            if name in columns:
                rows[:, index] = table.rows[:, columns.places[name]] * factors.get(name, 1)
        doubt = f" Is it the first column? {PARTICLE_TABLE.advice}" * columns.is_guessed
        table.require(rows[:, 0] >= 0, f"the mass is negative.{doubt}")
        count, has_ids = count + len(rows), has_ids and _are_ids(rows[:, 7])
        spool.write(rows.tobytes())
    first.require_promised_rows(count)
    # The first line of EXP or SCF vouches for the order, and three columns leave no choice.
    if not (columns.is_guessed and (len(first.counts) > 1 or needed == _POSITION)):
        columns.tell(needed)
    if "m" not in columns:
        warn(f"{path} holds no masses. Its particles share a mass of 1, or of mass_scale if given.")
    if "vx" not in columns:
        warn(f"{path} holds no velocities. Its particles are at rest.")

    def read(start: int, stop: int) -> Piece:
        rows = _numbers(spool, 8 * start, 8 * stop).reshape(-1, 8)
        masses = rows[:, 0] if "m" in columns else np.full(len(rows), 1 / count)
        ids = rows[:, 7] if has_ids else np.arange(start, stop) + 1
        return Piece(masses, rows[:, 1:4], rows[:, 4:7], ids.astype(np.uint64))

    blocks = [Block(1, count, read, "particles")]
    return Stored(path, "text", _time_of(first), blocks, stated=stated, doubt=columns.doubt(needed))


def _stated_units(columns: Columns) -> tuple[dict[str, float], dict[str, float]]:
    """The table's units by their keys, and the factors that give x, y and z the same one."""
    stated: dict[str, float] = {}
    factors: dict[str, float] = {}
    for key, names in _UNIT_KEYS.items():
        if all(name in columns.sizes for name in names):
            stated[key] = columns.sizes[names[0]]
            factors |= {name: columns.sizes[name] / stated[key] for name in names}
    if "velocity_kms" in stated:
        any_units = Units(1.0, 1.0)
        stated["velocity_kms"] *= any_units.time_myr * any_units.velocity_kms
    return stated, factors


def _time_of(table: Table) -> float | None:
    """SCF gives it after the count, and EXP in a line "# Time=…"."""
    if len(table.counts) == 2:
        return table.counts[1]
    for caption in table.captions:
        found = re.fullmatch(r"(?i)[#!% ]*time ?= ?(\S+)\s*", caption)
        if found and abs(time := number_in(found[1]) or 0.0) < 1e60:
            return time
    return None


def _numbers(spool: IO[bytes], start: int, stop: int) -> Array:
    spool.seek(8 * start)
    return np.frombuffer(spool.read(8 * (stop - start)))


def _unnamed_columns(table: Table) -> list[str]:
    """The first line of EXP or SCF accounts for the columns after the velocities."""
    width, first = table.rows.shape[1], table.rows[:, 0]
    if width == 3:
        return _POSITION
    spare = width - len(_USUAL) - (sum(table.counts[1:]) if len(table.counts) == 3 else 0)
    # EXP's output adds two potentials and perhaps an acceleration, and SCF's adds one potential.
    added = {3: (0, 2, 5), 2: (0, 1)}.get(len(table.counts), (0,))
    has_index = spare - 1 in added and _are_ids(first)
    reason = ""
    if width >= len(_USUAL) + has_index and (has_index or spare in added):
        order = ["id"] * has_index + _USUAL
        reason = _against_masses(table.rows[:, has_index : len(order)], len(table.counts) > 1)
        if not reason:
            return order
    raise InputError(
        f"{table.path}: cannot tell which of the {width} columns are which{reason}. "
        f"{PARTICLE_TABLE.advice}"
    )


def _against_masses(rows: Array, has_header: bool) -> str:
    """Why the first of these seven columns may not be the mass; "" if nothing says so."""
    first, others = rows[:, 0], rows[:, 1:]
    if len(first) < _FEWEST_JUDGED or (first < 0).any() or not np.ptp(first):
        return ""
    if _are_ids(first):
        return ": where the masses should be there are distinct whole numbers, as IDs are"
    positive = others.min(axis=0) > 0
    if not has_header and (positive[-1] or (positive & (np.ptp(others, axis=0) == 0)).any()):
        return ": a later column looks as much like the masses as the first does"
    return ""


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
    """All masses, then all positions, then all velocities. They are copied to `spool`."""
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
