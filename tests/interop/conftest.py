"""Files as other programs write them, made from the formats' descriptions without our code."""

import struct
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from halowake.runs.cli import app

HALO_MASS = 0.5


def write_binary(path, types, order="<", floats="f4", ids="u4", labels=False, totals=None, files=1):
    """`types` has rows m x y z vx vy vz id. Type 1 has its mass in the header."""

    def record(label, payload):
        def framed(data):
            return struct.pack(f"{order}I", len(data)) + data + struct.pack(f"{order}I", len(data))

        name = framed(label.ljust(4).encode() + struct.pack(f"{order}I", len(payload) + 8))
        return name * labels + framed(payload)

    counts = [len(types.get(number, ())) for number in range(6)]
    values = [*counts, 0, HALO_MASS, 0, 0, 0, 0, 2.5, 0, 0, 0, *(totals or counts), 0, files]
    rows = np.concatenate(list(types.values()))
    masses = np.concatenate([[], *(part[:, 0] for number, part in types.items() if number != 1)])
    blocks = [("POS", rows[:, 1:4], floats), ("VEL", rows[:, 4:7], floats), ("ID", rows[:, 7], ids)]
    blocks += [("POT", rows[:, 0], floats)] * labels + [("MASS", masses, floats)] * bool(
        len(masses)
    )
    path.write_bytes(
        record("HEAD", struct.pack(f"{order}6I8d2i6I2i", *values).ljust(256, b"\0"))
        + b"".join(
            record(label, data.astype(order + kind).tobytes()) for label, data, kind in blocks
        )
    )
    return path


def write_hdf5(path, types, totals=None, files=1, time=2.5):
    counts = [len(types.get(number, ())) for number in range(6)]
    with h5py.File(path, "w") as file:
        file.create_group("Header").attrs.update(
            NumPart_ThisFile=counts,
            NumPart_Total=totals or counts,
            MassTable=[0, HALO_MASS, 0, 0, 0, 0],
            NumFilesPerSnapshot=files,
            Time=time,
        )
        for number, rows in types.items():
            group = file.create_group(f"PartType{number}")
            group["Coordinates"], group["Velocities"] = rows[:, 1:4], rows[:, 4:7]
            group["ParticleIDs"] = rows[:, 7].astype("i4")
            if number != 1:
                group["Masses"] = rows[:, 0]
    return path


def write_nemo(path, rows):
    with path.open("w") as file:
        file.write(f"{len(rows)}\n3\n2.5\n")
        for part in (rows[:, 0], rows[:, 1:4], rows[:, 4:7]):
            np.savetxt(file, part, "%.12e")
    return path


def write_exp(path, records, legacy=False, **attributes):
    """`records` holds pairs of a group's attributes and its complex coefficients."""
    rows, nmax = records[0][1].shape
    lmax = round((np.sqrt(8 * rows + 1) - 3) / 2)
    with h5py.File(path, "w") as file:
        file.attrs.update(geometry="sphere", name="dark halo", forceID="SphereSL", config="")
        file.attrs.update({"lmax": lmax, "nmax": nmax, "scale": 1.0} | attributes)
        file.attrs.update({} if legacy else {"CoefficientOutputVersion": "1.0"})
        file["count"] = np.uint32(len(records))
        for index, (notes, values) in enumerate(records):
            group = file.create_group(f"snapshots/{index:08d}")
            group.attrs.update(notes)
            group["coefficients"] = values.T.reshape(values.shape) if legacy else values
    return path


def write_hernquist_table(path, rows=400):
    r = np.geomspace(3e-4, 50, rows)
    table = np.c_[r, 1 / (2 * np.pi * r * (1 + r) ** 3), (r / (1 + r)) ** 2, -1 / (1 + r)]
    np.savetxt(path, table, "%.12e", header=f"! r rho M phi\n{rows}", comments="")
    return path


@pytest.fixture(scope="session")
def write():
    return SimpleNamespace(
        binary=write_binary,
        hdf5=write_hdf5,
        nemo=write_nemo,
        exp=write_exp,
        hernquist_table=write_hernquist_table,
    )


@pytest.fixture(scope="session")
def types():
    """Three types of a few particles, with values that float32 holds exactly."""
    rows = np.random.default_rng(1).integers(-999, 999, (30, 8)) / 64
    rows[:, 0], rows[:, 7] = abs(rows[:, 0]) + 0.25, np.arange(130, 100, -1)
    rows[:12, 0] = HALO_MASS
    return {1: rows[:12], 2: rows[12:22], 4: rows[22:]}


@pytest.fixture(scope="session")
def halowake():
    """Run a command in this process, and give what it printed."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments])
        assert result.exit_code == status, result.output
        return result.output

    return run
