"""Tell what a file holds from its content, and open it with the right reader."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum
from pathlib import Path

import h5py

from ..models.table import DENSITY_TABLE
from ..support import layout
from ..support.astropy_tables import astropy_format
from ..support.errors import InputError
from ..support.tables import table_pieces
from ..support.text import is_text
from ..support.unpack import blocks_of, unpacked
from .exp_snapshot import is_psp, read_psp
from .foreign_hdf5 import reading_hdf5, text_in
from .gadget_binary import gadget_layout, read_gadget_binary
from .gadget_hdf5 import first_real_file, read_gadget_hdf5
from .particle_text import PARTICLE_TABLE, is_nemo, read_nemo_text, read_particle_table
from .scf_coefficients import SCF_TABLE, are_orders, is_scf_series
from .split_snapshot import whole_snapshot
from .stored import Stored
from .through_pynbody import read_through_pynbody

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"


class Content(Enum):
    """What a file holds. Each value reads well after "holds"."""

    PARTICLE_TABLE = "a table of particles"
    NEMO_TEXT = "particles in NEMO's text form"
    GADGET_BINARY = "a Gadget binary snapshot"
    GADGET_HDF5 = "a Gadget HDF5 snapshot"
    EXP_SNAPSHOT = "a binary snapshot of EXP"
    MODEL_TABLE = "a model table"
    SERIES = "halowake's coefficients"
    EXP_COEFFICIENTS = "EXP's coefficients"
    SCF_COEFFICIENTS = "coefficients of Hernquist's SCF code"
    UNKNOWN = "data in a format that halowake does not know"

    @property
    def is_coefficients(self) -> bool:
        """Whether `read_field` takes it."""
        return self in (Content.SERIES, Content.EXP_COEFFICIENTS, Content.SCF_COEFFICIENTS)


def recognize(path: Path) -> Content:
    """What the file holds, whatever its name. A folder may be a snapshot, as RAMSES's are."""
    if path.is_dir():
        return Content.UNKNOWN
    path = layout.first_file(path)
    start = next(blocks_of(path, 512), b"")
    if start.startswith(_HDF5_MAGIC) or (b"\0" in start and h5py.is_hdf5(path)):
        return _hdf5_content(path)
    if gadget_layout(start):
        return Content.GADGET_BINARY
    if is_psp(path, start):
        return Content.EXP_SNAPSHOT
    if astropy_format(path):
        return _table_content(path)
    if not is_text(start):
        return Content.UNKNOWN
    if is_scf_series(path):
        return Content.SCF_COEFFICIENTS
    return Content.NEMO_TEXT if is_nemo(path) else _table_content(path)


def _hdf5_content(path: Path) -> Content:
    with unpacked(path) as plain, reading_hdf5(plain, path) as file:
        if text_in(file, "format") == "halowake coefficients":
            return Content.SERIES
        if "snapshots" in file and "geometry" in file.attrs:
            return Content.EXP_COEFFICIENTS
        if "Header" in file or any(str(key).startswith("PartType") for key in file):
            return Content.GADGET_HDF5
        is_table = any(
            isinstance(file[key], h5py.Dataset) and file[key].dtype.names for key in file
        )
    if is_table:
        return _table_content(path)
    raise InputError(f"{path} is HDF5, but holds no Gadget particles, coefficients or table.")


def _table_content(path: Path) -> Content:
    known = {**SCF_TABLE.vocabulary, **DENSITY_TABLE.vocabulary, **PARTICLE_TABLE.vocabulary}
    table = next(table_pieces(path, least_columns=2, trailer=True, wanted=known))
    rows, width = table.rows, table.rows.shape[1]
    if table.header.headings:
        named = table.header.candidates(known).keys()
        if {"n", "l"} <= named and "x" not in named:
            return Content.SCF_COEFFICIENTS
        is_model = "x" not in named and named & {"r", "density"}
        return Content.MODEL_TABLE if is_model else Content.PARTICLE_TABLE
    if width == 5 and are_orders(rows[:, :3]).all():
        return Content.SCF_COEFFICIENTS
    rises = len(rows) >= 4 and (rows[1:, 0] > rows[:-1, 0]).all() and (rows[:, :3] >= 0).all()
    return Content.MODEL_TABLE if width == 2 or (width <= 4 and rises) else Content.PARTICLE_TABLE


@contextmanager
def open_particles(path: Path) -> Iterator[Stored]:
    """The particles of a file of any format. They can be read while the context lasts."""
    path = layout.first_file(path)
    content = recognize(path)
    with ExitStack() as copies:

        def plain(part: Path) -> Path:
            return copies.enter_context(unpacked(part))

        if content in (Content.PARTICLE_TABLE, Content.NEMO_TEXT):
            read_text = read_nemo_text if content is Content.NEMO_TEXT else read_particle_table
            stored = read_text(path, copies.enter_context(tempfile.TemporaryFile()))
        elif content is Content.GADGET_BINARY:
            stored = whole_snapshot(path, lambda part: read_gadget_binary(plain(part), part))
        elif content is Content.GADGET_HDF5:
            with unpacked(path) as given:
                path = first_real_file(given, path)
            stored = whole_snapshot(path, lambda part: read_gadget_hdf5(plain(part), part))
        elif content is Content.EXP_SNAPSHOT:
            stored = read_psp(plain(path), path)
        elif content is Content.UNKNOWN:
            stored = read_through_pynbody(path)
        else:
            raise InputError(f"{path} holds {content.value}, not particles.")
        if not stored.names:
            raise InputError(f"{path} holds no particles.")
        yield stored
