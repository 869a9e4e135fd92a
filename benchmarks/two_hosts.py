"""A run across two test hosts, over TCP, against the same run on one host.

    sudo .venv/bin/python benchmarks/two_hosts.py

The hosts are network namespaces that this script makes and removes, joined by a virtual cable.
It needs Linux with iproute2, root, and MPICH's mpirun.
"""

import os
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from common import HALOWAKE, MPIRUN, Targets, say

from halowake.runs import load

# From the block that is set aside for tests of networks (RFC 2544).
HOSTS = ["198.18.0.1", "198.18.0.2"]
PREFIX, DEVICE = f"halowake-{os.getpid()}-", "cable"
RUN = [*HALOWAKE, "run", "weinberg98", "--set=time.end=5"]
# Stands in for ssh, which mpirun calls as: ssh -x HOST COMMAND. A host has its own name and cache.
REMOTE_SHELL = """#!/bin/sh
host=$2
shift 2
export HALOWAKE_CACHE={folder}/$host
exec ip netns exec {prefix}$host unshare --uts sh -c "hostname $host; $*"
"""


def ip(arguments: str) -> None:
    subprocess.run(["ip", *arguments.split()], check=True)


@contextmanager
def two_hosts() -> Iterator[None]:
    first, second = names = [PREFIX + host for host in HOSTS]
    with ExitStack() as cleanup:
        for name in names:
            ip(f"netns add {name}")
            cleanup.callback(ip, f"netns delete {name}")
        ip(f"link add {DEVICE} netns {first} type veth peer name {DEVICE} netns {second}")
        for name, host in zip(names, HOSTS, strict=True):
            ip(f"-n {name} address add {host}/30 dev {DEVICE}")
            for device in ("lo", DEVICE):
                ip(f"-n {name} link set {device} up")
        yield


def run_on_two_hosts(folder: Path) -> int:
    """Returns the bytes that the second host sent over the cable."""
    shell, hostfile = folder / "remote-shell", folder / "hosts"
    shell.write_text(REMOTE_SHELL.format(prefix=PREFIX, folder=shlex.quote(str(folder))))
    shell.chmod(0o755)
    hostfile.write_text("".join(f"{host}:1\n" for host in HOSTS))
    first, second = (["ip", "netns", "exec", PREFIX + host] for host in HOSTS)
    launcher = [MPIRUN, "-f", hostfile, "-launcher", "ssh", "-launcher-exec", shell]
    launcher += ["-iface", DEVICE, "-localhost", HOSTS[0], "-n", "2"]
    over_tcp = {"FI_PROVIDER": "tcp", "FI_TCP_IFACE": DEVICE, "UCX_TLS": "tcp,self"}
    with two_hosts():
        command = [*first, *launcher, *RUN, "-o", folder / "two"]
        subprocess.run(command, env=os.environ | over_tcp, check=True, timeout=900)
        counter = f"/sys/class/net/{DEVICE}/statistics/tx_bytes"
        return int(subprocess.check_output([*second, "cat", counter]))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sent = run_on_two_hosts(folder)
        subprocess.run([MPIRUN, "-n", "2", *RUN, "-o", folder / "one"], check=True, timeout=900)
        one, two = (load(folder / run).snapshots[-1] for run in ("one", "two"))
        difference = max(
            abs(one.particles(name).positions - two.particles(name).positions).max()
            for name in one.counts
        )
    say("")
    targets = Targets()
    targets.at_least("megabytes over the cable", sent / 1e6, 1)
    targets.at_most("largest difference in a final position", difference, 1e-10)
    targets.exit()


if __name__ == "__main__":
    main()
