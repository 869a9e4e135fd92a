import errno
import fcntl
import shutil
import tomllib
from pathlib import Path

import h5py
import pytest
from typer.testing import CliRunner

from halowake.analysis.results import read_summary
from halowake.runs.cli import app
from halowake.runs.job.job import Job
from halowake.runs.tasks.simulate import simulate
from halowake.support import InputError, hdf5, lock
from halowake.support.files import PROGRAM_VERSION


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.2)
    monkeypatch.setattr(lock, "_GRACE_SECONDS", 0.05)


@pytest.fixture
def without_locks(monkeypatch):
    """As on some network disks."""

    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


@pytest.mark.parametrize("option", ["--overwrite", "--resume"])
def test_two_runs_cannot_share_a_folder(run, option):
    refusals = []

    def intrude(simulation):
        refusals.append(run("out", option, status=2))

    simulate(Job("run", "sphere.toml", ["time.end=0.05"]), "out", measure=intrude)
    assert "in use by another halowake job" in refusals[0]
    run("out", option)


@pytest.mark.parametrize(
    "command",
    [
        "ics king-halo",
        "linear standard-warp",
        "modes plummer-roi --l 2",
        "compare compare-wake",
        "noise halo-noise",
        "paper",
    ],
)
def test_every_command_respects_a_used_or_locked_folder(command):
    def refusal(*options):
        result = CliRunner().invoke(app, [*command.split(), "-o", "out", *options])
        assert result.exit_code == 2, result.output
        return result.output

    shutil.copytree(Path(__file__).parents[2] / "fixtures/format-1", "out")
    before = sorted(Path("out").rglob("*"))
    assert "already holds results" in refusal()
    holder = lock.FolderLock(Path("out"))
    assert "in use by another" in refusal("--overwrite")
    holder.release()
    assert sorted(Path("out").rglob("*")) == before


def test_without_locks_a_living_holder_is_respected(without_locks):
    holder = lock.FolderLock(Path())
    with pytest.raises(InputError, match="in use"):
        lock.FolderLock(Path())
    holder.release()


def test_without_locks_a_dead_holder_is_replaced_and_a_run_works(run, without_locks):
    Path("out").mkdir()
    Path("out/.lock").write_text("process 7 on another-host;0123;45")
    run("out")
    assert not Path("out/.lock").exists()


def test_hdf5_takes_no_lock_of_its_own(run):
    run("out")
    with Path("out/coefficients.h5").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(BlockingIOError):
            h5py.File("out/coefficients.h5", locking=True)
        run("out", "time.end=0.7", "--resume")


def test_a_users_own_run_toml_is_not_replaced(run):
    Path("sphere.toml").rename("run.toml")
    assert "already holds a run.toml" in run(".", file="run.toml", status=2)
    assert "already holds a run.toml" in run(".", "--resume", file="run.toml", status=2)


def test_overwriting_never_removes_the_runs_own_input(run):
    run("out")
    again = ["components.halo.particles=", "components.halo.file=out/snapshots/snapshot_0003.hdf5"]
    assert "among the results" in run("out", *again, "--overwrite", status=2)
    assert Path("out/snapshots/snapshot_0003.hdf5").exists()


def test_every_file_says_where_it_came_from(run):
    run("out", "units={length_kpc=2,mass_msun=1e9}")
    text = Path("out/run.toml").read_text()
    assert tomllib.loads(text)["components"]["halo"]["center"] == "fixed"
    origin = {"halowake_version": PROGRAM_VERSION, "seed": 5, "ranks": 1, "run_file": text}
    assert origin.items() <= read_summary("out").items()
    for name in ("coefficients.h5", "checkpoint.h5", "snapshots/snapshot_0001.hdf5"):
        with h5py.File(Path("out", name)) as file:
            found = hdf5.attributes(file)
        assert origin.items() <= found.items()
        assert name == "checkpoint.h5" or (found["length_kpc"], found["mass_msun"]) == (2, 1e9)
    title = Path("out/diagnostics.csv").read_text().splitlines()[0]
    assert f"halowake_version {PROGRAM_VERSION}; command run; seed 5; ranks 1" in title
