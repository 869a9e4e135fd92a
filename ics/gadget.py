"""Snapshots as Gadget HDF5 files (see docs/formats.md)."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np

from ..models.units import Units
from ..support.files import create_hdf5, open_hdf5, replacing
from ..support.mpi import World
from .particles import Particles

FORMAT_VERSION = 1
_KIND = "snapshot"
_ARRAYS = {"Coordinates": "positions", "Velocities": "velocities", "Masses": "masses"}
_ROWS_AT_ONCE = 1 << 16


def write_snapshot(
    path: Path,
    time: float,
    components: Mapping[str, Particles],
    units: Units | None = None,
    world: World | None = None,
) -> None:
    """Every rank must call it. The root writes, and takes the others' particles in pieces."""
    world = world or World()
    with ExitStack() as stack:
        if world.is_root:
            scratch = stack.enter_context(replacing(path))
            file = stack.enter_context(create_hdf5(scratch, _KIND, FORMAT_VERSION))
            _lay_out(file, time, components, units)
        for number, particles in enumerate(components.values(), start=1):
            for dataset, attribute in _ARRAYS.items():
                start = 0
                for rows in world.rows_at_root(getattr(particles, attribute)):
                    file[f"PartType{number}/{dataset}"][start : start + len(rows)] = rows
                    start += len(rows)


def _lay_out(
    file: h5py.File, time: float, components: Mapping[str, Particles], units: Units | None
) -> None:
    counts = np.zeros(max(6, len(components) + 1), np.uint64)
    counts[1 : len(components) + 1] = [particles.total for particles in components.values()]
    flags = ("Sfr", "Cooling", "StellarAge", "Metals", "Feedback")
    file.create_group("Header").attrs.update(
        NumPart_ThisFile=counts,
        NumPart_Total=(counts % 2**32).astype(np.uint32),
        NumPart_Total_HighWord=(counts // 2**32).astype(np.uint32),
        MassTable=np.zeros(len(counts)),
        Time=float(time),
        Redshift=0.0,
        BoxSize=0.0,
        NumFilesPerSnapshot=np.int32(1),
        Omega0=0.0,
        OmegaLambda=0.0,
        HubbleParam=1.0,
        Flag_DoublePrecision=np.int32(1),
        **{f"Flag_{flag}": np.int32(0) for flag in flags},
    )
    file.attrs.update(asdict(units) if units else {})
    first_id = 1
    for number, (name, particles) in enumerate(components.items(), start=1):
        group = file.create_group(f"PartType{number}")
        group.attrs["name"] = name
        for dataset, attribute in _ARRAYS.items():
            shape = (particles.total, *getattr(particles, attribute).shape[1:])
            group.create_dataset(dataset, shape, float)
        ids = group.create_dataset("ParticleIDs", (particles.total,), np.uint64)
        for start in range(0, particles.total, _ROWS_AT_ONCE):
            stop = min(start + _ROWS_AT_ONCE, particles.total)
            ids[start:stop] = np.arange(first_id + start, first_id + stop, dtype=np.uint64)
        first_id += particles.total


class Snapshot:
    """A snapshot that halowake wrote. Particles are read when asked for."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        with self._open() as file:
            self.time = float(file["Header"].attrs["Time"])
            groups = [key for key in file if key.startswith("PartType")]
            self._groups = {file[key].attrs["name"]: key for key in groups}
            self.counts = {name: len(file[key]["Masses"]) for name, key in self._groups.items()}

    def _open(self) -> h5py.File:
        return open_hdf5(self.path, _KIND, FORMAT_VERSION)

    def particles(self, name: str, start: int = 0, stop: int | None = None) -> Particles:
        with self._open() as file:
            group = file[self._groups[name]]
            arrays = {field: group[dataset][start:stop] for dataset, field in _ARRAYS.items()}
        return Particles(**arrays, first=start, total=self.counts[name])

    def pieces(self, name: str) -> Iterator[Particles]:
        """A component in pieces of bounded size."""
        for start in range(0, self.counts[name], _ROWS_AT_ONCE):
            yield self.particles(name, start, start + _ROWS_AT_ONCE)
