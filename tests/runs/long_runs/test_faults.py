"""Kills, full disks and lost files. benchmarks/faults.py does the same with real signals."""

import errno
import os
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest

from halowake.analysis import SimulationResults
from halowake.analysis.results import read_summary
from halowake.basis import series
from halowake.nbody import Simulation
from halowake.nbody.checkpoint import read_checkpoint, stored_state
from halowake.runs.job.job import Job
from halowake.runs.tasks.simulate import simulate
from halowake.support.files import append_whole


def test_a_kill_between_any_two_changes_on_disk_loses_nothing(run, assert_alike, monkeypatch):
    """A copy of the folder is what a kill at that moment would leave."""
    copies = []

    def copying(change):
        def copy_then_change(path, *more, **named):
            if path.parts[0] == "whole":
                copies.append(shutil.copytree("whole", Path(f"killed {len(copies)}")))
            return change(path, *more, **named)

        return copy_then_change

    with monkeypatch.context() as patch:
        patch.setattr(series, "SHORTEST_WAIT_SECONDS", 0)
        patch.setattr(series, "_GROWTH", 1.5)
        patch.setattr(Path, "replace", copying(Path.replace))
        patch.setattr(series, "add_to_journal", copying(series.add_to_journal))
        patch.setattr("halowake.nbody.records.append_whole", copying(append_whole))
        run("whole", "time.end=0.42")
    assert len(copies) > 20
    times = SimulationResults("whole").times.tolist()
    for folder in copies:
        if (folder / "coefficients.h5").exists():
            found = SimulationResults(folder).times.tolist()
            assert found == times[: len(found)]
        for name in ("coefficients.h5.journal", "diagnostics.csv"):
            if (folder / name).exists():
                with (folder / name).open("ab") as file:
                    file.write(b"0.123")  # the start of an entry
        run(folder, "time.end=0.42", "--resume")
        assert_alike(folder, "whole")
        assert not list(folder.rglob(".*"))


def test_results_can_be_read_during_the_run():
    counts = []

    def look(simulation):
        results = SimulationResults("out")
        counts.append((len(results.times), len(results.snapshots)))

    simulate(Job("run", "sphere.toml", ["time.end=0.35"]), "out", measure=look)
    assert counts == [(1, 1), (1, 1), (2, 1), (2, 1), (3, 1), (4, 2), (5, 2)]


@pytest.mark.parametrize("most_bytes", [100, 15_000])
def test_a_write_that_the_system_refuses_leaves_the_checkpoint_good(
    run, assert_alike, monkeypatch, most_bytes
):
    run("whole")
    step, limits = Simulation.step, resource.getrlimit(resource.RLIMIT_FSIZE)

    def limiting_step(self, *args):
        if self.time > 0.27:
            resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
        return step(self, *args)

    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "step", limiting_step)
        try:
            output = run("out", status=1)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot write out/" in output
    assert "add --resume" in output
    assert read_checkpoint(Path("out/checkpoint.h5")).bookmark.steps == 5
    run("out", "--resume")
    assert_alike("out", "whole")


def test_a_full_disk_is_named(run, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "full")

    run("out", "time.end=0.25")
    step = Simulation.step
    monkeypatch.setattr(
        Simulation, "step", lambda *args: monkeypatch.setattr(os, "fsync", full) or step(*args)
    )
    assert "No space left on device. Free some space" in run("out", "--resume", status=1)
    assert read_checkpoint(Path("out/checkpoint.h5")).bookmark.steps == 5
    assert not list(Path("out").rglob("*.partial"))


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("checkpoint.h5", "cannot be resumed"), ("coefficients.h5", "not exist")],
)
def test_a_lost_or_damaged_file_is_named_and_the_rest_is_kept(run, name, complaint):
    run("out")
    path = Path("out", name)
    path.write_bytes(path.read_bytes()[:-2000])
    assert f"{name} is damaged" in run("out", "--resume", status=2)
    path.unlink()
    assert complaint in run("out", "--resume", status=2)
    assert len(list(Path("out/snapshots").iterdir())) == 4


@pytest.mark.parametrize("name", ["halo", "tracers"])
def test_a_nan_names_its_particle_and_never_reaches_the_checkpoint(run, monkeypatch, name):
    step = Simulation.step

    def spoiling_step(self, *args):
        if self.time > 0.32:
            self.particles[name].velocities[6, 1] = np.nan
        return step(self, *args)

    monkeypatch.setattr(Simulation, "step", spoiling_step)
    tracers = "components={halo={model={kind='plummer'},particles=99},tracers=%s}"
    tracers %= "{model={kind='plummer'},particles=9,basis='none',feels=['halo']}"
    output = run("out", tracers, "checkpoint.every_minutes=1e-9", status=1)
    assert f"particle 7 of '{name}'" in output
    assert "particle 7" in read_summary("out")["stopped"]
    with stored_state(Path("out/checkpoint.h5")) as state:
        assert state.shared["clock"][0] == pytest.approx(0.35)
        assert np.isfinite(state.rows[f"{name}/velocities"][:]).all()
