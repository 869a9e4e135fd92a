"""Write a snapshot from many ranks: side by side in pieces, or through the root as one file."""

import hashlib
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from ..models.units import Units
from ..support import hdf5, layout
from ..support.files import flush_to_disk, provenance, replacing, writing
from ..support.mpi import World
from ..support.numerics import Array
from ..support.shared_disk import is_shared
from .gadget_layout import ARRAYS, MORE_COLUMNS, Piece, Types, create_piece, places
from .particles import Particles

# About 32 MB. Smaller files gain no time, and many small ones slow a cluster's disks.
FEWEST_IN_A_PIECE = 500_000

# This rank's rows of each component, by column. All have the columns of ARRAYS.
Tables = Mapping[str, Mapping[str, Array]]
_Blocks = Iterator[tuple[str, str, Array]]


def write_snapshot(
    path: Path,
    time: float,
    components: Mapping[str, Particles],
    units: Units | None = None,
    world: World | None = None,
) -> Path:
    """Every rank must call it with its own particles. Returns `path`, or its first piece."""
    world = world or World()
    tables = {name: {key: getattr(own, key) for key in ARRAYS} for name, own in components.items()}
    files = count_files(sum(map(len, components.values())), path.parent, world)
    return write_tables(path, time, tables, units, world, files)


def count_files(particles_here: int, folder: Path, world: World) -> int:
    """How many files the ranks should write into the root's `folder`. Every rank must call it."""
    files = min(world.size, sum(world.from_every_rank(particles_here)) // FEWEST_IN_A_PIECE)
    return files if files > 1 and is_shared(folder, world) else 1


def write_tables(
    path: Path, time: float, tables: Tables, units: Units | None, world: World, files: int
) -> Path:
    """Neighboring ranks share a file, which the first of them writes. Returns the first file.

    That one appears last, so a snapshot whose first file exists is whole.
    """
    mine = [len(table["masses"]) for table in tables.values()]
    sizes, checksums = zip(*world.from_every_rank((mine, _checksum(tables))), strict=True)
    file_of_rank = np.arange(world.size) * files // world.size
    counts = np.array([np.array(sizes)[file_of_rank == n].sum(axis=0) for n in range(files)])
    piece = Piece(int(file_of_rank[world.rank]), counts)
    types = dict(enumerate(zip(tables, counts[piece.index].tolist(), strict=True), start=1))
    stamp = hashlib.sha256(repr((sizes, checksums)).encode()).hexdigest()[:16]
    origin = world.from_root(lambda: provenance(path)) | {"stamp": stamp}
    target = layout.piece_path(path, piece.index) if files > 1 else path

    with world.group(piece.index) as team, ExitStack() as last:
        blocks = (
            (name, column, block)
            for name, table in tables.items()
            for column, rows in table.items()
            for block in team.rows_at_root(rows)
        )

        def write() -> None:
            with ExitStack() as at_once, writing(target):
                scratch = (last if world.is_root else at_once).enter_context(replacing(target))
                with create_piece(scratch, time, types, units, piece) as file:
                    hdf5.set_attributes(file, origin)
                    _fill(file, types, tables, blocks)
                flush_to_disk(scratch, target)

        team.write_at_root(write, blocks, within=world)
        world.on_each_rank(last.close)
    return layout.piece_path(path, 0) if files > 1 else path


def _checksum(tables: Tables) -> int:
    total = 0
    for rows in (rows for table in tables.values() for rows in table.values()):
        for part in hdf5.pieces(len(rows), rows[:1].nbytes):
            total = zlib.crc32(np.ascontiguousarray(rows[part]).data, total)
    return total


def _fill(file: h5py.File, types: Types, tables: Tables, blocks: _Blocks) -> None:
    datasets, next_rows = {}, {}
    has_more = any(table.keys() - ARRAYS.keys() for table in tables.values())
    for number, (group, rows) in places(types).items():
        name, count = types[number]
        more = file.create_group(f"{MORE_COLUMNS}/{name}", track_order=True) if has_more else None
        for column, like in tables[name].items():
            if column in ARRAYS:
                dataset, first = file[group][ARRAYS[column]], rows.start
            else:
                shape = (count, *like.shape[1:])
                dataset, first = hdf5.new_dataset(more, column, shape, like.dtype), 0
            datasets[name, column], next_rows[name, column] = dataset, first
    for name, column, block in blocks:
        start = next_rows[name, column]
        datasets[name, column][start : start + len(block)] = block
        next_rows[name, column] += len(block)
