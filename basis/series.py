"""Coefficients against time, and the file that holds them (see docs/reference/formats.md).

An HDF5 file cannot be changed in place without a moment at which a kill would ruin it. So new
records go to a journal, and the file is replaced by a longer one whenever that adds a quarter to
it. All the copying then comes to at most five times the final series.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import Any

import h5py
import numpy as np

from ..models.units import Units
from ..support import hdf5, layout
from ..support.errors import InputError
from ..support.files import flush_to_disk, replacing
from ..support.journal import add_to_journal, read_journal, start_journal
from ..support.numerics import Array
from .base import Basis, Frame
from .cylindrical import DiskBasis
from .spherical import SphericalBasis

# Version 2 adds rotations. A file without any is still written as version 1, which it is.
FORMAT_VERSION = 2
_KIND = "coefficients"
_GEOMETRIES: dict[str, type[Basis]] = {"sphere": SphericalBasis, "disk": DiskBasis}
_GROWTH = 0.25
SHORTEST_WAIT_SECONDS = 10.0


@dataclass(frozen=True)
class CoefficientSeries:
    """One component's expansion: `coefficients[i]` about `centers[i]` at `times[i]`.

    If its basis turns, the columns of `rotations[i]` are the basis's axes at that time. Otherwise
    `rotations` is None.
    """

    basis: Basis
    times: Array
    coefficients: Array
    centers: Array
    rotations: Array | None = None

    def frame(self, index: int) -> Frame:
        """The center and the rotation of one record."""
        turned = None if self.rotations is None else np.ascontiguousarray(self.rotations[index])
        return Frame(self.centers[index], turned)

    def power(self) -> Array:
        """Shape (times, orders); see `Basis.power`."""
        return self.basis.power(self.coefficients)


@dataclass(frozen=True)
class SeriesFile:
    """`records` holds every time series in the file by its path, such as "satellite/mass"."""

    times: Array
    components: dict[str, CoefficientSeries]
    records: dict[str, Array]
    constants: dict[str, Array] = field(default_factory=dict)
    units: Units | None = None

    def rows(self) -> Iterator[tuple[float, dict[str, Array]]]:
        """Each time with its records, as they were appended."""
        for index, time in enumerate(self.times):
            yield float(time), {key: values[index] for key, values in self.records.items()}


class SeriesWriter:
    """Appends one record at a time. `read_series` works at every moment after the first."""

    def __init__(
        self,
        path: Path,
        bases: Mapping[str, Basis],
        units: Units | None = None,
        constants: Mapping[str, Array] | None = None,
        keep: int = 0,
    ) -> None:
        """`keep` is the number of records to take over from the series now at `path`."""
        self._path, self._journal = path, layout.journal_path(path)
        self._bases, self._units, self._constants = bases, units, constants or {}
        self._record = np.dtype([("time", "<f8")])
        self.count = self._in_file = keep
        self._rewritten = monotonic()
        if keep:
            self._rewrite()
        else:
            self._journal.unlink(missing_ok=True)

    def append(self, time: float, records: Mapping[str, Array]) -> None:
        """A basis NAME needs the records "components/NAME/coefficients" and ".../center".

        One that turns needs ".../rotation" too.
        """
        values: dict[str, Any] = {"time": time} | {f"records/{k}": v for k, v in records.items()}
        record = _record_type({key: (np.shape(v), np.iscomplexobj(v)) for key, v in values.items()})
        if self.count and record != self._record:
            differing = sorted({item[0] for item in set(record.descr) ^ set(self._record.descr)})
            raise InputError(
                f"{self._path}: at t = {time:g}, {', '.join(differing)} appeared, vanished or "
                "changed shape. Measure the same things at every time, and when resuming."
            )
        row = np.zeros(1, record)
        for key, value in values.items():
            row[key] = value
        if self.count == 0:
            self._write(record, list(values), 1, iter([row]))
        else:
            if self.count == self._in_file:
                start_journal(self._journal, self.count, record)
            add_to_journal(self._journal, row)
        self.count += 1
        waited = monotonic() - self._rewritten >= SHORTEST_WAIT_SECONDS
        if waited and self.count >= (1 + _GROWTH) * self._in_file:
            self._rewrite()

    def flush(self) -> None:
        """Return once every record would survive a power cut."""
        flush_to_disk(self._journal)

    def close(self) -> None:
        if self.count == 0:
            self._write(self._record, ["time"], 0, iter([]))
        elif self.count > self._in_file:
            self._rewrite()

    def _rewrite(self) -> None:
        with _opened(self._path) as (_, series, journal):
            record, stored = _record_of(series), min(len(series["time"]), self.count)

            def rows() -> Iterator[Array]:
                with hdf5.reading(self._path):
                    for part in hdf5.pieces(stored, record.itemsize):
                        piece = np.empty(part.stop - part.start, record)
                        for key, dataset in series.items():
                            piece[key] = dataset[part]
                        yield piece
                for part in hdf5.pieces(self.count - stored, record.itemsize):
                    if batch := list(islice(journal, part.stop - part.start)):
                        yield np.frombuffer(b"".join(row.tobytes() for row in batch), record)

            self._write(record, list(series), self.count, rows())
        self._journal.unlink(missing_ok=True)

    def _write(self, record: np.dtype, keys: list[str], count: int, rows: Iterator[Array]) -> None:
        version = FORMAT_VERSION if any(key.endswith("/rotation") for key in keys) else 1
        with replacing(self._path) as scratch, hdf5.create_hdf5(scratch, _KIND, version) as file:
            self._write_constants(file)
            series = {
                key: hdf5.new_dataset(file, key, (count, *record[key].shape), record[key].base)
                for key in keys
            }
            written = 0
            for piece in rows:
                for key, dataset in series.items():
                    dataset[written : written + len(piece)] = piece[key]
                written += len(piece)
            if written < count:
                raise InputError(
                    f"{self._path} and its journal hold {written} records, where {count} were "
                    "written. Restore them."
                )
        self._record, self._in_file, self._rewritten = record, count, monotonic()

    def _write_constants(self, file: h5py.File) -> None:
        file.attrs.update(asdict(self._units) if self._units else {})
        for name in ("bases", "constants", "records"):
            file.create_group(name, track_order=True)
        for name, basis in self._bases.items():
            group = file["bases"].create_group(name)
            geometry = next(key for key, kind in _GEOMETRIES.items() if isinstance(basis, kind))
            hdf5.set_attributes(group, {"geometry": geometry})
            hdf5.store(group, basis.tables())
        hdf5.store(file["constants"], self._constants)


@contextmanager
def whole_series(
    path: Path,
    bases: Mapping[str, Basis],
    units: Units | None = None,
    constants: Mapping[str, Array] | None = None,
) -> Iterator[SeriesWriter]:
    """For a series that is of no use in part: it appears only once the block has succeeded."""
    with replacing(path) as scratch:
        try:
            yield (writer := SeriesWriter(scratch, bases, units, constants))
            writer.close()
        finally:
            layout.journal_path(scratch).unlink(missing_ok=True)
        layout.journal_path(path).unlink(missing_ok=True)


def _record_type(parts: Mapping[str, tuple[tuple[int, ...], bool]]) -> np.dtype:
    """From each part's shape and whether it is complex, in the order of their paths."""
    return np.dtype(
        [(key, "<c16" if parts[key][1] else "<f8", parts[key][0]) for key in sorted(parts)]
    )


def _record_of(series: Mapping[str, h5py.Dataset]) -> np.dtype:
    return _record_type({key: (v.shape[1:], v.dtype.kind == "c") for key, v in series.items()})


@contextmanager
def _opened(path: Path) -> Iterator[tuple[h5py.File, dict[str, h5py.Dataset], Iterator[Array]]]:
    """The file, its datasets that run over time, and the later records in its journal."""
    with ExitStack() as stack:
        # In this order, a file that is replaced in between still joins up with the journal.
        journal = None
        with suppress(FileNotFoundError, NotADirectoryError):
            journal = stack.enter_context(layout.journal_path(path).open("rb"))
        file = stack.enter_context(hdf5.open_checked(path, _KIND, FORMAT_VERSION))
        with hdf5.reading(path):
            series = {"time": file["time"]}
            series |= {f"records/{k}": v for k, v in hdf5.datasets(file["records"]).items()}
            count, record = len(series["time"]), _record_of(series)
            if any(len(dataset) != count for dataset in series.values()):
                raise ValueError("its series differ in length")
        yield file, series, read_journal(journal, count, record) if journal else iter([])


def read_series(path: Path | str, most: int | None = None) -> SeriesFile:
    """All records, or the first `most` of them. The run that writes them may still be going."""
    path = Path(path)
    with _opened(path) as (file, series, journal), hdf5.reading(path):
        later = list(islice(journal, None if most is None else max(most - len(series["time"]), 0)))
        records = {
            key.removeprefix("records/"): np.concatenate([dataset[:most], *(r[key] for r in later)])
            for key, dataset in series.items()
        }
        times = records.pop("time")
        components = {}
        for name in file["bases"]:
            group = file["bases"][name]
            basis = _GEOMETRIES[hdf5.attributes(group)["geometry"]](**hdf5.load(group))
            values, centers = (
                records[f"components/{name}/{k}"] for k in ("coefficients", "center")
            )
            rotations = records.get(f"components/{name}/rotation")
            components[name] = CoefficientSeries(basis, times, values, centers, rotations)
        found = hdf5.attributes(file)
        sizes = [float(found[key]) for key in ("length_kpc", "mass_msun") if key in found]
        units = Units(*sizes) if sizes else None
        return SeriesFile(times, components, records, hdf5.load(file["constants"]), units)
