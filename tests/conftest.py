import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from halowake.basis import disk_basis
from halowake.models import Hernquist, HunterToomre, King, ThickDisk

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")

TOOLS = Path(sys.executable).parent
# HALOWAKE_TEST_MPI names the folder of another MPI, with its bin/ and lib/.
OTHER_MPI = os.environ.get("HALOWAKE_TEST_MPI")
os.environ["PATH"] = f"{TOOLS}{os.pathsep}{os.environ['PATH']}"
if OTHER_MPI:
    os.environ["PATH"] = f"{OTHER_MPI}/bin{os.pathsep}{os.environ['PATH']}"
    os.environ["MPI4PY_LIBMPI"] = f"{OTHER_MPI}/lib"
# Tests start more ranks than there are cores, and in a container they run as root.
os.environ |= {
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def reference_data():
    """Files written by other programs, which are not ours to ship."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HALOWAKE_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("set HALOWAKE_TEST_DATA to a folder of other programs' files")
    return folder


@pytest.fixture(scope="session")
def launch():
    """Run a command, under mpirun if `ranks` is given. A hang fails the test."""

    def run(*command, ranks=None, cwd=None, env=None):
        launcher = ["mpirun", "-n", str(ranks)] if ranks else []
        return subprocess.run(
            [*launcher, *map(str, command)],
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )

    return run


@pytest.fixture(scope="module")
def capped():
    """The rest of the module gets 2 GB more memory and 120 s of CPU; a hang ends pytest."""
    caps = {resource.RLIMIT_CPU: int(time.process_time()) + 120}
    if (sizes := Path("/proc/self/statm")).exists():
        caps[resource.RLIMIT_AS] = int(sizes.read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        caps[resource.RLIMIT_AS] += 2 << 30
    earlier = {kind: resource.getrlimit(kind) for kind in caps}
    for kind, cap in caps.items():
        resource.setrlimit(kind, (cap, earlier[kind][1]))
    yield
    for kind, limits in earlier.items():
        resource.setrlimit(kind, limits)


@pytest.fixture(scope="session")
def king():
    return King(3.0, 28.0, 10.0)


@pytest.fixture(scope="session")
def thick_16x(king):
    return ThickDisk(HunterToomre(16, 4.0, 1.0), [king, Hernquist(0.2, 0.2)], sigma_z=0.104)


@pytest.fixture(scope="session")
def basis_16x(thick_16x):
    return disk_basis(thick_16x)
