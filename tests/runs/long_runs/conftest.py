import json
import pickle
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from halowake.analysis import SimulationResults
from halowake.analysis.figures import sets as figures
from halowake.formats import gadget
from halowake.ics import shapes
from halowake.runs.cli import app
from halowake.support import hdf5

SPHERE = """
seed = 5

[components.halo]
model = { kind = "plummer" }
basis = { kind = "clutton-brock", lmax = 2, nmax = 4 }
particles = 301

[time]
step = 0.05
end = 0.6

[output]
snapshot_every = 0.25
coefficients_every = 0.1
"""

# Starting Python takes longer than these runs, so one launch serves for many commands.
ON_EVERY_RANK = """
import json, os, shutil, sys
from pathlib import Path
from halowake.analysis.figures import sets
from halowake.formats import gadget_writing
from halowake.runs.cli import app
from halowake.support.mpi import launched_world

sets.draw_simulation = sets.draw_initial_conditions = lambda *results: []
world, found, top = launched_world(), {}, Path.cwd()

def halowake(*words):
    try:
        app([f"--set={word}" if "=" in word else word for word in words])
    except SystemExit as end:
        return end.code

def go_to_own_disk():
    # Only the first host has the run file.
    (disk := top / f"host{world.rank}").mkdir(exist_ok=True)
    os.chdir(disk)
    if world.is_root:
        shutil.copy(top / "sphere.toml", disk)

def copy(source, target):
    world.from_root(lambda: shutil.copytree(top / source, top / target))
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """With the run file sphere.toml, and without figures, which take longer than these runs."""
    monkeypatch.setattr(figures, "draw_simulation", lambda results: [])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sphere.toml").write_text(SPHERE)


@pytest.fixture(autouse=True, scope="module")
def shared_samplers():
    """Building one takes longer than a run."""
    build, built = shapes.SphereSampler, {}

    def sampler(*inputs):
        if (key := pickle.dumps(inputs)) not in built:
            built[key] = build(*inputs)
        return built[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shapes, "SphereSampler", sampler)
        yield


@pytest.fixture
def run():
    """`halowake run`, where an argument with "=" is a setting. It must end with `status`."""

    def command(folder, *arguments, status=0, file="sphere.toml"):
        options = [f"--set={item}" if "=" in item else item for item in arguments]
        result = CliRunner().invoke(app, ["run", str(file), "-o", str(folder), *options])
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result.output

    return command


@pytest.fixture(scope="session")
def on_ranks(launch):
    """Run a script after `ON_EVERY_RANK`. Returns the job, and each rank's `found`."""

    def run_script(script, ranks, folder):
        (folder / "sphere.toml").write_text(SPHERE)
        report = "print('found', json.dumps(world.from_every_rank(found))) if world.is_root else "
        text = f"{ON_EVERY_RANK}{script}\n{report}world.from_every_rank(found)"
        job = launch(sys.executable, "-c", text, ranks=ranks, cwd=folder)
        assert job.returncode == 0, job.stdout + job.stderr
        return job, json.loads(job.stdout.rpartition("found ")[2])

    return run_script


def whole_datasets(snapshot):
    """Joined across its pieces, and named as in a single file."""
    parts = []
    for path in snapshot.files:
        with hdf5.open_hdf5(path, "snapshot", gadget.FORMAT_VERSION) as file:
            parts.append(hdf5.load(file))
    name = snapshot.path.name.partition(".")[0]
    return {(name, key): np.concatenate([part[key] for part in parts]) for key in parts[0]}


@pytest.fixture
def assert_alike():
    """Two folders hold the same series, table and snapshots; by default bit for bit."""

    def contents(folder):
        results = SimulationResults(folder)
        found = {"time": results.times, **results.stored.records}
        found["table"] = np.loadtxt(results.folder / "diagnostics.csv", delimiter=",", skiprows=2)
        for snapshot in results.snapshots:
            found |= whole_datasets(snapshot)
        return found

    def check(folder, other, tolerance=0.0):
        found, expected = contents(folder), contents(other)
        assert found.keys() == expected.keys()
        for key, values in expected.items():
            np.testing.assert_allclose(found[key], values, tolerance, tolerance, err_msg=str(key))

    return check
