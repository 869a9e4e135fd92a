"""EXP's HDF5 files of spherical coefficients.

Its row l(l+1)/2 + m holds c = √4π (−1)ᵐ (a_cos + i a_sin): its radial functions are ours over √4π,
and its harmonics have the Condon-Shortley sign.
"""

import json
import re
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
from .foreign_hdf5 import filled_dataset, numbers_in, reading_hdf5, text_in

_VERSION_KEY, _VERSION = "CoefficientOutputVersion", "1.0"


def _layout(lmax: int) -> tuple[Array, Array]:
    """For each of our rows, EXP's row and the factor that takes ours to its share of that."""
    l, m = degrees_and_orders(lmax)
    factors = np.sqrt(4 * np.pi) * (-1.0) ** m * np.where(m < 0, 1j, 1)
    return l * (l + 1) // 2 + abs(m), factors[:, None]


def read_exp_coefficients(path: Path, table: Path | None) -> tuple[str, CoefficientSeries]:
    """The component's name and its series. By default the table is the one that the file names."""
    with unpacked(path) as plain, reading_hdf5(plain, path) as file, concerning(str(path)):
        lmax, nmax, scale = _read_kind(file)
        count = int(filled_dataset(file, "count", ())[()])
        if not 0 < count == len(file["snapshots"]):
            raise ValueError(f"it promises {count} times and holds {len(file['snapshots'])}")
        # A restarted run repeats times, and the later record holds.
        records = dict(_read_record(file, index, lmax, nmax) for index in range(count))
        name, config, gravity = text_in(file, "name"), text_in(file, "config"), _gravity(file)
    named = _setting(config, "modelname")
    table = table or (path.parent / Path(named).name if named else None)
    if table is None:
        raise InputError(
            f"{path} holds EXP's coefficients without their basis. Name the model table that EXP "
            "used: model_file in a run file or in Python, --model in `halowake convert`."
        )
    try:
        limits = float(_setting(config, "rmin") or 0), float(_setting(config, "rmax") or np.inf)
    except ValueError:
        raise InputError(f"{path}: its config has an rmin or rmax that is no number.") from None
    basis, times = exp_basis(table, lmax, nmax, *limits, scale), sorted(records)
    coefficients, centers = (np.array([records[t][i] for t in times]) for i in (0, 1))
    series = CoefficientSeries(basis, np.array(times), coefficients * gravity / scale**0.5, centers)
    return re.sub(r"[^\w-]", "_", name)[:64] or "sphere", series


def _read_kind(file: Any) -> tuple[int, int, float]:
    geometry, force = text_in(file, "geometry"), text_in(file, "forceID")
    if geometry != "sphere" or force.lower() not in ("", "spheresl", "sphericalsl"):
        raise InputError(
            f"these are coefficients of EXP's '{force or geometry}' basis, and only those of "
            "sphereSL can be read. Expand the snapshots with `halowake convert --to coefficients`."
        )
    lmax, nmax, scale = (numbers_in(file, key)[0] for key in ("lmax", "nmax", "scale"))
    require_orders(int(lmax), int(nmax))
    if not 1e-20 < scale < 1e20:
        raise ValueError(f"its scale is {scale:g}")
    if scale != 1:
        warn(f"its scale, {scale:g}, is taken to stretch the model table, as it does in EXP 7.9.")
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


def _read_record(file: Any, index: int, lmax: int, nmax: int) -> tuple[float, tuple[Array, Array]]:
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
    if (rotation != np.eye(3)).any():
        ours = _turning(lmax, rotation) @ ours
    return time, (ours, center)


def _turning(lmax: int, rotation: Array) -> Array:
    """The matrix that takes the coefficients of f(x) to those of f(`rotation` x)."""
    cosine, weight = gauss_rule([-1, 1], lmax + 1)
    azimuths = np.linspace(0, 2 * np.pi, 2 * lmax + 1, endpoint=False)
    across = np.outer(np.sqrt(1 - cosine**2), np.exp(1j * azimuths)).ravel()
    points = np.c_[across.real, across.imag, np.repeat(cosine, len(azimuths))]
    areas = np.repeat(weight, len(azimuths)) * 2 * np.pi / len(azimuths)
    return real_harmonics(lmax, points) * areas @ real_harmonics(lmax, points @ rotation.T).T


def _setting(config: str, key: str) -> str:
    """A plain value from YAML, in block or flow style."""
    found = re.search(rf"""(?<![\w#]){key}["']? *: *("[^"\n]*"|'[^'\n]*'|[^,}}#\n]*)""", config)
    return found[1].strip().strip("\"'") if found else ""


def write_exp_coefficients(path: Path, name: str, series: CoefficientSeries, table: Path) -> None:
    """Write a spherical series in the basis that EXP makes from the model `table`."""
    assert isinstance(series.basis, SphericalBasis)
    lmax, nmax = series.basis.lmax, series.basis.nmax
    basis, radii = exp_basis(table, lmax, nmax), read_columns(table)["r"]
    series, (rows, factors) = in_basis(series, basis), _layout(lmax)
    settings = {"modelname": json.dumps(table.name), "Lmax": lmax, "nmax": nmax}
    settings |= {"rmin": f"{radii[0]:.16e}", "rmax": f"{basis.radius:.16e}"}
    config = "id: sphereSL\nparameters:\n" + "".join(f"  {k}: {v}\n" for k, v in settings.items())
    with replacing(path) as scratch, h5py.File(scratch, "w", locking=False) as file:
        file.attrs.update({_VERSION_KEY: _VERSION}, geometry="sphere", name=name, config=config)
        file.attrs.update(forceID="sphereSL", lmax=np.int32(lmax), nmax=np.int32(nmax), scale=1.0)
        file["count"] = np.uint32(len(series.times))
        for index, time in enumerate(series.times):
            theirs = np.zeros((rows.max() + 1, nmax), complex)
            np.add.at(theirs, rows, factors * series.coefficients[index])
            group = file.create_group(f"snapshots/{index:08d}")
            group.attrs.update(Time=float(time), Center=series.centers[index])
            group["coefficients"] = theirs
