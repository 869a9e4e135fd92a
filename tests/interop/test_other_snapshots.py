"""Snapshots laid out as Gadget-4, AREPO, GIZMO, SWIFT, EXP and tipsy write them."""

import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM

import halowake as hw
from halowake.formats.reading import Reading
from halowake.ics import ParticleFile, read_particles
from halowake.models import Units
from halowake.support import HalowakeWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::halowake.support.HalowakeWarning")

N, KPC, MSUN = 200, 3.085677581491367e21, 1.98841e33
UNITS, KMS = Units(10.0, 1e11), 207.3865297
# A halo in solar masses, kpc and km/s, and the same in the model's units.
HALO = np.c_[np.full(N, 1e9), np.random.default_rng(0).normal(size=(N, 6)) * np.repeat([40, 90], 3)]
EXPECTED = HALO / [1e11, 10, 10, 10, KMS, KMS, KMS]
A, H, BOX = 0.5, 0.7, 20_000.0
UNIVERSE = FlatLambdaCDM(100 * H, 0.3)
RATE = UNIVERSE.H(1 / A - 1).to_value("km/(s kpc)")
CORNER = np.array([30.0, BOX - 20, BOX / 2])
GADGET_UNITS = {"length_kpc": 1.0, "mass_msun": 1e10, "velocity_kms": 1.0}
IN_CGS = {"UnitLength_in_cm": KPC, "UnitMass_in_g": 1e10 * MSUN, "UnitVelocity_in_cm_per_s": 1e5}
NOW = {"Time": A, "Redshift": 1 / A - 1, "BoxSize": BOX}
OMEGAS = {"Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": H}


def rows_of(path, units=None, **reading):
    found = read_particles(path, units, **reading)
    return np.c_[found.masses, found.positions, found.velocities]


def save(path, types, **groups):
    with h5py.File(path, "w") as file:
        for name, attributes in ({"Header": {}} | groups).items():
            file.require_group(name).attrs.update(attributes)
        for number, rows in types.items():
            group = file.create_group(f"PartType{number}")
            group["Masses"], group["Coordinates"] = rows[:, 0], rows[:, 1:4]
            group["Velocities"], group["ParticleIDs"] = rows[:, 4:7], 1 + np.arange(len(rows))
    return path


def comoving(length=1.0, h=H, velocity=A**0.5):
    """The halo on an edge of the box, in `length` kpc/h and 10¹⁰ solar masses over h."""
    positions = (HALO[:, 1:4] * h / A + CORNER) % BOX / length
    return np.c_[HALO[:, 0] * h / 1e10, positions, (HALO[:, 4:] - RATE * HALO[:, 1:4]) / velocity]


def write_binary(path, header, rows):
    parts = [header, *(rows[:, k].astype("<f8").tobytes() for k in (slice(1, 4), slice(4, 7)))]
    parts += [np.arange(len(rows), dtype="<u4").tobytes(), rows[:, 0].astype("<f8").tobytes()]
    lengths = [struct.pack("<I", len(part)) for part in parts]
    path.write_bytes(b"".join(n + part + n for n, part in zip(lengths, parts, strict=True)))
    return path


def gadget2_header(time=A, redshift=1 / A - 1):
    counts = [0, N, 0, 0, 0, 0]
    values = [*counts, *[0] * 6, time, redshift, 0, 0, *counts, 0, 1, BOX, 0.3, 0.7, H]
    return struct.pack("<6I8d2i6I2i4d", *values).ljust(256, b"\0")


def gadget4_header(types, time, redshift):
    counts = [0, N] + [0] * (types - 2)
    values = [*counts, *counts, *[0] * types, time, redshift, BOX, 1, 0, 0]
    return struct.pack(f"<{2 * types}q{types + 3}di4x2q", *values)


def swift(path):
    second = 1e3 * KPC / 1e5
    units = {"Unit length in cgs (U_L)": [1e3 * KPC], "Unit mass in cgs (U_M)": [1e10 * MSUN]}
    age = UNIVERSE.age(1 / A - 1).to_value("s") / second
    return save(
        path,
        {1: comoving(1e3, 1, 1)},
        Header={"Time": [age], "Redshift": [1 / A - 1], "BoxSize": [BOX / 1e3] * 3},
        Units=units | {"Unit time in cgs (U_t)": [second]},
        Cosmology={"Cosmological run": [1], "h": [H], "Omega_m": [0.3], "Omega_lambda": [0.7]},
    )


GIZMO = {"UnitLength_In_CGS": KPC / H, "UnitMass_In_CGS": 1e10 * MSUN / H}
GIZMO |= {"UnitVelocity_In_CGS": 1e5, "Omega_Matter": 0.3, "Omega_Lambda": 0.7, "HubbleParam": H}
GIZMO |= {"ComovingIntegrationOn": 1, "Gravitational_Constant_In_Code_Inits": 43007.1}
GADGET4 = IN_CGS | OMEGAS | {"ComovingIntegrationOn": 1, "Hubble": 0.1, "OutputDir": "out"}
WRITERS = {
    "arepo": lambda path: save(path, {1: comoving()}, Header=NOW | OMEGAS | IN_CGS),
    "gizmo": lambda path: save(path, {1: comoving()}, Header=NOW | GIZMO),
    "gadget-4": lambda path: save(path, {1: comoving()}, Header=NOW, Parameters=GADGET4),
    "gadget-4 without h": lambda path: save(
        path,
        {1: comoving(h=1)},
        Header=NOW,
        Parameters=GADGET4 | {"HubbleParam": 1, "Hubble": 0.07},
    ),
    "gadget-2": lambda path: write_binary(path, gadget2_header(), comoving()),
    "swift": swift,
}


@pytest.mark.parametrize("code", WRITERS)
def test_a_halo_on_the_edge_of_a_box_comes_out_whole_and_physical(tmp_path, code):
    path, keys = WRITERS[code](tmp_path / "a"), GADGET_UNITS if code == "gadget-2" else {}
    around = tuple(CORNER / (1e3 if code == "swift" else 1))
    with pytest.warns(HalowakeWarning, match=r"cosmological, at a = 0\.5.*123\.2 km/s/Mpc"):
        file = ParticleFile(path, Reading(around=around, radius="100 kpc", **keys), UNITS)
        whole = rows_of(path, UNITS, **keys)
    found, inside = file.particles(), np.linalg.norm(HALO[:, 1:4], axis=1) < 100
    offsets = found.positions - np.multiply(around, file.scales.length)
    assert np.c_[found.masses, offsets, found.velocities] == pytest.approx(EXPECTED[inside])
    assert file.time * UNITS.time_myr == pytest.approx(UNIVERSE.age(1).to_value("Myr"))
    assert whole - whole.mean(axis=0) == pytest.approx(EXPECTED - EXPECTED.mean(axis=0))


def test_a_radius_counts_from_the_center_that_is_found(tmp_path):
    with pytest.warns(HalowakeWarning, match="cosmological"):
        found = rows_of(swift(tmp_path / "a"), UNITS, recenter=True, radius="300 kpc")
    assert found[:, 1:4] == pytest.approx(EXPECTED[:, 1:4], abs=1.5)


def test_what_a_cosmological_file_does_not_tell_is_named(tmp_path):
    path = write_binary(tmp_path / "a", gadget2_header(), comoving())
    with pytest.warns(HalowakeWarning, match="Hubble flow is not added, for want of units"):
        assert rows_of(path)[:, 0] == pytest.approx(0.1)
    assert (rows_of(path, comoving=False) == comoving()).all()
    write_binary(path, gadget4_header(6, A, 1), comoving())
    with pytest.warns(HalowakeWarning, match="does not give h"):
        positions = rows_of(path, **GADGET_UNITS)[:, 1:4]
    assert np.ptp(positions, axis=0) == pytest.approx(H * np.ptp(HALO[:, 1:4], axis=0))


@pytest.mark.parametrize(
    "header",
    [gadget2_header(2.5, 0), gadget4_header(6, 2.5, 0), gadget4_header(3, 2.5, 0)],
    ids=len,
)
def test_an_isolated_run_that_kept_a_box_is_left_alone(tmp_path, header):
    path = write_binary(tmp_path / "a", header, HALO)
    assert (rows_of(path) == HALO).all()
    assert ParticleFile(path).time == 2.5


def test_stated_units_hold_unless_the_run_had_its_own_g(tmp_path):
    rows, static = HALO / [1e10, *[1] * 6], GADGET4 | {"ComovingIntegrationOn": 0}
    assert rows_of(save(tmp_path / "a", {1: rows}, Parameters=static), UNITS) == pytest.approx(
        EXPECTED
    )
    save(tmp_path / "a", {1: rows}, Parameters=static | {"GravityConstantInternal": 1.0})
    assert (rows_of(tmp_path / "a", UNITS) == rows).all()


@pytest.mark.parametrize("fault", ["no masses", "no group", "wrong shape", "NaN", "too few"])
def test_a_faulty_type_matters_only_if_it_is_wanted(tmp_path, fault):
    counts = {
        "NumPart_ThisFile": [0, N, 0, 9],
        "NumPart_Total": [0, N, 0, 9 + (fault == "too few")],
    }
    with h5py.File(save(tmp_path / "a", {1: HALO, 3: HALO[:9]}, Header=counts), "a") as file:
        if fault in ("no masses", "wrong shape", "no group"):
            del file["PartType3" if fault == "no group" else "PartType3/Masses"]
        if fault == "wrong shape":
            file["PartType3/Masses"] = np.ones((9, 2))
        if fault == "NaN":
            file["PartType3/Velocities"][0] = np.nan
    assert len(rows_of(tmp_path / "a", type=1, recenter=True)) == N
    with pytest.raises(InputError, match=r"[tT]ype ?3") as refusal:
        rows_of(tmp_path / "a")
    assert "damaged" not in str(refusal.value)


def test_swifts_index_leads_to_its_files(tmp_path):
    for index, rows in enumerate([HALO[:50], HALO[50:]]):
        save(tmp_path / f"a.{index}.hdf5", {1: rows}, Header={"NumFilesPerSnapshot": [2]})
    save(tmp_path / "a.hdf5", {}, Header={"NumFilesPerSnapshot": [1], "Virtual": [1]})
    assert (rows_of(tmp_path / "a.hdf5") == HALO).all()


COMPONENTS = {"dark halo": HALO[:150], "stars": HALO[150:]}


def exp_records(rows, real, has_index):
    fields = [("id", "<u8")] * has_index + [("mass", real), ("pos", real, 3), ("vel", real, 3)]
    records = np.zeros(len(rows), [*fields, ("pot", real), ("ints", "<i4", 1), ("reals", real, 2)])
    records["mass"], records["pos"], records["vel"] = rows[:, 0], rows[:, 1:4], rows[:, 4:7]
    if has_index:
        records["id"] = 1 + np.arange(len(rows))
    return records


def write_psp(path, real, has_index, is_split):
    content = struct.pack("<dii", 2.5, N, 2)
    for number, (name, rows) in enumerate(COMPONENTS.items()):
        content += struct.pack("<Q", 0xADBFABC0 + np.dtype(real).itemsize)
        content += struct.pack("<i", 2) * is_split + struct.pack("<4i", len(rows), 1, 2, 1024)
        content += f"name: {name}\nparameters: {{nlevel: 1}}\n".encode().ljust(1024, b"\0")
        records = exp_records(rows, real, has_index)
        for rank, part in enumerate(np.array_split(records, 2) if is_split else ()):
            blob = path.with_name(f"{path.name}_{number}-{rank}")
            blob.write_bytes(struct.pack("<I", len(part)) + part.tobytes())
            content += blob.name.encode().ljust(1024, b"\0")
        content += records.tobytes() * (not is_split)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(("real", "has_index"), [("<f4", True), ("<f8", False)])
def test_exps_binary_snapshots(tmp_path, real, has_index, is_split):
    path = write_psp(tmp_path / "OUT.run.00000", real, has_index, is_split)
    assert (rows_of(path) == HALO.astype(real)).all()
    assert (rows_of(path, type="dark halo") == HALO[:150].astype(real)).all()
    assert ParticleFile(path, component="stars").count == 50
    last = path.with_name(f"{path.name}_1-1") if is_split else path
    last.write_bytes(last.read_bytes()[:-3])
    with pytest.raises(InputError, match="cut short"):
        rows_of(path)


@pytest.mark.parametrize(("real", "has_index"), [("<f4", True), ("<f4", False), ("<f8", True)])
def test_exps_records_with_no_headers(tmp_path, real, has_index):
    path = write_psp(tmp_path / "SPL.run.00000", real, has_index, is_split=True)
    path.write_bytes(path.read_bytes()[:16])
    assert (rows_of(path) == HALO.astype(real)).all()
    path.with_name(f"{path.name}_1-1").unlink()
    with pytest.raises(InputError, match="promises 200 particles"):
        rows_of(path)


def test_the_last_of_several_times_in_one_file_of_exp(tmp_path):
    earlier = write_psp(tmp_path / "a", "<f4", False, False).read_bytes()
    path = write_psp(tmp_path / "a", "<f8", True, False)
    path.write_bytes(earlier + path.read_bytes())
    with pytest.warns(HalowakeWarning, match="holds 2 snapshots"):
        assert (rows_of(path) == HALO).all()


def test_exps_hdf5_records_in_files_numbered_from_one(tmp_path):
    for rank in (0, 1):
        with h5py.File(tmp_path / f"H5_run_00000.{rank + 1}", "w") as file:
            file.create_group("Header").attrs["Time"] = 2.5
            if rank == 0:
                file["Header"].attrs.update(NumFilesPerSnapshot=2, NumPart_Total=[150, 50])
                file.create_group("Parameters").attrs["ComponentNames"] = list(COMPONENTS)
            for number, rows in enumerate(COMPONENTS.values()):
                file[f"PartType{number}/particles"] = exp_records(np.split(rows, 2)[rank], "f8", 1)
    first, second = sorted(tmp_path.iterdir())
    hw.convert(second, tmp_path / "out.hdf5")
    assert (rows_of(first) == HALO).all() and (rows_of(tmp_path / "out.hdf5") == HALO).all()
    assert ParticleFile(tmp_path / "out.hdf5").names == {1: "dark_halo", 2: "stars"}
    first.unlink()
    with pytest.raises(InputError, match=r"H5_run_00000\.1, is missing"):
        rows_of(second)


@pytest.mark.parametrize(
    ("header", "index", "extra"),
    [("# Time=2.5\n200 0 0", 1, 2), ("# Time=2.5\n200 1 1", 0, 7), ("200 2.5", 0, 1)],
)
def test_the_text_that_exp_and_scf_write_with_potentials(tmp_path, header, index, extra):
    rows = np.c_[np.arange(N)[:, None][:, :index], HALO, -np.ones((N, extra))]
    np.savetxt(tmp_path / "a", rows, header=header, comments="")
    assert (rows_of(tmp_path / "a") == HALO).all()
    assert ParticleFile(tmp_path / "a").time == 2.5


def write_tipsy(path, rows, time):
    records = np.c_[rows, np.zeros((N, 2))].astype(">f4")
    path.write_bytes(struct.pack(">d6i", time, N, 3, 0, N, 0, 0) + records.tobytes())
    return path


def test_tipsy_through_pynbody(tmp_path, monkeypatch):
    pytest.importorskip("pynbody")
    path = write_tipsy(tmp_path / "a.tipsy", EXPECTED, 2.5)
    assert (rows_of(path, Units(3.0, 1e9)) == EXPECTED.astype("f4")).all()
    assert ParticleFile(path).time == pytest.approx(2.5)
    (tmp_path / "a.param").write_text("dKpcUnit = 10\ndMsolUnit = 1e11\nbComove = 0\n")
    factors = [100, 10, 10, 10, *[10**0.5] * 3]
    assert rows_of(path, Units(1.0, 1e9)) == pytest.approx(EXPECTED * factors, rel=1e-3)
    path.write_bytes(bytes(100))
    with pytest.raises(InputError, match="pynbody cannot read it either"):
        rows_of(path)
    monkeypatch.setitem(sys.modules, "pynbody", None)
    with pytest.raises(InputError, match="pip install pynbody"):
        rows_of(path)


def test_a_cosmological_tipsy_file(tmp_path):
    pytest.importorskip("pynbody")
    # Tipsy's box has a side of 1, G is 1, H today is √(8π/3), and velocities are dx/dt.
    speed = 0.1 * H * BOX / np.sqrt(8 * np.pi / 3)
    mass = 1e11 * (speed / KMS) ** 2 * BOX / 10
    rows = comoving(BOX, 1, A * speed) * [1e10 / mass, *[1] * 6]
    rows[:, 1:4] -= 0.5
    keys = {"dKpcUnit": BOX, "dMsolUnit": mass, "bComove": 1, "dHubble0": np.sqrt(8 * np.pi / 3)}
    keys |= {"dOmega0": 0.3, "dLambda": 0.7}
    (tmp_path / "a.param").write_text("".join(f"{k} = {v}\n" for k, v in keys.items()))
    with pytest.warns(HalowakeWarning, match="cosmological"):
        found = rows_of(write_tipsy(tmp_path / "a.tipsy", rows, A), UNITS)
    assert found[:, 0] == pytest.approx(0.01, rel=1e-3)
    assert found - found.mean(axis=0) == pytest.approx(EXPECTED - EXPECTED.mean(axis=0), abs=2e-3)


@pytest.mark.parametrize(("sense", "keys"), [(-1, {}), (-1, {"read": {"align": True}}), (1, {})])
def test_a_disk_that_turns_clockwise_is_noticed(tmp_path, recwarn, sense, keys):
    x = np.random.default_rng(1).normal(size=(N, 3)) * [1, 1, 0.05]
    rows = np.c_[np.full(N, 1 / N), x, 0.5 * np.cross([0, 0, sense], x)]
    disk = {"file": save(tmp_path / "a", {2: rows}), "basis": "none", **keys}
    hw.galaxy({"components": {"disk": disk, "halo": {"model": {"kind": "plummer"}, "rigid": True}}})
    assert any("clockwise" in str(item.message) for item in recwarn) == (sense < 0 and not keys)


@pytest.mark.parametrize(
    "options", [{}, {"mode": "a"}, {"locking": True}, {"locking": "best-effort"}]
)
def test_a_file_that_this_process_holds_open(tmp_path, options):
    hw.convert(save(tmp_path / "a", {1: HALO}), tmp_path / "ours.hdf5")
    for name in ("a", "ours.hdf5"):
        with h5py.File(tmp_path / name, **options):
            assert (rows_of(tmp_path / name) == HALO).all()


def test_a_file_that_another_process_is_writing_is_not_called_damaged(tmp_path):
    hw.convert(save(tmp_path / "a", {1: HALO}), tmp_path / "ours.hdf5")
    script = "import h5py, sys; f = h5py.File(sys.argv[1], 'a'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path / "ours.hdf5"], **pipes
    ) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match=r"another program holds .* open for writing"):
            rows_of(tmp_path / "ours.hdf5")
        writer.communicate(b"\n")
