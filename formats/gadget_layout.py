"""The groups and the header of one file of a snapshot, as Gadget's other readers expect them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import h5py
import numpy as np

from ..models.units import Units
from ..support import hdf5
from ..support.files import replacing
from ..support.numerics import Array

# Version 2 adds pieces, and components that share a type. A file with neither is still version 1.
FORMAT_VERSION = 2
KIND = "snapshot"
ARRAYS = {"masses": "Masses", "positions": "Coordinates", "velocities": "Velocities"}
MORE_COLUMNS = "State"

# The name and the count of each type of particle, by its number.
Types = Mapping[int, tuple[str, int]]

# Other programs know no later type, so this one takes all that follow.
_LAST_TYPE = 5
_ROWS_AT_ONCE = 1 << 16
_CM_PER_KPC, _GRAMS_PER_MSUN = 3.085677581491367e21, 1.98841e33
# pynbody labels a file without units with Gadget's kpc and km/s, whose unit of time this is.
_GYR_PER_GADGET_TIME = 0.9777922216807891


@dataclass(frozen=True)
class Piece:
    """File number `index` of a snapshot. `counts` has a row for each file and a column a type."""

    index: int
    counts: Array


@contextmanager
def create_snapshot(
    path: Path, time: float, types: Types, units: Units | None = None
) -> Iterator[h5py.File]:
    """A snapshot of one file, to fill with particles at the `places` of their types."""
    with replacing(path) as scratch, create_piece(scratch, time, types, units) as file:
        yield file


@contextmanager
def create_piece(
    path: Path, time: float, types: Types, units: Units | None, piece: Piece | None = None
) -> Iterator[h5py.File]:
    """`types` counts the particles in this file. Their IDs are written, and the rest is left."""
    piece = piece or Piece(0, np.array([[count for _, count in types.values()]]))
    is_plain = len(piece.counts) == 1 and sum(number >= _LAST_TYPE for number in types) < 2
    with hdf5.create_hdf5(path, KIND, 1 if is_plain else FORMAT_VERSION) as file:
        _write_header(file, time, types, units, piece)
        if units is not None:
            _write_units(file, units)
        _lay_out(file, types, piece)
        yield file


def places(types: Types) -> dict[int, tuple[str, range]]:
    """The group in which each type is stored, and its rows there."""
    found, filled = {}, dict[str, int]()
    for number, (_, count) in sorted(types.items()):
        group = f"PartType{min(number, _LAST_TYPE)}"
        start = filled.get(group, 0)
        found[number], filled[group] = (group, range(start, start + count)), start + count
    return found


def types_in(file: h5py.File) -> dict[str, tuple[str, range]]:
    """The `places` in a file that halowake wrote, by the names of the types."""
    found = {}
    for group in (key for key in file if key.startswith("PartType")):
        given, start = hdf5.attributes(file[group]), 0
        if "names" not in given:
            given = {"names": given["name"], "counts": [len(file[group]["Masses"])]}
        for name, count in zip(given["names"].split("\n"), given["counts"], strict=True):
            found[name] = group, range(start, start := start + int(count))
    return found


def _write_header(
    file: h5py.File, time: float, types: Types, units: Units | None, piece: Piece
) -> None:
    counts = np.zeros((len(piece.counts), _LAST_TYPE + 1), np.uint64)
    for number, column in zip(types, piece.counts.T, strict=True):
        counts[:, min(number, _LAST_TYPE)] += column.astype(np.uint64)
    totals = counts.sum(axis=0)
    flags = ("Sfr", "Cooling", "StellarAge", "Metals", "Feedback", "Entropy_ICs")
    file.create_group("Header").attrs.update(
        NumPart_ThisFile=counts[piece.index],
        NumPart_Total=(totals % 2**32).astype(np.uint32),
        NumPart_Total_HighWord=(totals // 2**32).astype(np.uint32),
        MassTable=np.zeros(len(totals)),
        Time=float(time),
        Time_GYR=float(time) * (units.time_myr / 1e3 if units else _GYR_PER_GADGET_TIME),
        Redshift=0.0,
        BoxSize=0.0,
        NumFilesPerSnapshot=np.int32(len(counts)),
        Omega0=0.0,
        OmegaLambda=0.0,
        HubbleParam=1.0,
        Flag_DoublePrecision=np.int32(1),
        **{f"Flag_{flag}": np.int32(0) for flag in flags},
    )
    if len(counts) > 1:
        file.attrs.update(piece=piece.index, piece_counts=piece.counts)


def _write_units(file: h5py.File, units: Units) -> None:
    file.attrs.update(asdict(units))
    # Without this group, other programs assume Gadget's cosmological units.
    length, velocity = units.length_kpc * _CM_PER_KPC, units.velocity_kms * 1e5
    mass = units.mass_msun * _GRAMS_PER_MSUN
    for_swift = {
        "Unit length in cgs (U_L)": length,
        "Unit mass in cgs (U_M)": mass,
        "Unit time in cgs (U_t)": length / velocity,
        "Unit current in cgs (U_I)": 1.0,
        "Unit temperature in cgs (U_T)": 1.0,
    }
    file.create_group("Units").attrs.update(
        UnitLength_in_cm=length,
        UnitMass_in_g=mass,
        UnitVelocity_in_cm_per_s=velocity,
        UnitTime_in_s=length / velocity,
        **for_swift,
    )


def _lay_out(file: h5py.File, types: Types, piece: Piece) -> None:
    where, totals = places(types), piece.counts.sum(axis=0)
    for key in dict.fromkeys(group for group, _ in where.values()):
        members = [types[number] for number, (group, _) in where.items() if group == key]
        names, counts = zip(*members, strict=True)
        shared = {"names": "\n".join(names), "counts": np.array(counts, np.uint64)}
        group = file.create_group(key)
        hdf5.set_attributes(group, shared if len(names) > 1 else {"name": names[0]})
        for dataset in ARRAYS.values():
            hdf5.new_dataset(group, dataset, (sum(counts), 3)[: 1 if dataset == "Masses" else 2])
        hdf5.new_dataset(group, "ParticleIDs", (sum(counts),), np.uint64)
    first_ids = 1 + np.cumsum(totals) - totals + piece.counts[: piece.index].sum(axis=0)
    for number, first_id in zip(types, first_ids.tolist(), strict=True):
        key, rows = where[number]
        for start in rows[::_ROWS_AT_ONCE]:
            ids = np.arange(start, min(start + _ROWS_AT_ONCE, rows.stop)) - rows.start + first_id
            file[key]["ParticleIDs"][start : start + len(ids)] = ids.astype(np.uint64)
