"""Scripts, signals and logs under real launchers. `make test-openmpi` runs these under Open MPI."""

import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from halowake.analysis.results import read_summary
from halowake.nbody import Simulation
from halowake.nbody.checkpoint import read_checkpoint
from halowake.support.launcher import Launcher, cannot_start, find_launcher
from halowake.support.mpi import launched_world

SCRIPT = """
from halowake.runs import simulate
from halowake.runs.job import failures
from halowake.runs.job.progress import progress_bar
from halowake.nbody.stopping import RunStoppedError
from halowake.support import InputError
from halowake.support.mpi import launched_world

world = launched_world()
with progress_bar("running", 2, world.is_root) as progress:
    progress(1)

def caught(kind, **options):
    try:
        simulate("sphere.toml", "out", overwrite=True, **options)
    except kind as error:
        print("caught:", error, flush=True)

caught(ZeroDivisionError, measure=lambda simulation: 1 / 0)
caught(RunStoppedError, measure=lambda simulation: open("out/stop", "w").close()
       if world.is_root and simulation.time < 0.06 else None)

digest, failures.program_digest = failures.program_digest, lambda: f"of rank {world.rank}"
caught(InputError)
failures.program_digest = digest

# A script may not swallow this one, for the other rank would wait for ever.
caught(KeyError, measure=lambda simulation: {0: 0}[world.rank])
"""
CONNECT = "from halowake.support.mpi import launched_world; world = launched_world(); "
SLURM = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
SHELL = SLURM | {"SLURM_PTY_PORT": "40000"}


@pytest.fixture(scope="module")
def is_open_mpi(launch):
    return "Open MPI" in launch("mpirun", "--version").stdout


def test_a_script_catches_what_all_ranks_raise_and_ends_if_one_raises(launch):
    job = launch(sys.executable, "-c", SCRIPT, ranks=2)
    assert job.stdout.count("division by zero") == 2
    assert job.stdout.count("by the file out/stop") == 2
    assert job.stdout.count("the ranks run different programs") == 2
    assert job.returncode == 1
    assert "KeyError: 1\n(on rank 1 of 2" in job.stderr
    assert "running [" in job.stdout
    assert "\x1b" not in job.stdout


def test_an_exception_between_two_calls_ends_a_script(launch):
    script = CONNECT + "1 / world.rank; world.from_every_rank(0)"
    job = launch(sys.executable, "-c", script, ranks=2)
    assert job.returncode == 1
    assert "ZeroDivisionError" in job.stderr


def test_ctrl_c_at_mpirun_leaves_a_message_and_a_run_that_resumes(run, is_open_mpi):
    endless = ["time.end=1e5", "output={coefficients_every=100}"]
    command = ["halowake", "run", "sphere.toml", "-o", "out", *(f"--set={key}" for key in endless)]
    with Path("log").open("w") as log:
        job = subprocess.Popen(
            ["mpirun", "-n", "2", *command],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + 300
        while not Path("out/snapshots/snapshot_0000.hdf5").exists():
            assert job.poll() is None and time.monotonic() < deadline, Path("log").read_text()
            time.sleep(0.05)
        os.killpg(job.pid, signal.SIGINT)
        status = job.wait(300)
    finally:
        job.kill()
    steps = read_checkpoint(Path("out/checkpoint.h5")).bookmark.steps
    assert Path("log").read_text().count("--resume") == 1
    if is_open_mpi:
        assert status != 0
        assert "making a file named 'stop'" in Path("log").read_text()
    else:
        assert status == 130
        assert steps > 0
    assert "Resuming" in run("out", *endless, "checkpoint.limit_hours=1e-9", "--resume", status=75)


def test_a_stop_file_leaves_a_checkpoint_and_is_removed(run, assert_alike, monkeypatch):
    run("whole")
    step = Simulation.step

    def asking_step(self, *args):
        if self.time == pytest.approx(0.3):
            Path("out/stop").touch()
        return step(self, *args)

    monkeypatch.setattr(Simulation, "step", asking_step)
    monkeypatch.setattr("halowake.nbody.stopping._SECONDS_BETWEEN_POLLS", 0)
    assert "stopped at t = 0.35 by the file out/stop" in run("out", status=130)
    assert read_checkpoint(Path("out/checkpoint.h5")).bookmark.steps == 7
    assert not Path("out/stop").exists()
    run("out", "--resume")
    assert_alike("out", "whole")


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, None),  # a batch script
        (SLURM | {"SLURM_PROCID": "3"}, Launcher("Slurm", 3, 4)),
        (SHELL, None),
        (SHELL | {"PMI_SIZE": "4", "PMI_RANK": "0"}, None),
        (SHELL | {"PMIX_RANK": "0"}, None),
        (SHELL | {"SLURM_PROCID": "1"}, Launcher("Slurm", 1, 4)),
        (SHELL | {"OMPI_COMM_WORLD_SIZE": "1"}, Launcher("Open MPI", 0, 1)),
        (
            SHELL | {"MPI_LOCALNRANKS": "2", "PMI_SIZE": "2", "PMI_RANK": "1"},
            Launcher("MPICH", 1, 2),
        ),
        ({"PMIX_RANK": "2"}, Launcher("PMIx", 2, None)),
    ],
)
def test_the_launcher_is_told_from_the_environment(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    assert find_launcher() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="Slurm runs on Linux")
def test_an_srun_from_a_slurm_shell_is_told_from_the_shell(monkeypatch):
    terminal, device = os.openpty()
    for source, expected in ((device, None), (subprocess.DEVNULL, Launcher("Slurm", 0, 4))):
        with (
            subprocess.Popen(["sleep", "60"], stdin=source) as task,
            monkeypatch.context() as patch,
        ):
            patch.setattr(os, "environ", SHELL | {"SLURM_TASK_PID": str(task.pid)})
            found = find_launcher()
            task.kill()
        assert found == expected
    os.close(terminal), os.close(device)


def test_a_slurm_shell_runs_commands_alone(run, monkeypatch):
    for name, value in SHELL.items():
        monkeypatch.setenv(name, value)
    launched_world.cache_clear()
    run("out", "time.end=0.05")
    assert read_summary("out")["ranks"] == 1


def test_srun_without_pmi_gets_advice_about_srun(launch, is_open_mpi):
    message = launch(sys.executable, "-c", CONNECT, env=SLURM).stderr.splitlines()[-1]
    assert f"`srun --mpi={'pmix' if is_open_mpi else 'pmi2'}`" in message
    assert "mpirun" not in message


def test_the_other_mpis_launcher_is_refused_before_mpi_can_abort(launch, is_open_mpi):
    of_mpich = {"PMI_SIZE": "2", "PMI_RANK": "0", "PMI_FD": "9", "MPI_LOCALNRANKS": "2"}
    of_open_mpi = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0", "PMIX_RANK": "0"}
    job = launch(sys.executable, "-c", CONNECT, env=of_mpich if is_open_mpi else of_open_mpi)
    assert job.stderr.startswith("Traceback")
    assert "Launch with that library's mpirun" in job.stderr.splitlines()[-1]


def test_an_mpich_that_was_built_for_pmix_is_let_through(monkeypatch):
    monkeypatch.setattr(os, "environ", {"PMIX_RANK": "0"})
    launcher = Launcher("Slurm", 0, 2)
    assert cannot_start(launcher, "MPICH Version: 4.2\nMPICH configure: --with-pm=hydra")
    assert not cannot_start(launcher, "MPICH Version: 4.2\nMPICH configure: --with-pmix=/usr")


def test_the_manuals_slurm_script_is_one_that_sbatch_takes(run):
    page = Path(__file__).parents[3] / "docs/guides/clusters.md"
    (script,) = re.findall(r"```sh\n([^`]*#SBATCH[^`]*)```", page.read_text(encoding="utf-8"))
    first, second, *_, last = script.splitlines()
    assert first == "#!/bin/bash"
    assert second.startswith("#SBATCH")
    assert subprocess.run(["bash", "-n"], input=script, text=True, check=False).returncode == 0
    _, _, _, folder, *options = shlex.split(last.partition(" halowake ")[2].replace("--set ", ""))
    assert "starts from t = 0" in run(folder, *options)
    assert "Resuming" in run(folder, *options)
