"""Coefficients against time, and the file that holds them (see docs/formats.md)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

import h5py
import numpy as np

from ..models.units import Units
from ..support.files import create_hdf5, open_hdf5
from ..support.numerics import Array
from .base import Basis
from .cylindrical import DiskBasis
from .spherical import SphericalBasis

FORMAT_VERSION = 1
_KIND = "coefficients"
_GEOMETRIES: dict[str, type[Basis]] = {"sphere": SphericalBasis, "disk": DiskBasis}


@dataclass(frozen=True)
class CoefficientSeries:
    """One component's expansion: `coefficients[i]` about `centers[i]` at `times[i]`."""

    basis: Basis
    times: Array
    coefficients: Array
    centers: Array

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


class SeriesWriter:
    """Appends one record at a time, and leaves the file readable after each."""

    def __init__(
        self,
        path: Path,
        bases: Mapping[str, Basis],
        units: Units | None = None,
        constants: Mapping[str, Array] | None = None,
    ) -> None:
        self._file = create_hdf5(path, _KIND, FORMAT_VERSION)
        self._file.attrs.update(asdict(units) if units else {})
        self._file.create_dataset("time", (0,), float, maxshape=(None,))
        self._datasets: dict[str, h5py.Dataset] = {"time": self._file["time"]}
        self._file.create_group("bases", track_order=True)
        for name, basis in bases.items():
            group = self._file.create_group(f"bases/{name}")
            group.attrs["geometry"] = next(
                k for k, v in _GEOMETRIES.items() if isinstance(basis, v)
            )
            group.update(basis.tables())
        self._file.create_group("constants").update(constants or {})
        self._file.create_group("records")

    def append(self, time: float, records: Mapping[str, Array]) -> None:
        """A basis NAME needs the records "components/NAME/coefficients" and ".../center"."""
        count = len(self._datasets["time"])
        # The time goes last, so that a reader never sees a time without its records.
        for key, value in [*((f"records/{k}", v) for k, v in records.items()), ("time", time)]:
            if key not in self._datasets:
                shape = np.shape(value)
                self._datasets[key] = self._file.create_dataset(
                    key, (0, *shape), float, maxshape=(None, *shape), chunks=(16, *shape)
                )
            self._datasets[key].resize(count + 1, axis=0)
            self._datasets[key][count] = value
        self._file.flush()

    def close(self) -> None:
        self._file.close()


def read_series(path: Path | str) -> SeriesFile:
    with open_hdf5(Path(path), _KIND, FORMAT_VERSION) as file:
        times = file["time"][()]
        records = {key: value[: len(times)] for key, value in _datasets(file["records"]).items()}
        components = {
            name: CoefficientSeries(
                _GEOMETRIES[group.attrs["geometry"]](**_datasets(group)),
                times,
                records[f"components/{name}/coefficients"],
                records[f"components/{name}/center"],
            )
            for name, group in file["bases"].items()
        }
        sizes = [file.attrs.get(key) for key in ("length_kpc", "mass_msun")]
        units = None if None in sizes else Units(*map(float, sizes))
        return SeriesFile(times, components, records, _datasets(file["constants"]), units)


def _datasets(group: h5py.Group) -> dict[str, Array]:
    keys: list[str] = []
    group.visit(keys.append)
    return {key: group[key][()] for key in keys if isinstance(group[key], h5py.Dataset)}
