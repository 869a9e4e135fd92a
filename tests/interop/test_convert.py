"""`halowake convert`, and runs that begin from a file."""

import h5py
import numpy as np
import pytest
from scipy.stats import gamma

from halowake.analysis import SimulationResults
from halowake.ics import read_field, read_particles
from halowake.models import Exponential, Hernquist, TableModel, ThickDisk
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run
from halowake.support import HalowakeWarning, InputError

COUNT = 20_000


def with_ids(mass, positions, velocities=0.0):
    ones = np.ones(len(positions))
    return np.c_[mass * ones, positions, velocities + 0 * positions, np.cumsum(ones)]


@pytest.fixture(scope="module")
def sphere():
    """Positions in a Hernquist sphere of scale 3."""
    random = np.random.default_rng(7)
    root, directions = np.sqrt(random.random(COUNT)), random.normal(size=(COUNT, 3))
    return directions * (3 * root / (1 - root) / np.linalg.norm(directions, axis=1))[:, None]


@pytest.fixture(scope="module")
def disk():
    """Positions in an exponential disk of scale 2, with a sech² scale height of 0.2."""
    random = np.random.default_rng(8)
    R = gamma.ppf((np.arange(COUNT) + 0.5) / COUNT, 2, scale=2)
    angle = random.uniform(0, 2 * np.pi, COUNT)
    return np.c_[R * np.cos(angle), R * np.sin(angle), random.logistic(0, 0.1, COUNT)]


def test_particles_keep_every_digit_their_types_and_their_ids(tmp_path, halowake, write, types):
    halowake("convert", write.binary(tmp_path / "in", types), tmp_path / "a.hdf5")
    with h5py.File(tmp_path / "a.hdf5") as file:
        assert file["Header"].attrs["NumPart_Total"].tolist() == [0, 12, 10, 0, 8, 0]
        assert file["Header"].attrs["Time"] == 2.5
        assert (file["PartType4/ParticleIDs"][()] == types[4][:, 7]).all()
    halowake("convert", tmp_path / "a.hdf5", tmp_path / "b.gz", "--type=disk", "--mass-scale=0.1")
    assert np.loadtxt(tmp_path / "b.gz", max_rows=1).tolist() == [10, 0, 0]
    expected = types[2][:, :7] * [0.1, 1, 1, 1, 1, 1, 1]
    assert (np.loadtxt(tmp_path / "b.gz", skiprows=1) == expected).all()


def test_a_density_table_becomes_exps_model_table(tmp_path, halowake):
    r = np.geomspace(1e-3, 1e3, 200)
    np.savetxt(tmp_path / "in", np.c_[Hernquist().density(r), r], header="Rho Radius")
    halowake("convert", tmp_path / "in", tmp_path / "out")
    expected = np.c_[r, Hernquist().density(r), (r / (1 + r)) ** 2, 1e-6 - 1 / (1 + r)]
    assert np.loadtxt(tmp_path / "out", skiprows=3) == pytest.approx(expected, rel=3e-3)
    assert TableModel.read(tmp_path / "out").mass == pytest.approx(0.998, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("in", "a file to read and a file to write"),
        ("in in --overwrite", "is also an input"),
        ("in old", "add --overwrite"),
        ("in nowhere/out", "cannot write"),
        ("in in out", "only --to coefficients"),
        ("in out --to gadgte", "Did you mean 'gadget'"),
        ("in out --follow", "--follow does not apply"),
        ("in out --radius -1", "radius must be a positive number"),
        ("in out --to coefficients --basis lmx=2", "--basis lmx is not a key"),
        ("in out --to coefficients", "30 or more particles"),
        ("in in out --to exp --recenter", "Use --follow"),
        ("old out", "no rows"),
    ],
)
def test_a_mistake_changes_nothing(
    tmp_path, monkeypatch, halowake, write, types, arguments, complaint
):
    monkeypatch.chdir(tmp_path)
    write.hdf5(tmp_path / "in", types)
    (tmp_path / "old").write_text("precious")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert complaint in halowake("convert", *arguments.split(), status=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("to", ["coefficients", "exp"])
def test_snapshots_of_a_moving_sphere_become_its_field(tmp_path, halowake, write, sphere, to):
    paths = [
        write.hdf5(tmp_path / f"at{t}", {3: with_ids(2 / COUNT, sphere + 10 * t)}, time=t)
        for t in (2, 0, 1)
    ]
    halowake("convert", *paths, tmp_path / "out", "--to", to, "--follow", "--basis", "lmax=1")
    points = np.outer(np.geomspace(1, 100, 12), [0.6, 0, 0.8])
    r = np.linalg.norm(points, axis=1)
    accelerations, potentials = read_field(tmp_path / "out").evaluate(points + 15, 1.5)
    assert potentials == pytest.approx(-2 / (3 + r), rel=0.02)
    assert accelerations @ [0.6, 0, 0.8] == pytest.approx(-2 / (3 + r) ** 2, rel=0.08)


def galaxy_of(path, **keys):
    return build_galaxy(load_run({"components": {"a": {"file": path, **keys}}}))


def test_the_first_function_of_a_fitted_basis_is_the_sphere(tmp_path, write, sphere):
    galaxy = galaxy_of(write.hdf5(tmp_path / "a", {3: with_ids(2 / COUNT, sphere)}))
    r = np.geomspace(0.5, 100, 12)
    assert galaxy.model("a").density(r) == pytest.approx(Hernquist(2, 3).density(r), rel=0.1)
    monopoles = galaxy.basis("a").coefficients(sphere, 2 / COUNT)[0]
    assert abs(monopoles[1:]).max() < 0.01 * monopoles[0]
    with pytest.raises(InputError, match=r"components\.a\.model is missing"):
        galaxy.distribution("a")


@pytest.mark.parametrize("heavy", [1, 1e4])
def test_a_basis_is_fitted_to_few_or_very_unequal_particles(tmp_path, write, sphere, heavy):
    positions = sphere[: 100 if heavy == 1 else 2000]
    masses = np.where(np.arange(len(positions)) < 100, heavy, 1.0)
    basis = galaxy_of(write.hdf5(tmp_path / "a", {3: with_ids(masses, positions)})).basis("a")
    points = 4 * np.r_[np.eye(3), -np.eye(3)]
    direct = [-(masses / np.linalg.norm(positions - point, axis=1)).sum() for point in points]
    found = basis.field(basis.coefficients(positions, masses)).evaluate(points)[1]
    assert found.mean() == pytest.approx(np.mean(direct), rel=0.05)


def test_a_fitted_disk_basis_gives_the_disks_forces(tmp_path, write, disk):
    path = write.hdf5(tmp_path / "a", {2: with_ids(1 / COUNT, disk)})
    basis = galaxy_of(path, basis={"mmax": 0, "nmax": 8, "vertical": 4}).basis("a")
    R = np.linspace(1, 10, 10)
    points = np.c_[R, 0 * R, 0 * R + 0.3]
    found = basis.field(basis.coefficients(disk, 1 / COUNT)).evaluate(points)[0]
    expected = ThickDisk(Exponential(1, 2), scale_height=0.2).gradient_at(R, 0.3)
    assert -found[:, ::2].T == pytest.approx(np.array(expected), rel=0.06)


@pytest.mark.parametrize(
    ("shift", "speed", "keys", "complaint"),
    [
        (5, 0, {}, "recenter = true"),
        (0, 200, {}, "If the file has other units"),
        (0, 0, {"model": {"kind": "hernquist", "mass": 2}}, "but the model has"),
    ],
)
def test_particles_that_do_not_suit_the_run(tmp_path, write, sphere, shift, speed, keys, complaint):
    velocities = speed * np.random.default_rng(9).normal(size=sphere.shape)
    path = write.hdf5(tmp_path / "a", {3: with_ids(2 / COUNT, sphere + shift, velocities)})
    with pytest.warns(HalowakeWarning, match=complaint):
        galaxy_of(path, basis={"lmax": 0, "nmax": 2}, **keys)


def test_a_tilted_disk_is_refused_until_it_is_aligned(tmp_path, write, disk):
    path = write.hdf5(tmp_path / "a", {2: with_ids(1 / COUNT, disk[:, ::-1])})
    with pytest.raises(InputError, match="align = true"):
        galaxy_of(path)
    assert galaxy_of(path, read={"align": True}).components["a"].is_disk


def test_a_run_goes_on_from_its_own_snapshot_with_no_model(tmp_path, halowake):
    halowake("ics", "king-halo", "--set=components.halo.particles=3000", "-o", tmp_path / "ics")
    start = tmp_path / "ics/snapshots/snapshot_0000.hdf5"
    (tmp_path / "run.toml").write_text(
        f"components.halo.file = '{start}'\ntime = {{ step = 0.25, end = 50 }}"
    )
    assert "warning" not in halowake("run", tmp_path / "run.toml", "-o", tmp_path / "out")
    results, fractions = SimulationResults(tmp_path / "out"), np.array([0.25, 0.5, 0.9])
    assert (
        results.snapshots[0].particles("halo").positions == read_particles(start).positions
    ).all()
    first, last = (results.lagrangian_radii("halo", fractions, index) for index in (0, -1))
    assert last == pytest.approx(first, rel=0.05)
