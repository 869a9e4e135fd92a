"""EXP's HDF5 files of spherical coefficients.

Its row l(l+1)/2 + m holds c = √4π (−1)ᵐ (a_cos + i a_sin): its radial functions are ours over √4π,
and its harmonics have the Condon-Shortley sign.
"""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..basis.harmonics import degrees_and_orders, real_harmonics
from ..basis.series import CoefficientSeries
from ..basis.spherical import SphericalBasis, require_orders
from ..models.table import read_columns
from ..support.errors import InputError, concerning, warn
from ..support.files import replacing
from ..support.numerics import Array, gauss_rule
from ..support.unpack import unpacked
from .exp_basis import exp_basis, in_basis
from .exp_config import ExpConfig, config_in
from .foreign_hdf5 import filled_dataset, numbers_in, reading_hdf5, text_in
from .stored import type_name

_VERSION_KEY, _VERSION = "CoefficientOutputVersion", "1.0"
# Above this degree EXP solves for its functions on a narrower range of radii.
_HIGHEST_DEGREE = 32
_GRID_POINTS = 4000


def _layout(lmax: int) -> tuple[Array, Array]:
    """For each of our rows, EXP's row and the factor that takes ours to its share of that."""
    l, m = degrees_and_orders(lmax)
    factors = np.sqrt(4 * np.pi) * (-1.0) ** m * np.where(m < 0, 1j, 1)
    return l * (l + 1) // 2 + abs(m), factors[:, None]


def read_exp_coefficients(path: Path, model: Path | None) -> tuple[str, CoefficientSeries]:
    """The component's name and its series, in the units of the file with G multiplied in.

    `model` is the table that defines the basis, or the YAML file that pyEXP was given. By default
    it is the table that the file names.
    """
    with concerning(str(model)):
        given = config_in(model) if model else None
    with unpacked(path) as plain, reading_hdf5(plain, path) as file, concerning(str(path)):
        lmax, nmax, scale = _read_kind(file)
        count = int(filled_dataset(file, "count", ())[()].item())
        if not 0 < count == len(file["snapshots"]):
            raise ValueError(f"it promises {count} times and holds {len(file['snapshots'])}")
        own = ExpConfig.parse(text_in(file, "config"))
        # A run stores the rotation of its EJ axis, but never turns a spherical basis by it.
        turns = not own.is_of_a_run
        # A restarted run repeats times, and the later record holds.
        records = dict(_read_record(file, index, lmax, nmax) for index in range(count))
        name, gravity = text_in(file, "name"), _gravity(file)
        config = given or own
        kept = config.terms_kept(lmax)[:, None]
        table = given.table_beside(model) if given and model else model or own.table_beside(path)
        if table and not config.keys:
            warn(
                "it does not give rmin and rmax, so the basis is taken to span the whole model "
                "table. If pyEXP wrote it, name pyEXP's YAML file in place of the table."
            )
    if table is None:
        raise InputError(
            f"{path} holds EXP's coefficients without their basis. Name the model table that EXP "
            "used: model_file in a run file or in Python, --model in `halowake convert`."
        )
    basis, times = exp_basis(table, lmax, nmax, config, scale), sorted(records)
    values, centers, rotations = zip(*(records[time] for time in times), strict=True)
    coefficients = np.array(values) * kept * gravity / scale**0.5
    coefficients = _turned(lmax, coefficients, np.array(rotations)) if turns else coefficients
    series = CoefficientSeries(basis, np.array(times), coefficients, np.array(centers))
    return type_name(name) or "sphere", series


def _read_kind(file: Any) -> tuple[int, int, float]:
    geometry, force = text_in(file, "geometry"), text_in(file, "forceID")
    # Older files have "Sphere SL, model=…".
    kind = force.partition(",")[0].replace(" ", "").lower()
    if geometry != "sphere" or kind not in ("", "spheresl", "sphericalsl"):
        raise InputError(
            f"these are coefficients of EXP's '{force or geometry}' basis, and only those of "
            "sphereSL can be read. Expand the snapshots with `halowake convert --to coefficients`."
        )
    lmax, nmax, scale = (numbers_in(file, key)[0] for key in ("lmax", "nmax", "scale"))
    require_orders(int(lmax), int(nmax))
    if lmax > _HIGHEST_DEGREE:
        raise InputError(f"EXP's functions beyond l = {_HIGHEST_DEGREE} cannot be rebuilt.")
    if not 1e-20 < scale < 1e20:
        raise ValueError(f"its scale is {scale:g}")
    if scale != 1:
        warn(
            f"its scale, {scale:g}, is taken to stretch the model table, as it does in EXP 7.9. "
            "Beyond the unstretched rmax, EXP's own forces were those of a vacuum."
        )
    return int(lmax), int(nmax), float(scale)


def _gravity(file: Any) -> float:
    """EXP multiplies the field by the G of its table of units, if it has one."""
    units = filled_dataset(file, "Units", (len(file["Units"]),), "V")[()] if "Units" in file else []
    gravity = next((float(unit["value"]) for unit in units if unit["name"] == b"G"), 1.0)
    if not 0 < gravity < 1e45:
        raise ValueError(f"its G is {gravity:g}")
    if gravity != 1:
        warn(f"its G, {gravity:.7g}, is multiplied in, so that the potential is EXP's.")
    return gravity


def _read_record(file: Any, index: int, lmax: int, nmax: int) -> tuple[float, tuple[Array, ...]]:
    group, shape = file[f"snapshots/{index:08d}"], ((lmax + 1) * (lmax + 2) // 2, nmax)
    theirs = filled_dataset(group, "coefficients", shape, "c")[()]
    center = numbers_in(group, "Center", np.zeros(3)).reshape(3)
    time = float(numbers_in(group, "Time")[0])
    if not all((abs(values) < 1e60).all() for values in (theirs, center, np.array(time))):
        raise ValueError(f"{group.name} holds a value that is NaN or beyond 1e60")
    if _VERSION_KEY not in file.attrs:
        theirs = theirs.ravel().reshape(shape, order="F")
    rows, factors = _layout(lmax)
    ours = (theirs[rows] / factors).real
    rotation = numbers_in(group, "Rotation", np.eye(3)).reshape(3, 3)
    if abs(rotation).max() > 2 or not np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-5):
        raise ValueError(f"the Rotation of {group.name} is no rotation")
    return time, (ours, center, rotation)


def _turned(lmax: int, coefficients: Array, rotations: Array) -> Array:
    """For each record, the coefficients of f(rotation x) from those of f(x)."""
    return np.array(
        [
            _turning(lmax, rotation) @ values if (rotation != np.eye(3)).any() else values
            for values, rotation in zip(coefficients, rotations, strict=True)
        ]
    )


def _turning(lmax: int, rotation: Array) -> Array:
    """The matrix that takes the coefficients of f(x) to those of f(`rotation` x)."""
    cosine, weight = gauss_rule([-1, 1], lmax + 1)
    azimuths = np.linspace(0, 2 * np.pi, 2 * lmax + 1, endpoint=False)
    across = np.outer(np.sqrt(1 - cosine**2), np.exp(1j * azimuths)).ravel()
    points = np.c_[across.real, across.imag, np.repeat(cosine, len(azimuths))]
    areas = np.repeat(weight, len(azimuths)) * 2 * np.pi / len(azimuths)
    return real_harmonics(lmax, points) * areas @ real_harmonics(lmax, points @ rotation.T).T


def write_exp_coefficients(path: Path, name: str, series: CoefficientSeries, table: Path) -> None:
    """Write a spherical series in the basis that EXP makes from the model `table`."""
    assert isinstance(series.basis, SphericalBasis)
    lmax, nmax = series.basis.lmax, series.basis.nmax
    basis, columns = exp_basis(table, lmax, nmax), read_columns(table)
    series, (rows, factors) = in_basis(series, basis), _layout(lmax)
    values = series.coefficients
    if series.rotations is not None:  # a run of EXP would not turn them
        values = _turned(lmax, values, series.rotations.swapaxes(1, 2))
    names = {"modelname": table.name, "cachename": f"{table.name}.cache"}
    settings: dict[str, Any] = {key: json.dumps(name) for key, name in names.items()}
    middle = columns["r"][np.argmax(columns["density"] * columns["r"] ** 2.5)]
    lengths = {"rmin": columns["r"][0], "rmax": basis.radius, "rmapping": middle}
    settings |= {"Lmax": lmax, "nmax": nmax, "numr": _GRID_POINTS}
    settings |= {key: f"{length:.16e}" for key, length in lengths.items()}
    config = "id: sphereSL\nparameters:\n" + "".join(f"  {k}: {v}\n" for k, v in settings.items())
    with replacing(path) as scratch, h5py.File(scratch, "w", locking=False) as file:
        file.attrs.update({_VERSION_KEY: _VERSION}, geometry="sphere", name=name, config=config)
        file.attrs.update(forceID="sphereSL", lmax=np.int32(lmax), nmax=np.int32(nmax), scale=1.0)
        file["count"] = np.uint32(len(series.times))
        for index, time in enumerate(series.times):
            theirs = np.zeros((rows.max() + 1, nmax), complex)
            np.add.at(theirs, rows, factors * values[index])
            group = file.create_group(f"snapshots/{index:08d}")
            group.attrs.update(Time=float(time), Center=series.centers[index])
            group["coefficients"] = theirs
