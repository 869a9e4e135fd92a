"""What every command does around its own work: input, output folder, warnings and summary."""

import copy
import json
import math
import threading
import time
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ...ics.galaxy import Galaxy
from ...support import layout
from ...support.errors import InputError
from ...support.files import PROGRAM_VERSION, Provenance, write_text
from ...support.mpi import World, launched_world
from ..build import build_galaxy
from ..run_file import RunSource, Setting, input_files, load_run, resolved_text
from ..schema import RunFile
from .failures import collecting, failing_together
from .folder import OutputFolder

# A script or a notebook keeps the handling of signals to itself.
IS_COMMAND = ContextVar("is_command", default=False)


class Job:
    """One command on one run. Every rank holds the same `run` and `galaxy`.

    It locks each folder that it chooses, until `finish`, `close` or its own end.
    """

    def __init__(
        self,
        command: str,
        run: RunSource,
        settings: Sequence[Setting] = (),
        world: World | None = None,
        caught: list[str] | None = None,
    ) -> None:
        self.command, self.world = command, world or launched_world()
        self.warnings = [] if caught is None else caught
        self.name = Path(run).stem if isinstance(run, str | Path) else "halowake"
        self.started = time.monotonic()
        self.owns_process = False  # and so may handle its signals
        self._folders: dict[Path, OutputFolder] = {}
        weakref.finalize(self, _release, self._folders)
        self.run = self.world.from_root(lambda: load_run(run, settings))
        self.galaxy = self.world.from_root(lambda: build_galaxy(self.run))

    def derived(self, command: str, run: RunFile, galaxy: Galaxy) -> "Job":
        """A part of this job's work, which shares its warnings and locks folders of its own."""
        part = copy.copy(self)
        part.command, part.run, part.galaxy, part._folders = command, run, galaxy, {}
        weakref.finalize(part, _release, part._folders)
        return part

    def say(self, text: str = "") -> None:
        if self.world.is_root:
            print(text, flush=True)

    def choose_folder(self, wanted: Path | None, overwrite: bool) -> Path:
        """Lock the folder or refuse it, before any slow work. No result is changed yet."""
        folder = Path(wanted or f"{self.name}-{self.command}")

        def check() -> None:
            held = self.held(folder)
            try:
                held.refuse_if_holding(input_files(self.run))
                if not overwrite:
                    held.refuse_if_used()
            except InputError:
                self._folders.pop(folder).release()
                raise

        self.world.from_root(check)
        return folder

    def held(self, folder: Path) -> OutputFolder:
        """On the root: the folder, locked if it is not yet."""
        if folder not in self._folders:
            self._folders[folder] = OutputFolder(folder)
        return self._folders[folder]

    def open_folder(self, folder: Path, keep_results: bool = False) -> None:
        """Clear away earlier results, and write the resolved run file."""
        self.world.from_root(lambda: self.held(folder).open(self._origin(), keep_results))

    def _origin(self) -> Provenance:
        return {
            "command": self.command,
            "seed": self.run.seed,
            "ranks": self.world.size,
            "run_file": resolved_text(self.run),
        }

    def summary(self, results: dict[str, Any], figures: Iterable[str] = ()) -> dict[str, Any]:
        """What summary.json holds."""
        units, origin = self.galaxy.units, self._origin()
        run_file = origin.pop("run_file")
        summary = {
            "format_version": layout.SUMMARY_VERSION,
            "halowake_version": PROGRAM_VERSION,
            **origin,
            "wall_seconds": time.monotonic() - self.started,
            "units": units
            and {**vars(units), "velocity_kms": units.velocity_kms, "time_myr": units.time_myr},
            **results,
            "warnings": self.warnings,
            "figures": list(figures),
            "run_file": run_file,
        }
        return plain(summary)

    def write_summary(
        self, folder: Path, results: dict[str, Any], figures: Iterable[Path] = ()
    ) -> None:
        names = (path.relative_to(folder).as_posix() for path in figures)
        write_text(
            folder / layout.SUMMARY, json.dumps(self.summary(results, names), indent=1) + "\n"
        )

    def finish(self, folder: Path, results: dict[str, Any], figures: Iterable[Path] = ()) -> None:
        """On the root: write summary.json, and unlock the folder."""
        self.write_summary(folder, results, figures)
        if folder in self._folders:
            self._folders.pop(folder).release()

    def close(self) -> None:
        _release(self._folders)

    @contextmanager
    def working(self) -> Iterator["Job"]:
        """Keep warnings for the summary, and unlock the folders however the block ends."""
        try:
            with collecting(self.warnings):
                yield self
        finally:
            self.close()


@contextmanager
def working_job(command: str, run: RunSource, settings: Sequence[Setting]) -> Iterator[Job]:
    """A job whose summary has every warning, and whose failure on one rank ends them all."""
    caught: list[str] = []
    with failing_together() as world, collecting(caught):
        job = Job(command, run, settings, world, caught)
        job.owns_process = (
            IS_COMMAND.get() and threading.current_thread() is threading.main_thread()
        )
        try:
            yield job
        finally:
            job.close()


def _release(folders: dict[Path, OutputFolder]) -> None:
    while folders:
        folders.popitem()[1].release()


def plain(value: Any) -> Any:
    """Strict JSON has neither arrays nor NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
