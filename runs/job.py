"""What every command does around its own work: input, output folder, warnings and summary."""

import json
import math
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..nbody.simulation import NonFiniteError
from ..support import layout
from ..support.errors import HalowakeWarning, InputError
from ..support.files import PROGRAM_VERSION, write_text
from ..support.mpi import SharedInputError, World, launched_world, launcher_rank
from .build import build_galaxy
from .run_file import load_run, resolved_text

SUMMARY_VERSION = 1
BAD_INPUT, FAILURE, INTERRUPTED = 2, 1, 130


class Job:
    """One command on one run file. Every rank holds the same `run` and `galaxy`."""

    def __init__(
        self, command: str, run: str, settings: Sequence[str], world: World, caught: list[str]
    ) -> None:
        self.command, self.world, self.warnings = command, world, caught
        self.name = Path(run).stem
        self._started = time.perf_counter()
        self.run = world.from_root(lambda: load_run(run, settings))
        self.galaxy = world.from_root(lambda: build_galaxy(self.run))

    def say(self, text: str = "") -> None:
        if self.world.is_root:
            print(text, flush=True)

    def choose_folder(self, wanted: Path | None, overwrite: bool) -> Path:
        """Refuse a folder that cannot be used, before any slow work. Nothing is changed yet."""
        folder = wanted or Path(f"{self.name}-{self.command}")
        self.world.from_root(lambda: _check_folder(folder, overwrite))
        return folder

    def open_folder(self, folder: Path) -> None:
        """Clear away earlier results, and write the resolved run file."""

        def prepare() -> None:
            folder.mkdir(parents=True, exist_ok=True)
            for path in [*_results_in(folder), *_listed_figures(folder), folder / layout.SUMMARY]:
                path.unlink(missing_ok=True)
            write_text(folder / layout.RUN_FILE, resolved_text(self.run))

        self.world.from_root(prepare)

    def finish(self, folder: Path, results: dict[str, Any], figures: Iterable[Path] = ()) -> None:
        """On the root: write summary.json, and say where everything is."""
        figures = list(figures)
        units = self.galaxy.units
        summary = {
            "format_version": SUMMARY_VERSION,
            "halowake_version": PROGRAM_VERSION,
            "command": self.command,
            "seed": self.run.seed,
            "ranks": self.world.size,
            "wall_seconds": time.perf_counter() - self._started,
            "units": units
            and {**vars(units), "velocity_kms": units.velocity_kms, "time_myr": units.time_myr},
            **results,
            "warnings": self.warnings,
            "figures": [path.relative_to(folder).as_posix() for path in figures],
        }
        write_text(folder / layout.SUMMARY, json.dumps(_plain(summary), indent=1) + "\n")
        self.say(f"\nResults in {folder} ({summary['wall_seconds']:.1f} s)")
        for path in figures:
            self.say(f"  {path}")


def _results_in(folder: Path) -> list[Path]:
    files = [folder / layout.COEFFICIENTS, folder / layout.DIAGNOSTICS]
    return [path for path in files if path.exists()] + layout.snapshot_paths(folder)


def _earlier_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / layout.SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and "halowake_version" in summary else {}


def _listed_figures(folder: Path) -> list[Path]:
    """Only figures that halowake drew; the user may keep others beside them."""
    listed = _earlier_summary(folder).get("figures", [])
    return [folder / layout.FIGURES / Path(str(name)).name for name in listed]


def _check_folder(folder: Path, overwrite: bool) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"-o {folder}: {existing} is a file, not a folder. Choose another.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"-o {folder}: you may not write to {existing}. Choose another folder.")
    # What `check` leaves is quickly made again. A run.toml with no summary is the user's own.
    replaceable = _earlier_summary(folder).get("command") == "check"
    written = any((folder / name).exists() for name in (layout.RUN_FILE, layout.SUMMARY))
    if not overwrite and (_results_in(folder) or (written and not replaceable)):
        what = (
            "results"
            if _results_in(folder) or _earlier_summary(folder)
            else "a run.toml or summary.json"
        )
        raise InputError(
            f"{folder} already holds {what}. Choose another folder with -o, or add --overwrite."
        )


def _plain(value: Any) -> Any:
    """Strict JSON has neither arrays nor NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def execute(command: str, run: str, settings: Sequence[str], work: Callable[[Job], None]) -> None:
    """Do `work`, and turn whatever goes wrong into one message and an exit status for all ranks."""
    world = World()
    caught: list[str] = []

    def show(message: Warning | str, category: type[Warning], *details: Any, **more: Any) -> None:
        if category is not HalowakeWarning:
            usual(message, category, *details, **more)
        elif str(message) not in caught:
            caught.append(str(message))
            if world.is_root:
                print(f"warning: {message}", file=sys.stderr, flush=True)

    try:
        world = launched_world()
        # The matrices are small, and idle BLAS threads spin on the cores of other ranks.
        with warnings.catch_warnings(), threadpool_limits(1):
            usual, warnings.showwarning = warnings.showwarning, show
            warnings.simplefilter("always", HalowakeWarning)
            work(Job(command, run, settings, world, caught))
    except (SharedInputError, NonFiniteError) as error:
        if launcher_rank() == 0:
            print(f"error: {error}", file=sys.stderr, flush=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILURE)
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        world.abort(BAD_INPUT if isinstance(error, InputError) else FAILURE)
    except KeyboardInterrupt:
        if world.is_root:
            print("interrupted", file=sys.stderr)
        world.abort(INTERRUPTED)
    except Exception:
        traceback.print_exc()
        world.abort(FAILURE)
