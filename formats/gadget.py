"""Snapshots as Gadget HDF5 files (see docs/reference/formats.md)."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from ..support import hdf5, layout
from ..support.errors import InputError, suggestion
from ..support.numerics import Array
from .gadget_layout import ARRAYS, FORMAT_VERSION, KIND, MORE_COLUMNS, create_snapshot, types_in
from .gadget_writing import write_snapshot
from .particles import Particles

__all__ = ["FORMAT_VERSION", "Snapshot", "create_snapshot", "write_snapshot"]

_ROWS_AT_ONCE = 1 << 16


class Snapshot:
    """A snapshot that halowake wrote, in one file or in several. Particles are read when asked for.

    `time` is in model units, and `counts` gives the number of particles of each component.
    `files` lists the pieces, any of which may be given as `path`; `path` is then the first.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = layout.first_file(Path(path))
        with hdf5.open_hdf5(self.path, KIND, FORMAT_VERSION) as file:
            self._identity = _identity(file)
            self.time = float(file["Header"].attrs["Time"])
            self._groups = {name: group for name, (group, _) in types_in(file).items()}
            here = [[len(rows) for _, rows in types_in(file).values()]]
            counts = np.array(hdf5.attributes(file).get("piece_counts", here), np.int64)
            self._more = {
                name: list(file[MORE_COLUMNS][name]) if MORE_COLUMNS in file else []
                for name in self._groups
            }
        self.files = [self.path]
        if len(counts) > 1:
            whole = layout.whole_path(self.path)
            self.files = [layout.piece_path(whole, piece) for piece in range(len(counts))]
            self.path = self.files[0]
        self._counts = dict(zip(self._groups, counts.T, strict=True))
        self.counts = {name: int(each.sum()) for name, each in self._counts.items()}

    def __repr__(self) -> str:
        return f"Snapshot({str(self.path)!r})"

    @contextmanager
    def _open(self, piece: int) -> Iterator[h5py.File]:
        path = self.files[piece]
        if len(self.files) > 1 and not path.exists():
            raise InputError(f"{path} is missing. It is one of {len(self.files)} pieces; copy all.")
        with hdf5.open_hdf5(path, KIND, FORMAT_VERSION) as file:
            is_in_place = hdf5.attributes(file).get("piece", 0) == piece
            if _identity(file) != self._identity or not is_in_place:
                raise InputError(
                    f"{path} does not belong to the snapshot that was opened: it has been "
                    "replaced, or is a copy from another run. Restore it, or load the result again."
                )
            yield file

    def require_whole(self) -> None:
        """Raise an InputError if a piece is missing, cut short or from another snapshot."""
        for piece in range(len(self.files)):
            with self._open(piece):
                pass

    def columns(self, name: str) -> list[str]:
        """What is stored of each particle: masses, positions, velocities and a checkpoint's own."""
        return [*ARRAYS, *self._more[name]]

    def rows(self, name: str, column: str, start: int = 0, stop: int | None = None) -> Array:
        """A column of a component from particle `start` to `stop`, read from just their files."""
        if name not in self.counts:
            raise InputError(f"{self.path} has no '{name}'. {suggestion(name, self.counts)}")
        wanted, ends = range(self.counts[name])[start:stop], np.cumsum(self._counts[name]).tolist()
        parts = {
            piece: range(max(wanted.start, begin) - begin, min(wanted.stop, end) - begin)
            for piece, (begin, end) in enumerate(zip([0, *ends], ends, strict=False))
        }
        rows, done = None, 0
        # With nothing to read, the first piece still tells the shape of a row.
        for piece in [piece for piece, part in parts.items() if part] or [0]:
            with self._open(piece) as file:
                if column in ARRAYS:
                    dataset = file[self._groups[name]][ARRAYS[column]]
                    first = types_in(file)[name][1].start + parts[piece].start
                else:
                    dataset, first = file[MORE_COLUMNS][name][column], parts[piece].start
                if rows is None:
                    rows = np.empty((len(wanted), *dataset.shape[1:]), dataset.dtype)
                if count := len(parts[piece]):
                    dataset.read_direct(
                        rows, np.s_[first : first + count], np.s_[done : done + count]
                    )
                done += count
        assert rows is not None
        return rows

    def particles(self, name: str, start: int = 0, stop: int | None = None) -> Particles:
        """Masses (N), positions (N, 3) and velocities (N, 3) of a component, in model units."""
        arrays = {column: self.rows(name, column, start, stop) for column in ARRAYS}
        return Particles(**arrays, first=start, total=self.counts[name])

    def pieces(self, name: str) -> Iterator[Particles]:
        """A component in parts of bounded size, for snapshots that do not fit in memory."""
        for start in range(0, self.counts[name], _ROWS_AT_ONCE):
            yield self.particles(name, start, start + _ROWS_AT_ONCE)


def _identity(file: h5py.File) -> tuple[object, ...]:
    """The oldest snapshots have no stamp, and are told apart by their run and time."""
    found = hdf5.attributes(file)
    return found.get("stamp"), found.get("run_file"), float(file["Header"].attrs["Time"])
