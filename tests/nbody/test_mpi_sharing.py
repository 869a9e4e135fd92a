"""Block steps and unequal shares, under a real mpirun."""

import pickle
import sys

import numpy as np
import pytest

# Runs each case, and keeps for it every rank's count, the levels, the phases and the energy.
SCRIPT = """
import pickle, sys
import numpy as np
from halowake import basis, models
from halowake.ics import Component, Galaxy
from halowake.ics.quiet import QuietStart
from halowake.nbody import Options, Simulation
from halowake.support.mpi import launched_world

world, cusp = launched_world(), models.Hernquist()
functions = basis.hernquist_ostriker(1.0, 2, 4)
galaxy = Galaxy(
    {
        "cusp": Component(cusp, functions, 5003, center="follow", feels=("cusp", "body")),
        "few": Component(cusp, functions, 2, substeps=2, feels=("cusp", "satellite")),
        "quiet": Component(
            cusp, functions, 1000, quiet=QuietStart(delta_f=True), feels=("quiet", "satellite")
        ),
        "dwarf": Component(
            models.Plummer(0.05), basis.clutton_brock(1.0, 1, 3), 300, position=(5.0, 0.0, 0.0),
            feels=("dwarf", "cusp", "satellite"),
        ),
        "body": Component(models.Plummer(1e-4, 0.5), rigid=True, center="follow"),
    },
    models.Satellite(0.05, models.SatelliteOrbit(cusp, 2.0, 3.0, 40), scale=0.3, live=True),
)
SHARES = {"equal": None, "listed": [1, 2.5, 0.5][: world.size], "measure": "measure"}
results = {}
for case, shares in SHARES.items():
    simulation = Simulation(galaxy, 5, world, Options(levels=3, shares=shares, precision="double"))
    for _ in range(14):
        simulation.step(0.1)
    state = simulation.synchronize()
    mine = [np.c_[part.positions, part.velocities] for part in simulation.particles.values()]
    every = world.from_every_rank(mine)
    results[case] = {
        "counts": [len(parts[0]) for parts in every],
        "shares": world.from_every_rank(list(simulation.world.shares)),
        "levels": simulation.level_counts["cusp"].tolist(),
        "phases": np.concatenate([np.concatenate(parts) for parts in zip(*every)]),
        "energy": state.energy,
        "records": state.extras | vars(state.inflow),
    }
if world.is_root:
    with open(sys.argv[1], "wb") as file:
        pickle.dump(results, file)
"""


@pytest.fixture(scope="module")
def results(launch, tmp_path_factory):
    found = {}
    for ranks in (1, 2, 3):
        path = tmp_path_factory.mktemp("ranks") / "results"
        job = launch(sys.executable, "-c", SCRIPT, path, ranks=ranks)
        assert job.returncode == 0, job.stderr
        found[ranks] = pickle.loads(path.read_bytes())
    return found


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize("case", ["equal", "listed", "measure"])
def test_block_steps_agree_on_any_ranks_with_any_shares(results, ranks, case):
    alone, shared = results[1]["equal"], results[ranks][case]
    assert np.count_nonzero(alone["levels"]) == 4
    assert shared["levels"] == alone["levels"]
    np.testing.assert_allclose(shared["phases"], alone["phases"], rtol=1e-10, atol=1e-10)
    assert shared["energy"] == pytest.approx(alone["energy"], rel=1e-12)
    assert {"satellite/velocities", "components/dwarf/bound_mass", "work"} < set(alone["records"])
    for key, value in alone["records"].items():
        assert shared["records"][key] == pytest.approx(value, rel=1e-8, abs=1e-10), key


def test_listed_shares_set_the_counts(results):
    assert results[2]["listed"]["counts"] == pytest.approx(5003 * np.array([1, 2.5]) / 3.5, abs=1)
    assert results[3]["listed"]["counts"] == pytest.approx([1250.75, 3126.875, 625.375], abs=1)


@pytest.mark.parametrize("ranks", [2, 3])
def test_measured_shares_are_agreed_on_and_set_the_counts(results, ranks):
    measured = results[ranks]["measure"]
    speeds = np.array(measured["shares"])
    assert (speeds == speeds[0]).all()
    assert len(set(speeds[0])) == ranks
    assert measured["counts"] == pytest.approx(5003 * speeds[0] / speeds[0].sum(), abs=1)


def test_shares_for_another_number_of_ranks_are_refused(launch, tmp_path):
    settings = ["--set=parallel.shares=[1,2,3]", "--set=components.halo.particles=100"]
    job = launch("halowake", "run", "king-halo", *settings, cwd=tmp_path, ranks=2)
    assert job.returncode == 2
    assert job.stderr.count("parallel.shares has 3 entries") == 1
    assert "Traceback" not in job.stderr
