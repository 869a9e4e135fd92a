"""Tell what a file holds from its content, and open it with the right reader."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum
from pathlib import Path

import h5py
import numpy as np

from ..models import table as density_table
from ..support.errors import InputError
from ..support.tables import table_pieces
from ..support.unpack import blocks_of, unpacked
from . import particle_text
from .foreign_hdf5 import reading_hdf5, text_in
from .gadget_binary import gadget_layout, read_gadget_binary
from .gadget_hdf5 import read_gadget_hdf5
from .particle_text import read_nemo_text, read_particle_table
from .stored import Stored, whole_snapshot

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"


class Content(Enum):
    PARTICLE_TABLE = "a table of particles"
    NEMO_TEXT = "particles in NEMO's text form"
    GADGET_BINARY = "a Gadget binary snapshot"
    GADGET_HDF5 = "a Gadget HDF5 snapshot"
    MODEL_TABLE = "a model table"
    SERIES = "halowake's coefficients"
    EXP_COEFFICIENTS = "EXP's coefficients"
    SCF_COEFFICIENTS = "coefficients of Hernquist's SCF code"

    @property
    def is_coefficients(self) -> bool:
        return self in (Content.SERIES, Content.EXP_COEFFICIENTS, Content.SCF_COEFFICIENTS)


def recognize(path: Path) -> Content:
    start = next(blocks_of(path, 512), b"")
    if start.startswith(_HDF5_MAGIC) or (b"\0" in start and h5py.is_hdf5(path)):
        return _hdf5_content(path)
    if gadget_layout(start):
        return Content.GADGET_BINARY
    if bytes(4) in start:
        raise InputError(
            f"{path} is binary, but neither HDF5 nor Gadget's format 1 or 2 with a header of 256 "
            "bytes. Save it as Gadget HDF5 or as text."
        )
    return Content.NEMO_TEXT if particle_text.is_nemo(path) else _table_content(path)


def _hdf5_content(path: Path) -> Content:
    with unpacked(path) as plain, reading_hdf5(plain, path) as file:
        if text_in(file, "format") == "halowake coefficients":
            return Content.SERIES
        if "snapshots" in file and "geometry" in file.attrs:
            return Content.EXP_COEFFICIENTS
        if "Header" in file or any(str(key).startswith("PartType") for key in file):
            return Content.GADGET_HDF5
    raise InputError(f"{path} is HDF5, but holds neither Gadget's particles nor coefficients.")


def _table_content(path: Path) -> Content:
    known = density_table.COLUMNS | particle_text.COLUMNS
    table = next(table_pieces(path, least_columns=2, trailer=True, wanted=known))
    rows, width = table.rows, table.rows.shape[1]
    if named := table.named_columns(known):
        is_model = "x" not in named and named.keys() & {"r", "density"}
        return Content.MODEL_TABLE if is_model else Content.PARTICLE_TABLE
    if width == 5 and (rows[:, :3] == np.round(rows[:, :3])).all() and not rows[0, :3].any():
        return Content.SCF_COEFFICIENTS
    rises = len(rows) >= 4 and (rows[1:, 0] > rows[:-1, 0]).all() and (rows[:, :3] >= 0).all()
    return Content.MODEL_TABLE if width == 2 or (width <= 4 and rises) else Content.PARTICLE_TABLE


@contextmanager
def open_particles(path: Path) -> Iterator[Stored]:
    content = recognize(path)
    with ExitStack() as copies:
        if content in (Content.PARTICLE_TABLE, Content.NEMO_TEXT):
            read_text = read_nemo_text if content is Content.NEMO_TEXT else read_particle_table
            stored = read_text(path, copies.enter_context(tempfile.TemporaryFile()))
        elif content in (Content.GADGET_BINARY, Content.GADGET_HDF5):
            read = read_gadget_binary if content is Content.GADGET_BINARY else read_gadget_hdf5
            stored = whole_snapshot(
                path, lambda part: read(copies.enter_context(unpacked(part)), part)
            )
        else:
            raise InputError(f"{path} holds {content.value}, not particles.")
        if not stored.blocks:
            raise InputError(f"{path} holds no particles.")
        yield stored
