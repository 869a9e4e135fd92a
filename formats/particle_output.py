"""Write the particles of a file in another format, a piece at a time."""

import gzip
from pathlib import Path

import numpy as np

from ..support.files import replacing
from .gadget_layout import create_snapshot, places
from .particle_file import ParticleFile


def write_gadget(path: Path, source: ParticleFile) -> None:
    """Gadget HDF5, with the types and the IDs of the source."""
    # EXP's first component is its type 0, which other programs would take for gas.
    shift = int(source.names.get(0, "gas") != "gas")
    types = {n + shift: (source.names[n], count) for n, count in source.counts.items()}
    written = {number: rows.start for number, (_, rows) in places(types).items()}
    with create_snapshot(path, source.time or 0.0, types, source.units) as file:
        for old, piece in source.pieces():
            number = old + shift
            rows = slice(written[number], written[number] + len(piece.masses))
            keys = ("Masses", "Coordinates", "Velocities", "ParticleIDs")
            for key, values in zip(keys, piece, strict=True):
                file[places(types)[number][0]][key][rows] = values
            written[number] = rows.stop


def write_exp_text(path: Path, source: ParticleFile) -> None:
    """EXP's form, with every digit. It is gzipped if `path` ends in .gz."""
    opener = gzip.open if path.suffix == ".gz" else open
    with replacing(path) as scratch, opener(scratch, "wt", encoding="ascii") as file:
        file.write(f"{source.count} 0 0\n")
        for _, piece in source.pieces():
            np.savetxt(file, np.column_stack(piece[:3]), "%.16e")
