"""Real files of other programs, and other programs reading ours."""

import h5py
import numpy as np
import pytest

from halowake.basis import hernquist_ostriker
from halowake.formats.gadget import write_snapshot
from halowake.formats.particles import Particles
from halowake.formats.stored import joined
from halowake.ics import ParticleFile, read_field, read_particles
from halowake.models import TableModel, Units

pytestmark = pytest.mark.filterwarnings("ignore:::pynbody", "ignore:::yt")
POINTS = np.random.default_rng(1).normal(size=(50, 3)) * np.geomspace(0.01, 15, 50)[:, None]


@pytest.mark.parametrize("name", ["galaxy_bigendian.dat", "SimSpin_example_Gadget"])
def test_gadget_files_read_as_pynbody_reads_them(reference_data, name):
    theirs = pytest.importorskip("pynbody").load(str(reference_data / name))
    ours = joined([piece for _, piece in ParticleFile(reference_data / name).pieces()])
    order, their_order = np.argsort(ours.ids), np.argsort(theirs["iord"])
    for values, key in zip(ours, ("mass", "pos", "vel", "iord"), strict=True):
        expected = np.asarray(theirs[key])[their_order]
        assert (values[order].astype(expected.dtype) == expected).all()


def test_an_hdf5_file_whose_header_pynbody_cannot_read(reference_data):
    ours = ParticleFile(reference_data / "SimSpin_example_HDF5.hdf5")
    ((number, piece),) = ours.pieces()
    assert (number, ours.count, ours.time) == (2, 2000, 10)
    with h5py.File(ours.path) as file:
        keys = ("Masses", "Coordinates", "Velocities", "ParticleIDs")
        assert all((file["PartType2"][key] == v).all() for key, v in zip(keys, piece, strict=True))


def test_text_files_read_as_numpy_reads_them(reference_data):
    found = read_particles(reference_data / "SCFBI")
    rows = np.c_[found.masses, found.positions, found.velocities]
    assert (rows == np.loadtxt(reference_data / "SCFBI", skiprows=1)).all()
    r, density, mass, _ = np.loadtxt(reference_data / "EXP-Hernquist.model", skiprows=2).T
    model = TableModel.read(reference_data / "EXP-Hernquist.model")
    assert model.density(r) == pytest.approx(density)
    assert model.enclosed_mass(r) == pytest.approx(mass, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*holds no")
def test_hernquists_coefficients_give_the_field_of_his_particles(reference_data):
    particles = read_particles(reference_data / "hernquist-samples.dat.gz")
    theirs = read_field(reference_data / "computed-hernquist.coeff")
    read = theirs.components["sphere"].basis
    basis = hernquist_ostriker(1.0, read.lmax, read.nmax)
    ours = basis.field(basis.coefficients(particles.positions, particles.masses))
    assert theirs.evaluate(POINTS)[1] == pytest.approx(ours.evaluate(POINTS)[1], rel=1e-5)


@pytest.fixture(params=[None, Units(7.0, 6e10)], ids=["model units", "physical units"])
def snapshot(request, tmp_path, types):
    parts = {
        name: Particles(rows[:, 0], rows[:, 1:4], rows[:, 4:7])
        for name, rows in (("halo", types[1]), ("disk", types[2]))
    }
    write_snapshot(tmp_path / "snapshot_0000.hdf5", 2.0, parts, request.param)
    return str(tmp_path / "snapshot_0000.hdf5"), np.r_[types[1], types[2]], request.param


def test_pynbody_opens_our_snapshots(snapshot):
    path, rows, units = snapshot
    theirs = pytest.importorskip("pynbody").load(path)
    assert (np.c_[theirs["mass"], theirs["pos"], theirs["vel"]] == rows[:, :7]).all()
    if units:
        wanted = ("mass", "Msol", 6e10), ("x", "kpc", 7), ("vx", "km s^-1", units.velocity_kms)
        for (key, unit, size), column in zip(wanted, (0, 1, 4), strict=True):
            found = np.asarray(theirs[key].in_units(unit))
            assert found == pytest.approx(size * rows[:, column], rel=1e-3)


def test_yt_opens_our_snapshots(snapshot):
    path, rows, units = snapshot
    with h5py.File(path) as file:
        options = {"unit_base": dict(file["Units"].attrs)} if units else {}
    data = pytest.importorskip("yt").load(path, **options).all_data()
    masses = [data[f"PartType{number}", "Masses"] for number in (1, 2)]
    assert [len(part) for part in masses] == [12, 10]
    assert (np.concatenate([part.to_value("code_mass") for part in masses]) == rows[:, 0]).all()
    if units:
        assert masses[1].to_value("Msun") == pytest.approx(6e10 * rows[12:, 0], rel=1e-3)
