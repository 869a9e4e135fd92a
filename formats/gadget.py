"""Snapshots as Gadget HDF5 files (see docs/reference/formats.md)."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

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
            if _identity(file) != (*self._identity[:-1], piece):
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
        return self._read(name, [column], start, stop)[column]

    def particles(self, name: str, start: int = 0, stop: int | None = None) -> Particles:
        """Masses (N), positions (N, 3) and velocities (N, 3) of a component, in model units."""
        arrays = self._read(name, list(ARRAYS), start, stop)
        return Particles(**arrays, first=start, total=self.counts[name])

    def _read(self, name: str, columns: list[str], start: int, stop: int | None) -> dict[str, Any]:
        if name not in self.counts:
            raise InputError(f"{self.path} has no '{name}'. {suggestion(name, self.counts)}")
        wanted, ends = range(self.counts[name])[start:stop], np.cumsum(self._counts[name]).tolist()
        parts = {
            piece: range(max(wanted.start, begin) - begin, min(wanted.stop, end) - begin)
            for piece, (begin, end) in enumerate(zip([0, *ends], ends, strict=False))
        }
        group, found, done = self._groups[name], dict[str, Array](), 0
        sharing = [other for other in self.counts if self._groups[other] == group]
        # With nothing to read, the first piece still tells the shape of a row.
        for piece in [piece for piece, part in parts.items() if part] or [0]:
            ahead = sum(int(self._counts[other][piece]) for other in sharing[: sharing.index(name)])
            first, count = parts[piece].start, len(parts[piece])
            with self._open(piece) as file:
                for column in columns:
                    if column in ARRAYS:
                        dataset, row = file[group][ARRAYS[column]], ahead + first
                    else:
                        dataset, row = file[MORE_COLUMNS][name][column], first
                    if column not in found:
                        found[column] = np.empty((len(wanted), *dataset.shape[1:]), dataset.dtype)
                    if count:
                        source, target = np.s_[row : row + count], np.s_[done : done + count]
                        dataset.read_direct(found[column], source, target)
            done += count
        return found

    def pieces(self, name: str) -> Iterator[Particles]:
        """A component in parts of bounded size, for snapshots that do not fit in memory."""
        for start in range(0, self.counts[name], _ROWS_AT_ONCE):
            yield self.particles(name, start, start + _ROWS_AT_ONCE)


def _identity(file: h5py.File) -> tuple[object, ...]:
    """It ends with the piece's number. The oldest snapshots have no stamp, but name their run."""
    found, time = file.attrs, float(file["Header"].attrs["Time"])
    return found.get("stamp") or found.get("run_file"), time, found.get("piece", 0)
