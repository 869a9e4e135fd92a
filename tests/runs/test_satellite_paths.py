import numpy as np
import pytest

from halowake.basis.series import read_series
from halowake.runs.build import build_galaxy
from halowake.runs.job.job import Job
from halowake.runs.run_file import load_run, resolved_text
from halowake.runs.tasks.simulate import simulate
from halowake.support import InputError
from halowake.support.mpi import World

GALAXY = """
[components.halo]
model = { kind = "plummer" }
basis = { kind = "clutton-brock", lmax = 2, nmax = 4 }
particles = 200
[time]
step = 0.1
end = 2.0
[satellite]
mass = 0.01
"""
FLY_BY = "pericenter = 3.0\nspeed = 2.0\npericenter_time = 1.0\norbits_in = []\nramp_time = 0.5"
TABLE = 'file = "path.txt"\nramp_time = 0.5'


def run_file(folder, keys):
    times = np.linspace(0, 2, 21)
    np.savetxt(folder / "path.txt", np.c_[times, 3 + 0 * times, 2 * (times - 1), 0 * times])
    (folder / "a.toml").write_text(GALAXY + keys)
    return folder / "a.toml"


@pytest.mark.parametrize("keys", [FLY_BY, TABLE])
def test_simulation_follows_the_path(tmp_path, keys):
    simulate(Job("run", str(run_file(tmp_path, keys)), [], World(), []), tmp_path / "out", False)
    stored = read_series(tmp_path / "out" / "coefficients.h5")
    t = stored.times
    straight = np.c_[3 + 0 * t, 2 * (t - 1), 0 * t]
    assert stored.records["satellite/positions"][:, 0] == pytest.approx(straight, abs=1e-9)
    assert stored.records["satellite/mass"] == pytest.approx(
        0.01 * np.sin(np.pi * np.minimum(t, 0.5)) ** 2
    )


@pytest.mark.parametrize("keys", [FLY_BY, TABLE])
def test_resolved_run_file_reads_back(tmp_path, keys):
    run = load_run(run_file(tmp_path, keys))
    (tmp_path / "again.toml").write_text(resolved_text(run))
    assert load_run(tmp_path / "again.toml").model_dump() == run.model_dump()


@pytest.mark.parametrize(
    ("keys", "setting", "message"),
    [
        (FLY_BY, "satellite.apocenter=5", "exactly one of"),
        (FLY_BY, "satellite.pericenter_time=", "pericenter_time is missing"),
        (FLY_BY, "satellite.ramp=1", "give ramp_time"),
        (TABLE, "satellite.inclination=30", "inclination does not apply to a tabulated path"),
        (TABLE, "time.end=3", "satellite.file: the satellite's path ends at t = 2"),
        (TABLE, "satellite.file=gone.txt", "satellite.file: cannot read"),
        ("pericenter = 3.0\npericenter_time = 1.0", "satellite.speed=0.5", "escape speed"),
    ],
)
def test_mistakes_are_named(tmp_path, keys, setting, message):
    with pytest.raises(InputError, match=message):
        build_galaxy(load_run(run_file(tmp_path, keys), [setting]))
