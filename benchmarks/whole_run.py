"""The whole `halowake run weinberg98`, figures included, against that of another install.

    python benchmarks/whole_run.py OTHER/bin/halowake

The other install is meant to be the first release. Both run on one core with warm caches, and
they take turns: this one, the other, and this one again. Each runs its own `weinberg98`, so their
times are compared for each particle-step.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import HALOWAKE, Targets, say, seconds


def cost(program: list[str], *settings: str) -> float:
    """Seconds for each particle-step."""
    with tempfile.TemporaryDirectory() as folder:
        keys = [f"--set={setting}" for setting in ("parallel.threads=1", *settings)]
        command = [*program, "run", "weinberg98", "-o", folder, *keys]
        try:
            taken = seconds(partial(subprocess.run, command, capture_output=True, check=True))
        except subprocess.CalledProcessError as failure:
            sys.exit(f"{' '.join(command)} failed:\n{failure.stderr.decode()}")
        summary = json.loads(Path(folder, "summary.json").read_text())
    counts = [part["level_counts"] for part in summary["components"].values()]
    each_step = sum(count * 2**level for part in counts for level, count in enumerate(part))
    if not settings:
        say(
            f"{' '.join(program)}: {taken:.1f} s, {summary['steps'] * each_step:.3g} particle-steps"
        )
    return taken / (summary["steps"] * each_step)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the other install's halowake command")
    if not (other := parser.parse_args().other).is_file():
        parser.error(f"{other} is not a file")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # it is one of the caches
    for program in (HALOWAKE, [str(other)]):
        cost(program, "time.end=40")  # fills the caches; a shorter run skips the trial of buckling
    before, theirs, after = (cost(program) for program in (HALOWAKE, [str(other)], HALOWAKE))
    ours = (before + after) / 2
    say(f"ns a particle-step: {1e9 * ours:.0f} here, {1e9 * theirs:.0f} in the other install")
    targets = Targets()
    targets.at_most("time of a particle-step, over the other install's", ours / theirs, 0.5)
    targets.exit()


if __name__ == "__main__":
    main()
