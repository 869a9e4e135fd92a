import sys

import numpy as np
import pytest

from halowake.linear import LinearSolver, Resolution
from halowake.runs import galaxy, load, simulate, solve
from halowake.support import InputError

HALO = {"model": {"kind": "plummer"}, "basis": {"lmax": 2, "nmax": 4}, "particles": 500}
RUN = {"components": {"halo": HALO}, "time": {"step": 0.05, "end": 0.5}}


def test_a_uniform_force_gives_the_momentum_of_newtons_law(tmp_path):
    times = []
    results = simulate(
        RUN,
        tmp_path,
        settings="components.halo.feels=['halo:equilibrium']",
        force=lambda time, positions: [0, 0, 1e4],
        measure=lambda simulation: times.append(simulation.time),
    )
    first, last = (snapshot.particles("halo").velocities for snapshot in results.snapshots)
    assert (last - first)[:, 2] == pytest.approx(1e4 * 0.5, rel=1e-4)
    assert times == pytest.approx(np.linspace(0.05, 0.5, 10))
    assert all(path.is_file() for path in results.figures.values())
    assert len(load(tmp_path).snapshots) == 2


def test_a_linear_result_loads_as_a_series(tmp_path):
    satellite = {"mass": 0.01, "pericenter": 2, "apocenter": 3}
    solved = solve(RUN | {"satellite": satellite}, tmp_path, settings=["linear.refine=0.4"])
    loaded = load(tmp_path)
    assert loaded.summary["command"] == "linear"
    assert loaded.series["halo"].power()[:, 2].min() > 0
    solver = LinearSolver(galaxy(RUN, satellite=satellite), Resolution().scaled(0.4))
    direct = (
        solver.steady().series("halo", solved.times, loaded.series["halo"].basis, True).coefficients
    )
    assert loaded.series["halo"].coefficients == pytest.approx(direct, abs=1e-12)


def test_mistakes_raise_input_errors(tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        load(tmp_path)
    with pytest.raises(InputError, match="particles"):
        galaxy(RUN, settings=["components.halo.partcles=5"])


def test_every_rank_gets_the_results(launch, tmp_path):
    script = (
        f"from halowake.runs import simulate; assert simulate({RUN}, 'out').summary['ranks'] == 2"
    )
    done = launch(sys.executable, "-c", script, ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
