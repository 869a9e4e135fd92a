"""Coefficients of the snapshots of any program."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..basis.base import Basis
from ..basis.cylindrical import DiskBasis
from ..basis.series import CoefficientSeries
from ..formats.particle_file import ParticleFile
from ..formats.shape import measure_shape
from ..support.errors import InputError, concerning, warn
from ..support.numerics import Array
from .file_checks import require_upright


def expand_snapshots(
    files: Iterable[ParticleFile],
    bases: Mapping[str, Basis],
    follow: bool = False,
    interval: float | None = None,
) -> dict[str, CoefficientSeries]:
    """A series for each particle type that has a basis, about the origin or its own center.

    With an `interval`, the files count from t = 0 in the order given, whatever their own times.
    """
    records: dict[float, dict[str, tuple[Array, Array]]] = {}
    for index, file in enumerate(files):
        time = index * interval if interval else file.time or 0.0
        if time in records:
            raise InputError(
                f"{file.path} has the same time as an earlier snapshot, or none. Leave it out, or "
                "give the interval between snapshots."
            )
        if missing := bases.keys() - set(file.names.values()):
            raise InputError(f"{file.path} has no particles of {min(missing)}. Choose other types.")
        records[time] = _expand(file, bases, follow)
    times = sorted(records)
    return {
        name: CoefficientSeries(
            basis,
            np.array(times),
            *(np.array([records[t][name][i] for t in times]) for i in (0, 1)),
        )
        for name, basis in bases.items()
    }


def _expand(
    file: ParticleFile, bases: Mapping[str, Basis], follow: bool
) -> dict[str, tuple[Array, Array]]:
    """The coefficients and the center of each type."""
    names = {number: name for number, name in file.names.items() if name in bases}
    centers = {}
    for number, name in names.items():
        shape = measure_shape(file.samples[number])
        centers[name] = shape.center * follow
        if shape.is_off_center and not follow:
            warn(
                f"'{name}' is off the origin, so its expansion is poor. Have the center follow it."
            )
        if isinstance(bases[name], DiskBasis):
            with concerning(f"{file.path}, '{name}'"):
                require_upright(shape.tilt, "--align")
    sums = {name: np.zeros(basis.shape) for name, basis in bases.items()}
    for number, piece in file.pieces():
        if (name := names.get(number, "")) in bases:
            sums[name] += bases[name].coefficients(piece.positions, piece.masses, centers[name])
    return {name: (sums[name], centers[name]) for name in bases}
