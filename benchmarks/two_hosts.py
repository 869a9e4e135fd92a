"""A run across two test hosts, over TCP and with no shared disk, against the same run on one host.

    sudo .venv/bin/python benchmarks/two_hosts.py

The hosts are network namespaces that this script makes and removes, joined by a virtual cable.
The second has an empty disk of its own under the output folder's path. The run is large enough to
be written in pieces on one host, and is resumed halfway.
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
RUN = [*HALOWAKE, "run", "weinberg98", "--set=components.halo.particles=1e6"]
HALVES = [["--set=time.end=0.5"], ["--set=time.end=1", "--resume"]]
# Stands in for ssh, which mpirun calls as: ssh -x HOST COMMAND.
REMOTE_SHELL = """#!/bin/sh
host=$2
shift 2
exec ip netns exec {prefix}$host unshare --uts --mount sh -c \\
    "hostname $host; mount -t tmpfs disk {disk}; mkdir -p {disk}/two/snapshots; $*"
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
    shell, hostfile, disk = folder / "remote-shell", folder / "hosts", folder / "disk"
    disk.mkdir()
    shell.write_text(REMOTE_SHELL.format(prefix=PREFIX, disk=shlex.quote(str(disk))))
    shell.chmod(0o755)
    hostfile.write_text("".join(f"{host}:1\n" for host in HOSTS))
    first, second = (["ip", "netns", "exec", PREFIX + host] for host in HOSTS)
    launcher = [MPIRUN, "-f", hostfile, "-launcher", "ssh", "-launcher-exec", shell]
    launcher += ["-iface", DEVICE, "-localhost", HOSTS[0], "-n", "2"]
    over_tcp = {"FI_PROVIDER": "tcp", "FI_TCP_IFACE": DEVICE, "UCX_TLS": "tcp,self"}
    with two_hosts():
        for half in HALVES:
            command = [*first, *launcher, *RUN, *half, "-o", disk / "two"]
            subprocess.run(command, env=os.environ | over_tcp, check=True, timeout=900)
        counter = f"/sys/class/net/{DEVICE}/statistics/tx_bytes"
        return int(subprocess.check_output([*second, "cat", counter]))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sent = run_on_two_hosts(folder)
        command = [MPIRUN, "-n", "2", *RUN, *HALVES[-1], "-o", folder / "one"]
        subprocess.run(command, check=True, timeout=900)
        one, two = (load(folder / run).snapshots[-1] for run in ("one", "disk/two"))
        difference = max(
            abs(one.particles(name).positions - two.particles(name).positions).max()
            for name in one.counts
        )
    say("")
    targets = Targets()
    targets.at_least("megabytes over the cable", sent / 1e6, 1)
    targets.at_least("files in a snapshot on one host", len(one.files), 2)
    targets.at_most("files in a snapshot on two hosts", len(two.files), 1)
    targets.at_most("largest difference in a final position", difference, 1e-10)
    targets.exit()


if __name__ == "__main__":
    main()
