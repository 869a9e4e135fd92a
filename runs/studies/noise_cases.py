"""From the `[noise]` table to the runs of a study."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...ics.galaxy import Galaxy
from ...nbody.schedule import Schedule
from ...support.errors import InputError, concerning
from ...support.files import PROGRAM_VERSION
from ..build import build_schedule
from ..job.resume import input_digests
from ..run_file import edit
from ..schema import RunFile
from ..schema.common import dotted
from ..schema.models import DISK_KINDS
from ..schema.noise import NoiseTable
from .ensemble import Case

_MOST_CASES = 1000
_FEWEST_RECORDS = 8


@dataclass
class NoiseCase(Case):
    """`name` is its entry in `noise.cases`, and `varied` holds its values of `noise.vary`.

    `controls` gives the labels of the cases that have its noise alone and its satellite alone,
    and in those `control` says which they are.
    """

    name: str = ""
    varied: dict[str, Any] = field(default_factory=dict)
    control: str | None = None
    controls: dict[str, str] = field(default_factory=dict)

    @cached_property
    def simulated(self) -> Galaxy:
        """A disk without particles is left to the bending theory."""
        galaxy = self.galaxy
        thin = {
            name
            for name, part in galaxy.components.items()
            if part.is_disk and not (part.rigid or part.particles or part.file)
        }
        kept = {name: part for name, part in galaxy.components.items() if name not in thin}
        for name in kept:
            for link in galaxy.couplings[name] if not kept[name].rigid else ():
                if link.source in thin:
                    raise InputError(
                        f"components.{link.source} has no particles, so '{name}' cannot feel it. "
                        f"Give it particles, or list in components.{name}.feels all but it."
                    )
        return Galaxy(kept, galaxy.satellite, galaxy.units) if thin else galaxy

    @cached_property
    def recording(self) -> tuple[int, int]:
        """The steps between records, and the number of such intervals."""
        schedule = build_schedule(self.run)
        stride = max(round((schedule.coefficients_every or 0) / schedule.step), 1)
        return stride, schedule.steps // stride

    @cached_property
    def schedule(self) -> Schedule:
        """With evenly spaced records, which spectra need."""
        (stride, intervals), step = self.recording, build_schedule(self.run).step
        if intervals < _FEWEST_RECORDS:
            raise InputError(
                f"time.end leaves {intervals} records, and a study needs "
                f"{_FEWEST_RECORDS}. Raise it, or shorten output.coefficients_every or time.step."
            )
        return Schedule(step, step * stride * intervals, None, step * stride)

    @cached_property
    def digest(self) -> str:
        """Of all that decides a member's numbers, but for its seed."""
        deciding = {"components", "satellite", "time", "units", "precision"}
        tables = self.run.model_dump(include=deciding, exclude_defaults=True)
        total = hashlib.sha256(repr((PROGRAM_VERSION, self.recording, tables)).encode())
        total.update(bytes.fromhex("".join(input_digests(self.run).values())))
        return total.hexdigest()[:12]


def plan_cases(run: RunFile) -> list[NoiseCase]:
    """Each named case with each combination of values, followed by its controls."""
    table = run.noise or NoiseTable()
    lists, base = dict(dotted(table.vary)), run.model_copy(update={"noise": None})
    if max(len(table.cases), 1) * math.prod(map(len, lists.values())) > _MOST_CASES:
        raise InputError(f"noise.vary makes more than {_MOST_CASES} cases. List fewer values.")
    cases: list[NoiseCase] = []
    for name, changes in (table.cases or {"": {}}).items():
        for values in itertools.product(*lists.values()):
            varied = dict(zip(lists, values, strict=True))
            label = label_of(name, varied)
            with concerning(f"noise, case '{label}'"):
                changed = edit(base, dict(dotted(changes)) | varied)
                cases.append(NoiseCase(label, changed, name, varied))
                cases += _controls(cases[-1], table)
    if table.controls and not any(case.controls for case in cases):
        raise InputError("noise.controls needs a satellite with mass. Add one, or remove this key.")
    return cases


def _controls(case: NoiseCase, table: NoiseTable) -> Iterator[NoiseCase]:
    if case.run.satellite is None or case.run.satellite.mass == 0:
        return
    without_noise: dict[str, Any] = {}
    for name, part in case.run.components.items():
        if part.particles and part.model and not part.rigid and part.model.kind not in DISK_KINDS:
            without_noise[f"components.{name}.quiet"] = {"delta_f": True, "sobol": True}
            without_noise[f"components.{name}.lumps"] = ""
    for kind in dict.fromkeys(table.controls):
        changes = {"satellite": ""} if kind == "noise" else without_noise
        case.controls[kind] = label = label_of(case.name, case.varied, kind)
        yield NoiseCase(label, edit(case.run, changes), case.name, case.varied, kind)


def label_of(name: str, varied: dict[str, Any], control: str | None = None) -> str:
    """How a case is named in the output."""
    values = [
        f"{key.removeprefix('components.')} = {json.dumps(value, default=str)}"
        for key, value in varied.items()
    ]
    return ", ".join(filter(None, [name, *values, control and f"{control} alone"])) or "as given"
