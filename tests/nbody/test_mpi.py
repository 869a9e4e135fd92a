"""Real mpirun jobs."""

import json
import sys

import h5py
import numpy as np
import pytest

SMALL_GALAXY = [
    "weinberg98",
    "--set=components.halo.particles=5001",
    "--set=components.disk.particles=4500",
    "--set=components.disk.basis={nmax=6,vertical=4,mmax=2}",
    "--set=components.disk.df={energies=20}",
    "--set=components.disk.center=follow",
    "--set=components.disk.axis=follow",
    "--set=components.disk.tilt=20",
    "--set=components.bulge.center=follow",
    "--set=satellite.ramp=0.01",
    "--set=time.end=0.6",
    "--set=precision=double",  # so that the ranks agree to round-off
]

PROLOGUE = """
import json, sys
from mpi4py import MPI
from halowake.basis import clutton_brock
from halowake.ics import Component, Galaxy
from halowake.models import Hernquist, Plummer
from halowake.nbody import Simulation
from halowake.support.mpi import World
"""

COUNT_TRAFFIC = (
    PROLOGUE
    + """
calls = []

class Spy:
    def __getattr__(self, name):
        def call(*args, **keywords):
            calls.append([name, sum(getattr(arg, "nbytes", 0) for arg in args)])
            return getattr(MPI.COMM_WORLD, name)(*args, **keywords)
        return call

traffic = []
for count in (10, 40_000):
    stars = Component(Plummer(), clutton_brock(1.0, 4, 10), count, center="follow")
    core = Component(Hernquist(1e-4, 1.0), rigid=True, center="follow")
    simulation = Simulation(Galaxy({"stars": stars, "core": core}), world=World(Spy()))
    calls.clear()
    simulation.step(0.01)
    simulation.step(0.01, measure=True)
    traffic.append([len(simulation.particles["stars"]), list(calls)])
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(traffic))
"""
)

FAIL_ON_ONE_RANK = (
    PROLOGUE
    + """
from halowake.runs.cli import main
step = Simulation.step

def failing_step(self, *args):
    if self.world.rank == 1 and self.time > 0.05:
        raise RuntimeError("trouble on one rank")
    return step(self, *args)

Simulation.step = failing_step
main()
"""
)


def datasets(path):
    with h5py.File(path) as file:
        groups = [file[name] for name in file if name.startswith("PartType")]
        return {data.name: data[()] for group in groups for data in group.values()}


def test_one_seed_gives_one_galaxy_on_any_number_of_ranks(launch, tmp_path):
    firsts, lasts = [], []
    for ranks in (1, 2, 3):
        folder = tmp_path / str(ranks)
        job = launch("halowake", "run", *SMALL_GALAXY, "-o", folder, ranks=ranks)
        assert job.returncode == 0, job.stderr
        assert json.loads((folder / "summary.json").read_text())["ranks"] == ranks
        assert job.stdout.count("Results in") == 1
        firsts.append(datasets(folder / "snapshots/snapshot_0000.hdf5"))
        lasts.append(datasets(folder / "snapshots/snapshot_0001.hdf5"))
    assert (
        abs(lasts[0]["/PartType2/Coordinates"] - firsts[0]["/PartType2/Coordinates"]).mean() > 0.1
    )
    for first, last in zip(firsts[1:], lasts[1:], strict=True):
        for name, values in firsts[0].items():
            assert np.array_equal(first[name], values)
            np.testing.assert_allclose(last[name], lasts[0][name], rtol=0, atol=1e-10)


def test_a_step_is_one_allreduce_whose_size_does_not_depend_on_n(launch):
    job = launch(sys.executable, "-c", COUNT_TRAFFIC, ranks=2)
    assert job.returncode == 0, job.stderr
    (few, few_calls), (many, many_calls) = json.loads(job.stdout)
    assert (few, many) == (5, 20_000)
    assert few_calls == many_calls
    assert [name for name, _ in many_calls] == ["Allreduce", "Allreduce"]
    assert many_calls[0][1] == 8 * (25 * 10 + 7 + 3 + 7)  # coefficients, center, pull, budget


def test_an_exception_on_one_rank_ends_them_all(launch, tmp_path):
    command = [sys.executable, "-c", FAIL_ON_ONE_RANK, "run", "king-halo", "-o", tmp_path / "out"]
    job = launch(*command, "--set=components.halo.particles=100", ranks=3)
    assert job.returncode == 1
    assert "trouble on one rank" in job.stderr


@pytest.mark.parametrize(
    ("setting", "key"),
    [
        ("time.stpe=1", "time.stpe"),
        ("components.halo.model.anisotropy_radius=1", "components.halo.model"),
    ],
)
def test_bad_input_is_reported_once(launch, tmp_path, setting, key):
    job = launch("halowake", "run", "king-halo", "--set", setting, cwd=tmp_path, ranks=2)
    assert job.returncode == 2
    assert job.stderr.count(key) == 1
    assert "Traceback" not in job.stderr
    assert not list(tmp_path.iterdir())


def test_more_ranks_than_particles_from_a_file(launch, tmp_path):
    (tmp_path / "pair").write_text("2 0\n0.5 1 0 0 0 0.3 0\n0.5 -1 0 0 0 -0.3 0\n")
    (tmp_path / "pair.toml").write_text(
        '[components.pair]\nfile = "pair"\nbasis = { kind = "clutton-brock", scale = 1.0 }\n'
        'center = "follow"\n[time]\nstep = 0.01\nend = 0.1\n'
    )
    job = launch("halowake", "run", tmp_path / "pair.toml", "-o", tmp_path / "out", ranks=3)
    assert job.returncode == 0, job.stderr
    first = datasets(tmp_path / "out/snapshots/snapshot_0000.hdf5")
    assert first["/PartType1/Coordinates"].tolist() == [[1, 0, 0], [-1, 0, 0]]


def test_another_mpis_launcher_is_refused(launch, tmp_path):
    foreign = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}
    job = launch("halowake", "run", "king-halo", cwd=tmp_path, env=foreign)
    assert job.returncode == 2
    assert "each sees itself alone" in job.stderr
    assert not list(tmp_path.iterdir())
