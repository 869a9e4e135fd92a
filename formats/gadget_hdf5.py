"""Read Gadget HDF5 snapshots, whichever program wrote them."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..models.units import Units
from ..support.errors import InputError
from .foreign_hdf5 import filled_dataset, numbers_in, reading_hdf5, text_in
from .gadget import FORMAT_VERSION
from .stored import Block, GadgetPart, Piece, Stored

_SPELLINGS = {
    "masses": ("Masses", "Mass"),
    "positions": ("Coordinates",),
    "velocities": ("Velocities", "Velocity"),
    "ids": ("ParticleIDs",),
}


def read_gadget_hdf5(plain: Path, shown: Path) -> GadgetPart:
    """Check the layout of the unpacked file `plain`. Messages name the user's file, `shown`."""
    with reading_hdf5(plain, shown) as file:
        header = file["Header"] if "Header" in file else file  # noqa: SIM401 (get hides damage)
        ours = text_in(file, "format") == "halowake snapshot"
        if ours and numbers_in(file, "format_version")[0] > FORMAT_VERSION:
            raise InputError(f"{shown} comes from a newer halowake. Upgrade halowake.")
        masses = dict(enumerate(numbers_in(header, "MassTable", 0)))
        promised = dict(enumerate(numbers_in(header, "NumPart_ThisFile", ())))
        found = {int(key[8:]) for key in file if re.fullmatch(r"PartType\d\d?", str(key))}
        blocks: list[Block] = []
        for number in sorted(found | {number for number, count in promised.items() if count}):
            group = file[f"PartType{number}"]
            count = int(promised[number] if number in promised else len(group["Coordinates"]))
            if count or len(group.get("Coordinates", ())):
                keys = _datasets(group, count, masses.get(number, 0), shown)
                first = sum(block.count for block in blocks)
                read = partial(_read, plain, shown, keys, masses.get(number, 0), first)
                blocks.append(Block(number, count, read, text_in(group, "name") if ours else ""))

        totals = numbers_in(header, "NumPart_Total", ())
        if totals.max(initial=0) < 2**32:
            high = numbers_in(header, "NumPart_Total_HighWord", ())[: len(totals)]
            totals[: len(high)] += 2**32 * high
        units = None
        if ours and "length_kpc" in file.attrs:
            units = Units(*(float(numbers_in(file, key)[0]) for key in ("length_kpc", "mass_msun")))
        time = float(numbers_in(header, "Time")[0]) if "Time" in header.attrs else None
        return GadgetPart(
            Stored(shown, "halowake snapshot" if ours else "Gadget HDF5", time, blocks, units),
            int(numbers_in(header, "NumFilesPerSnapshot", 1)[0]),
            [int(total) for total in totals],
            _is_comoving(file, header),
        )


def _is_comoving(file: Any, header: Any) -> bool:
    # Gadget-4 moved the cosmology out of the header.
    if "Parameters" in file and "ComovingIntegrationOn" in file["Parameters"].attrs:
        return bool(numbers_in(file["Parameters"], "ComovingIntegrationOn")[0])
    return all(numbers_in(header, key, 0)[0] > 0 for key in ("BoxSize", "Omega0"))


def _datasets(group: Any, count: int, mass: float, shown: Path) -> dict[str, str]:
    """The path in the file of each quantity that this type has."""
    keys = {}
    for quantity, spellings in _SPELLINGS.items():
        key = next((key for key in spellings if key in group), None)
        if key is not None:
            shape = (count,) if quantity in ("masses", "ids") else (count, 3)
            keys[quantity] = filled_dataset(group, key, shape).name
        elif quantity != "ids" and not (quantity == "masses" and mass > 0):
            nor = ", and MassTable gives it no mass" if quantity == "masses" else ""
            raise InputError(f"{shown}: {group.name} has no {spellings[0]}{nor}. Add them.")
    return keys


def _read(
    plain: Path, shown: Path, keys: dict[str, str], mass: float, first: int, start: int, stop: int
) -> Piece:
    with reading_hdf5(plain, shown) as file:
        values = {quantity: file[key][start:stop] for quantity, key in keys.items()}
    ids = values.pop("ids", first + 1 + np.arange(start, stop)).astype(np.uint64)
    values.setdefault("masses", np.full(stop - start, mass))
    return Piece(**{quantity: array.astype(float) for quantity, array in values.items()}, ids=ids)
