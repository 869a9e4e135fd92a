"""Read particles from text: EXP's form, Hernquist's, or any table with named columns."""

from pathlib import Path

import numpy as np

from ..support.errors import InputError
from ..support.numerics import Array
from ..support.tables import Table, read_table

_COLUMNS = {
    "m": ("mass", "masses", "weight"),
    "x": ("posx", "xpos"),
    "y": ("posy", "ypos"),
    "z": ("posz", "zpos"),
    "vx": ("velx", "xvel", "u"),
    "vy": ("vely", "yvel", "v"),
    "vz": ("velz", "zvel", "w"),
}
_NAME_THEM = "Name the columns in a line above the table, such as: # m x y z vx vy vz"


def read_particle_text(path: Path | str) -> Array:
    """Rows m x y z vx vy vz."""
    table = read_table(Path(path), least_columns=len(_COLUMNS))
    table.require_promised_rows()
    named = table.named_columns(_COLUMNS)
    if named and (missing := [name for name in _COLUMNS if name not in named]):
        raise InputError(f"{path} has no column named {', '.join(missing)}. {_NAME_THEM}")
    first = 0 if named else _first_column(table)
    rows = table.rows[:, [named.get(name, first + i) for i, name in enumerate(_COLUMNS)]]
    table.require(
        rows[:, 0] >= 0,
        "the mass is negative." + ("" if named else f" Is it the first column? {_NAME_THEM}"),
    )
    return rows


def _first_column(table: Table) -> int:
    """EXP's header counts the attributes after the velocities, which reveals an index column."""
    attributes = sum(table.header[1:]) if len(table.header) == 3 else 0
    spare = table.rows.shape[1] - len(_COLUMNS) - attributes
    leading = table.rows[:, 0]
    is_index = (leading == np.round(leading)).all() and len(np.unique(leading)) == len(leading)
    if spare == 0 or (spare == 1 and is_index):
        return int(spare)
    raise InputError(
        f"{table.path}: cannot tell which of the {table.rows.shape[1]} columns are which. "
        + _NAME_THEM
    )
