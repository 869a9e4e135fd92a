"""Write the particles of a file in another format, a piece at a time."""

import gzip
from pathlib import Path

import numpy as np

from ..support.files import replacing
from .gadget import create_snapshot
from .particle_file import ParticleFile


def write_gadget(path: Path, source: ParticleFile) -> None:
    """Gadget HDF5, with the types and the IDs of the source."""
    types = {number: (source.names[number], count) for number, count in source.counts.items()}
    written = dict.fromkeys(types, 0)
    with create_snapshot(path, source.time or 0.0, types, source.units) as file:
        for number, piece in source.pieces():
            rows = slice(written[number], written[number] + len(piece.masses))
            keys = ("Masses", "Coordinates", "Velocities", "ParticleIDs")
            for key, values in zip(keys, piece, strict=True):
                file[f"PartType{number}/{key}"][rows] = values
            written[number] = rows.stop


def write_exp_text(path: Path, source: ParticleFile) -> None:
    """EXP's form, with every digit. It is gzipped if `path` ends in .gz."""
    opener = gzip.open if path.suffix == ".gz" else open
    with replacing(path) as scratch, opener(scratch, "wt", encoding="ascii") as file:
        file.write(f"{source.count} 0 0\n")
        for _, piece in source.pieces():
            np.savetxt(file, np.column_stack(piece[:3]), "%.16e")
