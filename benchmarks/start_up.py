"""Seconds from `halowake run` to the line that announces its steps, with cold and warm caches.

python benchmarks/start_up.py
"""

import os
import subprocess
import sys
import tempfile
import time

from common import HALOWAKE, MPIRUN, Targets


def seconds_to_first_step(cache: str, launcher: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [*launcher, *HALOWAKE, "run", "weinberg98", "-o", folder, "--set=time.end=0.2"]
        environment = os.environ | {"HALOWAKE_CACHE": cache}
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as run:
            moments = [time.perf_counter() for line in run.stdout if " steps to t = " in line]
    if run.returncode:
        sys.exit("the run failed")
    return moments[0] - started


def main() -> None:
    targets = Targets()
    for name, launcher in (("alone", []), ("on two ranks", [MPIRUN, "-n", "2"])):
        with tempfile.TemporaryDirectory() as cache:
            targets.at_most(f"{name}, cold", seconds_to_first_step(cache, launcher), 60)
            targets.at_most(f"{name}, warm", seconds_to_first_step(cache, launcher), 4)
    targets.exit()


if __name__ == "__main__":
    main()
