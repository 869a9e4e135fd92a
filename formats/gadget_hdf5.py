"""Read Gadget HDF5 snapshots, whichever program wrote them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..models.units import Units
from ..support.errors import InputError
from .foreign_hdf5 import LayoutError, filled_dataset, numbers_in, reading_hdf5, text_in, texts_in
from .gadget_header import Metadata
from .gadget_layout import FORMAT_VERSION, types_in
from .split_snapshot import GadgetPart
from .stored import Block, Piece, Stored, type_name

_SPELLINGS = {
    "masses": ("Masses", "Mass", "DynamicalMasses"),
    "positions": ("Coordinates",),
    "velocities": ("Velocities", "Velocity"),
    "ids": ("ParticleIDs",),
}
# EXP's own layout has one dataset of records, with these fields.
_RECORDS = "particles"
_FIELDS = {"masses": "mass", "positions": "pos", "velocities": "vel", "ids": "id"}


def read_gadget_hdf5(plain: Path, shown: Path) -> GadgetPart:
    """Check the layout of the unpacked file `plain`. Messages name the user's file, `shown`."""
    with reading_hdf5(plain, shown) as file:
        header = file["Header"] if "Header" in file else file  # noqa: SIM401 (get hides damage)
        time = float(numbers_in(header, "Time")[0]) if "Time" in header.attrs else None
        says_files = "NumFilesPerSnapshot" in header.attrs
        files = int(numbers_in(header, "NumFilesPerSnapshot")[0]) if says_files else None
        if text_in(file, "format") == "halowake snapshot":
            stamp = str(file.attrs["stamp"]) if "stamp" in file.attrs else ""
            return GadgetPart(_our_snapshot(file, plain, shown, time), files, (), stamp)

        totals = numbers_in(header, "NumPart_Total", ())
        if totals.max(initial=0) < 2**32:
            high = numbers_in(header, "NumPart_Total_HighWord", ())[: len(totals)]
            totals[: len(high)] += 2**32 * high
        groups = [file[key] for key in file if re.fullmatch(r"PartType\d\d?", str(key))]
        is_exp = any(_RECORDS in group or "PotentialExt" in group for group in groups)
        names = texts_in(file["Parameters"], "ComponentNames") if "Parameters" in file else []
        blocks = list(_blocks(file, header, plain, shown))
        # A type may be absent from the file that names it.
        blocks += [Block(n, 0, _nothing, type_name(name)) for n, name in enumerate(names)]
        metadata = Metadata(file)
        stored = Stored(
            shown,
            "EXP's HDF5" if is_exp else "Gadget HDF5",
            time,
            blocks,
            stated=metadata.units(),
            cosmology=metadata.cosmology(),
            is_named=bool(names),
        )
        return GadgetPart(stored, files, [int(total) for total in totals], counts_from_one=is_exp)


def first_real_file(plain: Path, shown: Path) -> Path:
    """SWIFT writes NAME.hdf5 as a mere index of NAME.0.hdf5, NAME.1.hdf5 and so on."""
    with reading_hdf5(plain, shown) as file:
        is_index = "Header" in file and numbers_in(file["Header"], "Virtual", 0)[0]
    return shown.with_suffix(f".0{shown.suffix}") if is_index else shown


def _our_snapshot(file: Any, plain: Path, shown: Path, time: float | None) -> Stored:
    if numbers_in(file, "format_version")[0] > FORMAT_VERSION:
        raise InputError(f"{shown} comes from a newer halowake. Upgrade halowake.")
    blocks: list[Block] = []
    places = sorted(types_in(file).items(), key=lambda item: int(item[1][0][8:]))
    for name, (key, rows) in places:
        # The components after the fifth share the last group.
        number = max(int(key[8:]), blocks[-1].number + 1 if blocks else 0)
        keys = _datasets(file[key], len(file[key]["Masses"]), 0.0) if rows else {}
        read = partial(_read, plain, shown, keys, 0.0, 0, rows.start)
        blocks.append(Block(number, len(rows), read, name))
    stored = Stored(shown, "halowake snapshot", time, blocks, is_named=True)
    if "length_kpc" not in file.attrs:
        return stored
    sizes = (float(numbers_in(file, key)[0]) for key in ("length_kpc", "mass_msun"))
    return replace(stored, units=Units(*sizes))


def _blocks(file: Any, header: Any, plain: Path, shown: Path) -> Iterator[Block]:
    masses = dict(enumerate(numbers_in(header, "MassTable", 0)))
    promised = {n: int(c) for n, c in enumerate(numbers_in(header, "NumPart_ThisFile", ()))}
    found = {int(key[8:]) for key in file if re.fullmatch(r"PartType\d\d?", str(key))}
    before = 0
    for number in sorted(found | {number for number, count in promised.items() if count}):
        group = file[f"PartType{number}"] if number in found else {}
        present = next((len(group[key]) for key in ("Coordinates", _RECORDS) if key in group), 0)
        count = promised.get(number, present)
        if not (count or present):
            continue
        try:
            if number not in found:
                raise LayoutError(f"the header promises PartType{number}, which is not there.")
            keys = _datasets(group, count, masses.get(number, 0))
        except LayoutError as error:
            yield Block.unreadable(number, count, f"{shown}: {error}")
            continue
        yield Block(
            number, count, partial(_read, plain, shown, keys, masses.get(number, 0), before, 0)
        )
        before += count


def _datasets(group: Any, count: int, mass: float) -> dict[str, str]:
    """The path in the file of each quantity that this type has."""
    if _RECORDS in group:
        records = filled_dataset(group, _RECORDS, (count,), "V")
        shapes = {name: records.dtype[name].shape for name in records.dtype.names or ()}
        if [shapes.get(name) for name in _FIELDS.values()] != [(), (3,), (3,), ()]:
            raise LayoutError(f"{records.name} lacks one of EXP's id, mass, pos and vel.")
        return {_RECORDS: records.name}
    keys = {}
    for quantity, spellings in _SPELLINGS.items():
        key = next((key for key in spellings if key in group), None)
        if key is not None:
            shape = (count,) if quantity in ("masses", "ids") else (count, 3)
            keys[quantity] = filled_dataset(group, key, shape).name
        elif quantity != "ids" and not (quantity == "masses" and mass > 0):
            nor = ", and MassTable gives it no mass" if quantity == "masses" else ""
            remedy = "Add them."
            if nor and "PotentialExt" in group:
                remedy = "EXP 7.9 leaves unequal masses out of this layout: set gadget: false."
            raise LayoutError(f"{group.name} has no {spellings[0]}{nor}. {remedy}")
    return keys


def _read(
    plain: Path,
    shown: Path,
    keys: dict[str, str],
    mass: float,
    before: int,
    offset: int,
    start: int,
    stop: int,
) -> Piece:
    """The type begins at row `offset`. Without IDs, it is numbered on from `before` particles."""
    rows = slice(offset + start, offset + stop)
    with reading_hdf5(plain, shown) as file:
        if _RECORDS in keys:
            records = file[keys[_RECORDS]].fields(list(_FIELDS.values()))[rows]
            values = {quantity: records[name] for quantity, name in _FIELDS.items()}
        else:
            values = {quantity: file[key][rows] for quantity, key in keys.items()}
    ids = values.get("ids", before + 1 + np.arange(start, stop)).ravel().astype(np.uint64)
    masses = values.get("masses", np.full(stop - start, mass)).ravel().astype(float)
    return Piece(masses, values["positions"].astype(float), values["velocities"].astype(float), ids)


def _nothing(start: int, stop: int) -> Piece:
    raise AssertionError("a block of no particles is never read")
