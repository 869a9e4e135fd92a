"""Decide whether a run may continue from a folder's checkpoint, and from where."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...basis.base import Basis
from ...ics.galaxy import Galaxy
from ...nbody.checkpoint import Bookmark, read_checkpoint
from ...nbody.recorder import output_to_keep
from ...nbody.schedule import Schedule
from ...support import hdf5, layout
from ...support.errors import InputError, concerning, warn
from ...support.files import PROGRAM_VERSION
from ...support.text import read_text
from ..run_file import input_files, load_run, parse_tables, resolved_text
from ..schema import RunFile
from ..schema.common import dotted
from .job import Job

# These leave the particles' paths as they are. Any key that is not listed counts as physics.
FREE_TO_CHANGE = ("time.end", "output", "checkpoint", "parallel", "linear", "compare", "noise")


@dataclass
class Notes:
    """What a checkpoint remembers of the job. `inputs` holds a digest for each key's file."""

    run_file: str
    inputs: dict[str, str]
    has_force: bool
    halowake_version: str = PROGRAM_VERSION
    warnings: list[str] = field(default_factory=list)
    start: dict[str, Any] = field(default_factory=dict)
    resumes: list[dict[str, Any]] = field(default_factory=list)
    stepping_seconds: float = 0.0

    def for_summary(self) -> dict[str, Any]:
        """The part that summary.json repeats."""
        start = {"start": self.start} if self.start else {}
        return {"stepping_seconds": self.stepping_seconds, "resumes": self.resumes, **start}


@dataclass(frozen=True)
class Beginning:
    """`bookmark` is None for a new run, and `bases` are those of the stored series."""

    notes: Notes
    bookmark: Bookmark | None = None
    time: float = 0.0
    bases: dict[str, Basis] = field(default_factory=dict)


def _physics(run: RunFile) -> dict[str, Any]:
    keys = dict(dotted(run.model_dump(exclude_none=True, exclude={"format_version"})))
    free = tuple(f"{name}." for name in FREE_TO_CHANGE)
    keys = {key: value for key, value in keys.items() if not f"{key}.".startswith(free)}
    return keys | {"the order of the components": list(run.components)}


def input_digests(run: RunFile) -> dict[str, str]:
    """Of the files that the run names, so that they may move but not change."""
    digests = {}
    for key, path in input_files(run).items():
        if (path := layout.first_file(path)).is_file():
            with suppress(OSError), path.open("rb") as file:
                digests[key] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def _differences(earlier: RunFile, then: Notes, run: RunFile, now: Notes) -> list[str]:
    def shown(value: Any) -> str:
        return "not set" if value is None else json.dumps(value, ensure_ascii=False)

    before, after = _physics(earlier), _physics(run)
    lines = []
    for key in before | after:
        if key in then.inputs and key in now.inputs:
            if then.inputs[key] != now.inputs[key]:
                lines.append(f"{key}: the contents of {after[key]} differ")
        elif before.get(key) != after.get(key):
            lines.append(f"{key}: was {shown(before.get(key))}, is now {shown(after.get(key))}")
    if then.has_force != now.has_force:
        lines.append(f"force, from Python: {'was' if then.has_force else 'is now'} given")
    return lines


def plan_beginning(
    job: Job, folder: Path, schedule: Schedule, resume: bool, has_force: bool
) -> Beginning:
    """On the root. Nothing is changed."""
    notes = Notes(resolved_text(job.run), input_digests(job.run), has_force)
    if resume and (folder / layout.CHECKPOINT).exists():
        return _continuation(job, folder, schedule, notes)
    if resume:
        if layout.simulation_files(folder):
            raise InputError(
                f"{folder} holds results but no {layout.CHECKPOINT}, so it cannot be resumed. "
                "Choose another folder with -o, or give --overwrite in place of --resume."
            )
        # A run that was killed before its first checkpoint has left only its run file.
        if (folder / layout.SUMMARY).exists() or not _holds_run(folder, job.run):
            job.held(folder).refuse_if_used()
        job.say(f"{folder} holds no checkpoint, so the run starts from t = 0")
    return Beginning(notes)


def _holds_run(folder: Path, run: RunFile) -> bool:
    try:
        return read_text(folder / layout.RUN_FILE) == resolved_text(run)
    except InputError:
        return False


def _continuation(job: Job, folder: Path, schedule: Schedule, now: Notes) -> Beginning:
    path = folder / layout.CHECKPOINT
    checkpoint = read_checkpoint(path)
    with hdf5.reading(path):
        then = Notes(**checkpoint.notes)
    with concerning(str(path)):
        earlier = load_run(parse_tables(then.run_file, path))
    if lines := _differences(earlier, then, job.run, now):
        raise InputError(
            f"cannot resume {folder}, because the run has changed:\n  "
            + "\n  ".join(lines)
            + f"\nUndo that ({folder / layout.RUN_FILE} has the keys as they were), or choose "
            "another folder for a new run."
        )
    bookmark, series = output_to_keep(folder, checkpoint.bookmark)
    time = bookmark.steps * schedule.step
    written_beyond = schedule.is_after(max(bookmark.written_until, 0), schedule.end)
    if written_beyond or bookmark.steps > schedule.whole_steps:
        reached = max(time, bookmark.written_until)
        raise InputError(
            f"time.end is {schedule.end:g}, but {folder} has already reached t = {reached:g}. "
            f"Add --set time.end={reached:.15g}, or a later time."
        )
    if then.halowake_version != PROGRAM_VERSION:
        warn(
            f"the run was made by halowake {then.halowake_version} up to t = {time:g}, and by "
            f"{PROGRAM_VERSION} from there."
        )
    resumes = [*then.resumes, {"time": time, "ranks": job.world.size}]
    notes = replace(then, run_file=now.run_file, halowake_version=PROGRAM_VERSION, resumes=resumes)
    bases = {name: part.basis for name, part in series.components.items()} if series else {}
    return Beginning(notes, bookmark, time, bases)


def adopt_bases(galaxy: Galaxy, bases: dict[str, Basis]) -> None:
    """Built again on another processor, a basis could differ from the one in the file by signs."""
    for name, basis in bases.items():
        galaxy.components[name] = replace(galaxy.components[name], basis=basis)
