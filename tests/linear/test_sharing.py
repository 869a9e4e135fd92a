"""The cache on disk, and the work shared among ranks."""

import sys

import numpy as np
import pytest

from halowake.basis import sturm_liouville
from halowake.ics import Component, Galaxy
from halowake.linear import LinearSolver
from halowake.linear.resonances import Resonances
from halowake.models import Plummer
from halowake.support import cache
from halowake.support.mpi import World

SCRIPT = """
import sys, warnings
from pathlib import Path
import numpy as np
from halowake.basis import sturm_liouville
from halowake.ics import Component, Galaxy
from halowake.linear import LinearSolver, Resolution
from halowake.models import Plummer, Satellite, SatelliteOrbit
from halowake.support import cache
from halowake.support.mpi import launched_world

warnings.simplefilter("ignore")
cache.cache_folder = lambda: Path(sys.argv[1])  # no stored stages, but the compiled kernels
world, model = launched_world(), Plummer()
part = Component(model, sturm_liouville(model, 2, 4), anisotropy_radius=0.75)
satellite = Satellite(0.01, SatelliteOrbit(model, 2.0, 4.0, 30.0), ramp_time=5.0)
resolution = Resolution(functions=10, resonances=3, satellite_harmonics=4, mesh=0.5)
solver = LinearSolver(Galaxy({"it": part}, satellite), resolution, world)
np.savez(
    f"{sys.argv[1]}/rank{world.rank}.npz",
    mode=solver.modes("it", 2).modes[0].omega,
    steady=solver.steady().series("it", [3.0]).coefficients,
    history=solver.evolve(20.0, allow_unstable=True).series("it", [15.0]).coefficients,
)
"""


@pytest.fixture
def stages(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path / "stages"


def test_any_number_of_ranks_gives_the_same_numbers(tmp_path, launch):
    for ranks in (1, 3):
        (folder := tmp_path / str(ranks)).mkdir()
        job = launch(sys.executable, "-m", "mpi4py", "-c", SCRIPT, folder, ranks=ranks)
        assert job.returncode == 0, job.stderr
    alone = np.load(tmp_path / "1/rank0.npz")
    for rank in range(3):
        for key, value in np.load(tmp_path / f"3/rank{rank}.npz").items():
            np.testing.assert_allclose(value, alone[key], rtol=0, atol=1e-9 * abs(value).max())


def test_matrices_are_reused_only_for_the_same_galaxy(stages, rough, monkeypatch):
    built, build = [], Resonances._sum
    monkeypatch.setattr(Resonances, "_sum", lambda *args: built.append(1) or build(*args))

    def matrix(mass):
        part = Component(Plummer(mass), sturm_liouville(Plummer(), 0, 2))
        return LinearSolver(Galaxy({"it": part}), rough).response_matrix("it", 0, 0.3)

    np.testing.assert_array_equal(matrix(1.0), matrix(1.0))
    assert len(built) == 1
    matrix(1.000001)
    assert len(built) == 2


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "pickled"])
def test_a_damaged_entry_is_rebuilt(stages, damage):
    cache.cached("test", "key", lambda: {"x": np.zeros(1000)}, World())
    (path,) = stages.iterdir()
    data = path.read_bytes()
    spoiled = {"empty": b"", "cut": data[:500], "flipped": data[:4000] + b"\1" + data[4001:]}
    if damage == "pickled":
        np.savez(path, x=np.array([{}]), contents=["x"])
    else:
        path.write_bytes(spoiled[damage])
    for value in (1.0, 2.0):
        assert cache.cached("test", "key", lambda v=value: {"x": np.array(v)}, World())["x"] == 1


def test_new_code_and_a_full_cache_drop_entries(stages, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 12000)
    cache.cached("test", "key", lambda: {"x": np.zeros(1000)}, World())
    monkeypatch.setattr(cache, "_code_digest", lambda: "edited")
    assert cache.cached("test", "key", lambda: {"x": np.ones(1000)}, World())["x"].all()
    assert len(list(stages.iterdir())) == 1


def test_a_cache_that_cannot_be_written_costs_only_time(stages):
    stages.write_text("in the way")
    assert cache.cached("test", "key", lambda: {"x": np.ones(1)}, World())["x"] == 1
