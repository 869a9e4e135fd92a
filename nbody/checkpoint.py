"""The file from which a simulation continues (see docs/reference/formats.md)."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..support import hdf5
from ..support.files import replacing
from ..support.mpi import World
from .state import State

FORMAT_VERSION = 1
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


def write_checkpoint(path: Path, checkpoint: Checkpoint, state: State, world: World) -> None:
    """Every rank must call it. The root writes, and takes the others' rows in pieces."""
    counts = world.from_every_rank({key: len(rows) for key, rows in state.rows.items()})
    with ExitStack() as stack:
        if world.is_root:
            scratch = stack.enter_context(replacing(path))
            file = stack.enter_context(hdf5.create_hdf5(scratch, _KIND, FORMAT_VERSION))
            notes = json.dumps(checkpoint.notes)
            hdf5.set_attributes(file, {**asdict(checkpoint.bookmark), "notes": notes})
            hdf5.store(file.create_group("shared", track_order=True), state.shared)
            group = file.create_group("rows", track_order=True)
        for key, rows in state.rows.items():
            shape = (sum(count[key] for count in counts), *rows.shape[1:])
            dataset = hdf5.new_dataset(group, key, shape, rows.dtype) if world.is_root else None
            hdf5.fill(dataset, world.rows_at_root(rows))


def read_checkpoint(path: Path) -> Checkpoint:
    """This checks every checksum, so that damage is reported once, before any rank meets it."""
    with hdf5.open_hdf5(path, _KIND, FORMAT_VERSION) as file:
        hdf5.load(file["shared"])
        for dataset in hdf5.datasets(file["rows"]).values():
            for part in hdf5.pieces(len(dataset), dataset.nbytes // max(len(dataset), 1)):
                dataset[part]
        found = hdf5.attributes(file)
        counts = (int(found[key]) for key in ("steps", "snapshots", "records"))
        steps, snapshots, records = counts
        bookmark = Bookmark(steps, snapshots, records, float(found["written_until"]))
        return Checkpoint(bookmark, json.loads(found["notes"]))


@contextmanager
def stored_state(path: Path) -> Iterator[State]:
    """A state whose rows hold all particles, and are read when they are sliced."""
    with hdf5.open_checked(path, _KIND, FORMAT_VERSION) as file:
        with hdf5.reading(path):
            state = State(hdf5.load(file["shared"]), hdf5.datasets(file["rows"]))
        yield state
