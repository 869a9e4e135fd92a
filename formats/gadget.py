"""Snapshots as Gadget HDF5 files (see docs/reference/formats.md)."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np

from ..models.units import Units
from ..support import hdf5
from ..support.errors import InputError, suggestion
from ..support.files import replacing
from ..support.mpi import World
from .particles import Particles

FORMAT_VERSION = 1
_KIND = "snapshot"
_ARRAYS = {"Coordinates": "positions", "Velocities": "velocities", "Masses": "masses"}
_ROWS_AT_ONCE = 1 << 16
_CM_PER_KPC, _GRAMS_PER_MSUN = 3.085677581491367e21, 1.98841e33


def write_snapshot(
    path: Path,
    time: float,
    components: Mapping[str, Particles],
    units: Units | None = None,
    world: World | None = None,
) -> None:
    """Every rank must call it. The root writes, and takes the others' particles in pieces."""
    world = world or World()
    types = {n: (name, part.total) for n, (name, part) in enumerate(components.items(), start=1)}
    with ExitStack() as stack:
        if world.is_root:
            file = stack.enter_context(create_snapshot(path, time, types, units))
        for number, particles in enumerate(components.values(), start=1):
            for dataset, attribute in _ARRAYS.items():
                target = file[f"PartType{number}/{dataset}"] if world.is_root else None
                hdf5.fill(target, world.rows_at_root(getattr(particles, attribute)))


@contextmanager
def create_snapshot(
    path: Path, time: float, types: Mapping[int, tuple[str, int]], units: Units | None = None
) -> Iterator[h5py.File]:
    """A file to fill with particles. `types` gives each PartType number a name and a count."""
    with replacing(path) as scratch, hdf5.create_hdf5(scratch, _KIND, FORMAT_VERSION) as file:
        _write_header(file, time, types)
        if units is not None:
            _write_units(file, units)
        _lay_out(file, types)
        yield file


def _write_header(file: h5py.File, time: float, types: Mapping[int, tuple[str, int]]) -> None:
    counts = np.zeros(max(5, *types) + 1, np.uint64)
    counts[list(types)] = [count for _, count in types.values()]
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


def _write_units(file: h5py.File, units: Units) -> None:
    file.attrs.update(asdict(units))
    # Without this group, other programs assume Gadget's cosmological units.
    length, velocity = units.length_kpc * _CM_PER_KPC, units.velocity_kms * 1e5
    file.create_group("Units").attrs.update(
        UnitLength_in_cm=length,
        UnitMass_in_g=units.mass_msun * _GRAMS_PER_MSUN,
        UnitVelocity_in_cm_per_s=velocity,
        UnitTime_in_s=length / velocity,
    )


def _lay_out(file: h5py.File, types: Mapping[int, tuple[str, int]]) -> None:
    first_id = 1
    for number, (name, count) in types.items():
        group = file.create_group(f"PartType{number}")
        hdf5.set_attributes(group, {"name": name})
        for dataset in _ARRAYS:
            hdf5.new_dataset(group, dataset, (count,) if dataset == "Masses" else (count, 3))
        ids = hdf5.new_dataset(group, "ParticleIDs", (count,), np.uint64)
        for start in range(0, count, _ROWS_AT_ONCE):
            stop = min(start + _ROWS_AT_ONCE, count)
            ids[start:stop] = np.arange(first_id + start, first_id + stop, dtype=np.uint64)
        first_id += count


class Snapshot:
    """A snapshot that halowake wrote. Particles are read when asked for."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        with self._open() as file:
            self.time = float(file["Header"].attrs["Time"])
            groups = [key for key in file if key.startswith("PartType")]
            self._groups = {hdf5.attributes(file[key])["name"]: key for key in groups}
            self.counts = {name: len(file[key]["Masses"]) for name, key in self._groups.items()}

    def _open(self) -> AbstractContextManager[h5py.File]:
        return hdf5.open_hdf5(self.path, _KIND, FORMAT_VERSION)

    def particles(self, name: str, start: int = 0, stop: int | None = None) -> Particles:
        if name not in self.counts:
            raise InputError(f"{self.path} has no '{name}'. {suggestion(name, self.counts)}")
        with self._open() as file:
            group = file[self._groups[name]]
            arrays = {field: group[dataset][start:stop] for dataset, field in _ARRAYS.items()}
        return Particles(**arrays, first=start, total=self.counts[name])

    def pieces(self, name: str) -> Iterator[Particles]:
        """A component in pieces of bounded size."""
        for start in range(0, self.counts[name], _ROWS_AT_ONCE):
            yield self.particles(name, start, start + _ROWS_AT_ONCE)
