"""The file from which a simulation continues (see docs/reference/formats.md)."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from secrets import token_hex
from typing import Any

import h5py

from ..formats.gadget import Snapshot
from ..formats.gadget_writing import count_files, write_tables
from ..models.units import Units
from ..support import hdf5, layout
from ..support.errors import InputError
from ..support.files import remove_scratch_files, replacing, writing
from ..support.mpi import World
from ..support.numerics import Array
from .state import State, within

# Version 2 keeps the particles in the pieces of a snapshot. A single file is still version 1.
FORMAT_VERSION = 2
_KIND = "checkpoint"


@dataclass(frozen=True)
class Bookmark:
    """How far a run has come: its steps, and its output up to the time `written_until`."""

    steps: int = 0
    snapshots: int = 0
    records: int = 0
    written_until: float = -1.0


@dataclass(frozen=True)
class Checkpoint:
    """All of the file but the state. `notes` are the caller's own, and must suit JSON."""

    bookmark: Bookmark
    notes: dict[str, Any] = field(default_factory=dict)


def write_checkpoint(
    path: Path,
    checkpoint: Checkpoint,
    state: State,
    world: World,
    time: float = 0.0,
    units: Units | None = None,
) -> None:
    """Every rank must call it. `time` and `units` go into the header of a large run's pieces.

    The old checkpoint stays whole until `path` is replaced, since new pieces have new names.
    """
    counts = world.from_every_rank({key: len(rows) for key, rows in state.rows.items()})
    # A rank without particles may list a column that the others have yet to fill.
    rows = {key: state.rows[key] for key in counts[0] if all(key in each for each in counts)}
    tables = {name: within(name, rows) for name in (key.partition("/")[0] for key in rows)}
    files = count_files(sum(len(table["masses"]) for table in tables.values()), path.parent, world)

    @contextmanager
    def created() -> Iterator[h5py.File]:
        version = FORMAT_VERSION if files > 1 else 1
        with replacing(path) as scratch, hdf5.create_hdf5(scratch, _KIND, version) as file:
            notes = json.dumps(checkpoint.notes)
            hdf5.set_attributes(file, {**asdict(checkpoint.bookmark), "notes": notes})
            hdf5.store(file.create_group("shared", track_order=True), state.shared)
            yield file

    def name_the_pieces(first: Path) -> None:
        with created() as file:
            hdf5.set_attributes(file, {"pieces": first.name})

    def take_all_rows() -> None:
        with created() as file:
            group = file.create_group("rows", track_order=True)
            for key, own in rows.items():
                shape = (sum(count[key] for count in counts), *own.shape[1:])
                hdf5.fill(hdf5.new_dataset(group, key, shape, own.dtype), blocks[key])

    try:
        if files > 1:
            name = world.from_root(lambda: _name_new_pieces(path))
            whole = path.parent / layout.CHECKPOINT_PIECES / name
            first = write_tables(whole, time, tables, units, world, files)
            world.write_at_root(partial(name_the_pieces, first))
        else:
            blocks = {key: world.rows_at_root(own) for key, own in rows.items()}
            world.write_at_root(take_all_rows, chain(*blocks.values()))
    finally:
        if world.is_root:
            _remove_unused_pieces(path)


def _name_new_pieces(path: Path) -> str:
    _remove_unused_pieces(path)
    with writing(folder := path.parent / layout.CHECKPOINT_PIECES):
        folder.mkdir(exist_ok=True)
    return f"state_{token_hex(4)}.hdf5"


def _remove_unused_pieces(path: Path) -> None:
    folder = path.parent / layout.CHECKPOINT_PIECES
    if not folder.is_dir():
        return
    with suppress(InputError, OSError):  # in doubt they stay, and so does the user's own file
        first = _first_piece(path) if path.exists() else None
        for piece in layout.checkpoint_pieces(path.parent):
            if first is None or layout.whole_path(piece) != layout.whole_path(first):
                piece.unlink()
        remove_scratch_files(folder)
        folder.rmdir()


def _first_piece(path: Path) -> Path | None:
    with hdf5.open_hdf5(path, _KIND, FORMAT_VERSION) as file:
        name = hdf5.attributes(file).get("pieces")
    return name and path.parent / layout.CHECKPOINT_PIECES / Path(name).name


def read_checkpoint(path: Path) -> Checkpoint:
    """It checks every checksum of a single file. Pieces are left for their readers to check."""
    if first := _first_piece(path):
        Snapshot(first).require_whole()
    with hdf5.open_hdf5(path, _KIND, FORMAT_VERSION) as file:
        hdf5.load(file["shared"])
        for dataset in () if first else hdf5.datasets(file["rows"]).values():
            for part in hdf5.pieces(len(dataset), dataset.nbytes // max(len(dataset), 1)):
                dataset[part]
        found = hdf5.attributes(file)
        counts = (int(found[key]) for key in ("steps", "snapshots", "records"))
        steps, snapshots, records = counts
        bookmark = Bookmark(steps, snapshots, records, float(found["written_until"]))
        return Checkpoint(bookmark, json.loads(found["notes"]))


@dataclass(frozen=True)
class _StoredRows:
    """One column of all particles. Every rank must slice it, each for the rows that it wants.

    A rank reads pieces itself, which their stamp proves to be the root's. The root reads for
    a rank that lacks them, and from a single file.
    """

    count: int
    like: Array
    read: Callable[[int, int], Array]
    is_split: bool
    world: World = field(default_factory=World)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, part: slice) -> Array:
        wanted, own = range(self.count)[part], None
        if self.is_split:
            with suppress(InputError):
                own = self.read(wanted.start, wanted.stop)
        sent = self.world.rows_from_root(wanted if own is None else range(0), self.like, self.read)
        return sent if own is None else own


@contextmanager
def stored_state(path: Path, world: World | None = None) -> Iterator[State]:
    """The root's checkpoint. Its rows hold all particles, and are read when they are sliced.

    Every rank of `world` must call it.
    """
    world = world or World()
    shared, rows = world.from_root(lambda: _open_state(path))
    yield State(shared, {key: replace(column, world=world) for key, column in rows.items()})


def _open_state(path: Path) -> tuple[dict[str, Array], dict[str, _StoredRows]]:
    readers: dict[str, tuple[int, Callable[[int, int], Array]]] = {}
    if first := _first_piece(path):
        pieces = Snapshot(first)
        for name, count in pieces.counts.items():
            for column in pieces.columns(name):
                readers[f"{name}/{column}"] = count, partial(pieces.rows, name, column)
    with hdf5.open_hdf5(path, _KIND, FORMAT_VERSION) as file:
        shared = hdf5.load(file["shared"])
        for key, dataset in () if first else hdf5.datasets(file["rows"]).items():
            readers[key] = len(dataset), partial(_read_rows, path, key)
    return shared, {
        key: _StoredRows(count, read(0, 0), read, first is not None)
        for key, (count, read) in readers.items()
    }


def _read_rows(path: Path, key: str, start: int, stop: int) -> Array:
    with hdf5.open_hdf5(path, _KIND, FORMAT_VERSION) as file:
        return file["rows"][key][start:stop]
