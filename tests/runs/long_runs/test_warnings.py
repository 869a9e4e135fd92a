import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halowake.analysis import SimulationResults
from halowake.analysis.results import read_summary
from halowake.runs.job.job import Job
from halowake.runs.tasks.simulate import simulate

pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.errors.HalowakeWarning")

DISK = {
    "components": {
        "disk": {
            "model": {"kind": "hunter-toomre", "n": 16, "radius": 4.0, "scale_height": 0.1},
            "basis": {"kind": "disk", "mmax": 1, "nmax": 6, "vertical": 4},
            "df": {"energies": 20},
            "particles": 8000,
        },
        "halo": {"model": {"kind": "plummer", "mass": 5.0, "scale": 4.0}, "rigid": True},
    },
    "time": {"step": 0.001, "end": 0.002},
}
TILT = Rotation.from_euler("x", 5, degrees=True).as_matrix()


def warnings_in(folder):
    return "\n".join(read_summary(folder)["warnings"])


def test_a_sound_run_gives_no_warning_and_rates_its_coefficients(run):
    assert "warning" not in run("out")
    ratios = np.array(read_summary("out")["components"]["halo"]["signal_to_noise"])
    assert ratios[0, 0] > 10
    assert 0.5 < np.sqrt(np.mean(ratios[1:] ** 2)) < 2  # a sphere has only noise beyond l = 0


def test_energy_drift_is_reported_once_and_outlasts_a_resume(run):
    long_steps = ["time.step=2.5", "output="]
    assert run("out", *long_steps, "time.end=50").count("energy has changed") == 1
    run("out", *long_steps, "time.end=55", "--resume")
    assert warnings_in("out").count("energy has changed") == 1
    assert "time.step: the inner orbits" in warnings_in("out")


def test_block_steps_count_toward_the_step_advice(run):
    run("out", "time.step=1.0", "time.end=1", "time.levels=4")
    assert "inner orbits" not in warnings_in("out")


def test_particles_beyond_the_grid_are_counted_and_feel_a_point_mass(run):
    run("out", "components.halo.basis={kind='bessel',radius=2.0,lmax=0}", "time.end=0.05")
    results = SimulationResults("out")
    radii = np.linalg.norm(results.snapshots[-1].particles("halo").positions, axis=1)
    assert read_summary("out")["components"]["halo"]["off_grid"]["particles"] == (radii > 2).sum()
    assert "lies beyond r = 2" in warnings_in("out")
    halo, far = results.series["halo"], np.array([3.0, 30.0, 3e6])
    potentials = halo.basis.field(halo.coefficients[-1]).evaluate(np.outer(far, [0, 0.6, 0.8]))[1]
    assert potentials[0] < 0
    assert potentials * far == pytest.approx(potentials[0] * 3)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda x: x, None),
        (lambda x: x * [1, 1, 2], "times as thick"),
        (lambda x: x @ TILT, r"is tilted by (4\.9|5\.[01])°"),
        (lambda x: np.add(x, [0, 0, 0.15]), "out of the plane"),
        (lambda x: np.add(x, [0.3, 0, 0]), "off the axis"),
    ],
)
def test_a_disk_that_outgrows_its_basis_is_reported(change, complaint):
    def disturb(simulation):
        if simulation.time < 0.0015:
            positions = simulation.particles["disk"].positions
            positions[:] = change(positions)

    simulate(Job("run", DISK), "out", measure=disturb)
    found = [text for text in read_summary("out")["warnings"] if "'disk'" in text]
    assert any(re.search(complaint, text) for text in found) if complaint else not found


def test_an_off_center_tilted_snapshot_is_described_at_the_start(run):
    run("first", "components.halo.particles=4000", "time.end=0")
    sphere = SimulationResults("first").snapshots[0].particles("halo")
    turn = Rotation.from_euler("x", 30, degrees=True).as_matrix()
    positions = (sphere.positions * [1, 1, 0.3]) @ turn + [6, 0, 0]
    np.savetxt(
        "bodies", np.c_[sphere.masses, positions, sphere.velocities], header="m x y z vx vy vz"
    )
    output = run("out", "components.halo.particles=", "components.halo.file=bodies", "time.end=0")
    start = read_summary("out")["start"]["halo"]
    assert start["center"] == pytest.approx([6, 0, 0], abs=0.1)
    assert start["tilt"] == pytest.approx(30, abs=2)
    assert "the basis holds" in output
    assert warnings_in("out").count('center = "follow"') == 1
    assert "of the mass that the particles have" in warnings_in("out")


def test_a_run_beyond_the_memory_limit_of_its_job_is_refused(run, monkeypatch):
    Path("job").mkdir()
    Path("job/memory.max").write_text("1000000000\n")
    Path("own").write_text("0::/job\n")
    monkeypatch.setattr("halowake.nbody.memory._CONTROL_GROUPS", Path())
    monkeypatch.setattr("halowake.nbody.memory._OWN_GROUP", Path("own"))
    output = run("out", "components.halo.lumps={fraction=0.5,mass=1e-8}", status=2)
    assert "components.halo.lumps: the run needs 2.8 GB on this host, which allows 1 GB" in output
