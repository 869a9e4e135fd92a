"""Two hosts without a shared disk. All files are on the first, and the second cannot see them."""

import numpy as np
import pytest

from halowake.analysis import SimulationResults

RUN = """
[components.halo]
model = { kind = "table", file = "density.txt", truncation = 5.0 }
basis = { kind = "clutton-brock", scale = 1.0, lmax = 1, nmax = 3 }
particles = 200

[satellite]
mass = 0.01
scale = 0.5
file = "path.txt"

[time]
step = 0.05
end = 0.8

[linear]
refine = 0.4

[compare]
realizations = 2
tolerances = { amplitude = 9.0, residual = 9.0 }

[noise]
seeds = 3
predict = false
"""

ON_TWO_HOSTS = """
import h5py
from matplotlib.figure import Figure
from halowake.runs import simulate
from halowake.support import InputError

Figure.savefig = lambda self, path, **options: Path(path).touch()

def require_visible(path):
    if not world.is_root and isinstance(path, str | Path) and "host0" in os.path.abspath(path):
        raise FileNotFoundError(2, "No such file or directory", str(path))

sys.addaudithook(lambda event, arguments: event == "open" and require_visible(arguments[0]))
open_hdf5 = h5py.File.__init__
h5py.File.__init__ = lambda self, path, *more, **named: (
    require_visible(path) or open_hdf5(self, path, *more, **named)
)
go_to_own_disk()

stars = "components.stars={file='ics/snapshots/snapshot_0000.hdf5',basis='none',feels=['halo']}"
for command in ("check", "ics", "linear", "compare"):
    found[command] = halowake(command, "files.toml", "-o", command)
found["modes"] = halowake("modes", "files.toml", "--l", "1", "-o", "modes")
found["noise"] = halowake("noise", "files.toml", "-o", "noise", "satellite=")
found["noise with a file"] = halowake("noise", "files.toml", "-o", "more", "satellite=", stars)
found["convert"] = halowake("convert", "ics/snapshots/snapshot_0000.hdf5", "bodies.txt")
found["report"] = halowake("report", "compare")

found["run"] = halowake("run", "files.toml", "-o", "whole", stars)
halowake("run", "files.toml", "-o", "out", stars, "time.end=0.2")
copy("host0/out", "host1/out")
halowake("run", "files.toml", "-o", "out", stars, "time.end=0.4", "--resume")
found["resume"] = halowake("run", "files.toml", "-o", "out", stars, "--resume")

copy("host0/out", "resumed")
result = simulate("files.toml", "out", overwrite=True, settings=["time.end=0.1"])
script = {"times": result.times.tolist(), "ranks": result.summary["ranks"]}
try:
    script["particles"] = len(result.snapshots[-1].particles("halo"))
except InputError as error:
    script["particles"] = str(error)
found = {"statuses": found, "script": script}
"""


@pytest.fixture(scope="module")
def two_hosts(on_ranks, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hosts")
    (disk := folder / "host0").mkdir()
    (disk / "files.toml").write_text(RUN)
    r, t = np.geomspace(0.01, 10, 80), np.linspace(0, 1, 11)
    np.savetxt(disk / "density.txt", np.c_[r, 0.24 * (1 + r**2) ** -2.5], header="r rho")
    np.savetxt(disk / "path.txt", np.c_[t, 3 + 0 * t, t, 0 * t], header="t x y z")
    job, found = on_ranks(ON_TWO_HOSTS, 2, folder)
    return folder, job, found


def test_every_command_needs_its_files_on_the_first_host_only(two_hosts):
    folder, job, found = two_hosts
    for rank in found:
        assert not any(rank["statuses"].values()), (rank["statuses"], job.stderr)
    assert len(list(folder.glob("host0/*/summary.json"))) == 9
    assert [path.name for path in (folder / "host1").iterdir()] == ["out"]


def test_an_older_copy_on_the_second_host_is_never_resumed_from(two_hosts):
    whole, resumed = (
        SimulationResults(two_hosts[0] / name).snapshots[-1] for name in ("host0/whole", "resumed")
    )
    for name in ("halo", "stars"):
        assert np.array_equal(resumed.particles(name).positions, whole.particles(name).positions)


def test_a_script_gets_the_first_hosts_results_on_every_rank(two_hosts):
    first, second = (rank["script"] for rank in two_hosts[2])
    assert first["times"] == second["times"] == pytest.approx([0, 0.05, 0.1])
    assert first["ranks"] == second["ranks"] == 2
    assert first["particles"] == 200
    assert "a copy from another run" in second["particles"]
