import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

from halowake.analysis import SimulationResults
from halowake.analysis.figures import sets as figures
from halowake.ics import galaxy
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


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """With the run file sphere.toml, and without figures, which take longer than these runs."""
    monkeypatch.setattr(figures, "draw_simulation", lambda results: [])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sphere.toml").write_text(SPHERE)


@pytest.fixture(autouse=True, scope="module")
def shared_samplers():
    """Building one takes longer than a run."""
    build, built = galaxy.SphereSampler, {}

    def sampler(*inputs):
        if (key := pickle.dumps(inputs)) not in built:
            built[key] = build(*inputs)
        return built[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(galaxy, "SphereSampler", sampler)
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


@pytest.fixture
def assert_alike():
    """Two folders hold the same series, table and snapshots; by default bit for bit."""

    def contents(folder):
        results = SimulationResults(folder)
        found = {"time": results.times, **results.stored.records}
        found["table"] = np.loadtxt(results.folder / "diagnostics.csv", delimiter=",", skiprows=2)
        for snapshot in results.snapshots:
            with hdf5.open_hdf5(snapshot.path, "snapshot", 1) as file:
                found |= {(snapshot.path.name, key): data for key, data in hdf5.load(file).items()}
        return found

    def check(folder, other, tolerance=0.0):
        found, expected = contents(folder), contents(other)
        assert found.keys() == expected.keys()
        for key, values in expected.items():
            np.testing.assert_allclose(found[key], values, tolerance, tolerance, err_msg=str(key))

    return check
