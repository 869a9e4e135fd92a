import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from halowake.analysis import SimulationResults
from halowake.analysis.results import read_summary
from halowake.nbody import Simulation
from halowake.nbody.checkpoint import read_checkpoint
from halowake.runs.job.job import Job
from halowake.runs.tasks.simulate import simulate
from halowake.support import InputError

EVERYTHING = Path(__file__).parents[3] / "benchmarks/faults.toml"
SATELLITE = "satellite={mass=0.1,pericenter=2,apocenter=3,ramp=0.01}"
FEATURES = {
    "block steps": ["time.levels=3", "time.angle=1"],
    "followed center": ["components.halo.center=follow"],
    "δf and satellite": ["components.halo.quiet.delta_f=true", SATELLITE],
    "smoothing": ["components.halo.basis.smooth=true"],
    "frozen field": ["components.halo.basis.frozen=true"],
    "short last step": ["time.end=0.62"],
}

SHORTER = ["precision=double", "time.end=0.6", "output.snapshot_every=0.6"]

# In the first run, rank 1 alone gets a signal.
UNDER_MPI = f"""
import signal
from halowake.nbody import Simulation
step = Simulation.step

def signaling_step(self, *args):
    if self.world.rank == 1 and self.time > 0.1:
        os.kill(os.getpid(), signal.SIGTERM)
    return step(self, *args)

def run(folder):
    return halowake("run", {str(EVERYTHING)!r}, "-o", folder, "--resume", *{SHORTER})

Simulation.step = signaling_step
found["stopped"] = run("two")
Simulation.step = step
copy("two", "two then one")
found["resumed"], found["whole"] = run("two"), run("whole")
"""


@pytest.fixture
def signal_at(monkeypatch):
    """Send a signal during the step that begins at this time. Runs confer at every step."""

    def arrange(moment, number):
        step = Simulation.step

        def signaling_step(self, *args):
            if self.time == pytest.approx(moment):
                os.kill(os.getpid(), number)
            return step(self, *args)

        monkeypatch.setattr(Simulation, "step", signaling_step)
        monkeypatch.setattr("halowake.nbody.stopping._SECONDS_BETWEEN_POLLS", 0)

    return arrange


@pytest.mark.parametrize("feature", FEATURES)
def test_a_resumed_run_is_the_unbroken_one(run, assert_alike, signal_at, feature):
    run("whole", *FEATURES[feature])
    signal_at(0.3, signal.SIGTERM)
    assert "t = 0.35 by SIGTERM" in run("broken", *FEATURES[feature], status=143)
    assert read_summary("broken")["finished"] is False
    run("broken", *FEATURES[feature], "--resume")
    assert_alike("broken", "whole")
    first, second = read_summary("whole"), read_summary("broken")
    assert first["components"] == second["components"]
    assert second["resumes"] == [{"time": pytest.approx(0.35), "ranks": 1}]


def test_every_kind_of_state_resumes_on_any_number_of_ranks(run, assert_alike, on_ranks, tmp_path):
    job, found = on_ranks(UNDER_MPI, 2, tmp_path)
    assert found == [{"stopped": 143, "resumed": 0, "whole": 0}] * 2
    assert job.stderr.count("by SIGTERM") == 1
    assert 0 < read_checkpoint(Path("two then one/checkpoint.h5")).bookmark.steps < 12
    assert_alike("two", "whole")
    run("two then one", *SHORTER, "--resume", file=EVERYTHING)
    assert_alike("two then one", "whole", 1e-11)
    summary = read_summary("two")
    assert np.count_nonzero(summary["components"]["disk"]["level_counts"]) > 1
    assert (summary["ranks"], summary["threads"], summary["shares"]) == (2, 1, [1, 1])
    assert abs(SimulationResults("two").centers("bulge")[-1]).min() > 0
    assert SimulationResults("two").stored.records["components/disk/waves"].any()


def test_ctrl_c_leaves_a_checkpoint(run, signal_at):
    signal_at(0.1, signal.SIGINT)
    assert "--resume" in run("out", status=130)
    assert read_checkpoint(Path("out/checkpoint.h5")).bookmark.steps == 3


def test_a_run_advances_through_any_wall_time_limit(run, assert_alike):
    run("whole", "time.end=0.15")
    for _ in range(2):
        output = run("out", "time.end=0.15", "checkpoint.limit_hours=1e-9", "--resume", status=75)
        assert "wall-time limit" in output
    run("out", "time.end=0.15", "checkpoint.limit_hours=1e-9", "--resume")
    assert_alike("out", "whole")


def test_a_run_stops_before_its_slurm_job_ends(run, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_END_TIME", "1000")
    monkeypatch.setattr(time, "time", lambda: 999.9999)
    run("out", status=75)


def test_checkpoints_change_no_bit(run, assert_alike):
    settings = [SATELLITE, "time.levels=2", "time.step=0.07", "time.end=1.5", "output="]
    run("seldom", *settings)
    run("often", *settings, "checkpoint.every_minutes=1e-9")
    assert_alike("often", "seldom")


def test_checkpoints_come_by_wall_time():
    seen = []

    def look(simulation):
        seen.append(read_checkpoint(Path("out/checkpoint.h5")).bookmark.steps)

    simulate(Job("run", "sphere.toml", ["checkpoint.every_minutes=1e-9"]), "out", measure=look)
    assert seen == list(range(12))


@pytest.mark.parametrize("first_end", [0.0, 0.25, 0.32])
def test_a_finished_run_is_extended(run, first_end):
    run("whole", "time.levels=2")
    run("out", "time.levels=2", f"time.end={first_end}")
    run("out", "time.levels=2", "--resume")
    whole, extended = SimulationResults("whole"), SimulationResults("out")
    assert extended.times == pytest.approx(sorted({*whole.times.round(9), first_end}))
    last, expected = (results.snapshots[-1].particles("halo") for results in (extended, whole))
    assert np.array_equal(last.velocities, expected.velocities)


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("components.halo.model.mass=2", "components.halo.model.mass: was 1.0, is now 2.0"),
        ("seed=6", "seed: was 5, is now 6"),
        (SATELLITE, "satellite.mass: was not set, is now 0.1"),
        ("time.end=0.3", "has already reached t = 0.6"),
        ("--overwrite", "Give one"),
    ],
)
def test_a_changed_run_is_refused_and_nothing_is_touched(run, setting, complaint):
    run("out")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    assert complaint in run("out", setting, "--resume", status=2)
    assert before == {path: path.read_bytes() for path in Path("out").rglob("*.*")}


def test_an_input_file_may_move_but_not_change(run):
    rows = np.c_[np.full(50, 0.02), np.random.default_rng(0).normal(size=(50, 6)) / 3]
    np.savetxt("bodies", rows, header="m x y z vx vy vz")
    run("out", "components.halo.particles=", "components.halo.file=bodies", "time.end=0.1")
    Path("bodies").rename("moved")
    moved = ["components.halo.particles=", "components.halo.file=moved", "--resume"]
    run("out", *moved)
    np.savetxt("moved", rows[::-1], header="m x y z vx vy vz")
    assert "components.halo.file: the contents" in run("out", *moved, status=2)


def test_a_users_force_must_be_given_again():
    def push(time, positions):
        return np.broadcast_to([0, 0, 2.0], positions.shape)

    tables = Job("run", "sphere.toml", ["components.halo.center=follow"]).run.model_dump()
    simulate(Job("run", tables), "out", force=push)
    assert SimulationResults("out").diagnostics["momentum_z"][-1] == pytest.approx(1.2, abs=0.02)
    with pytest.raises(InputError, match="force, from Python: was given"):
        simulate(Job("run", tables), "out", resume=True)
