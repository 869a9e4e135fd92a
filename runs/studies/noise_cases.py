"""From the `[noise]` table to the runs of a study."""

import copy
import hashlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from ...ics.galaxy import Galaxy
from ...nbody.advice import check_step, softened_for_step
from ...nbody.memory import check_memory
from ...nbody.wiring import require_simulable
from ...support.errors import InputError, concerning, suggestion
from ...support.files import PROGRAM_VERSION
from ..build import build_galaxy, build_schedule
from ..linear_keys import refuse_linear_only_models
from ..messages import describe
from ..run_file import input_files
from ..schema import RunFile
from ..schema.common import dotted
from ..schema.models import DISK_KINDS
from ..schema.noise import NoiseTable

_MOST_CASES = 1000
_FEWEST_RECORDS = 8


@dataclass
class Case:
    """One run, to be repeated over the seeds.

    `name` is its entry in `noise.cases`, and `varied` holds its values of `noise.vary`.
    `controls` gives the labels of the cases that have its noise alone and its satellite alone,
    and in those `control` says which they are.
    """

    label: str
    run: RunFile
    name: str = ""
    varied: dict[str, Any] = field(default_factory=dict)
    control: str | None = None
    controls: dict[str, str] = field(default_factory=dict)

    @cached_property
    def galaxy(self) -> Galaxy:
        """With the satellite softened as the simulation will have it."""
        galaxy = build_galaxy(self.run)
        if galaxy.satellite is not None:
            galaxy.satellite = softened_for_step(galaxy.satellite, self.step)
        return galaxy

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

    @property
    def step(self) -> float:
        return build_schedule(self.run).step

    @cached_property
    def recording(self) -> tuple[int, int]:
        """The steps between records, and the number of such intervals. Spectra need even ones."""
        schedule = build_schedule(self.run)
        stride = max(round((schedule.coefficients_every or 0) / schedule.step), 1)
        return stride, schedule.steps // stride

    @property
    def end(self) -> float:
        return self.step * math.prod(self.recording)

    @property
    def cost(self) -> float:
        parts = self.simulated.components.values()
        passes = sum((p.particle_count or 0) * p.substeps * (1 + p.quiet.delta_f) for p in parts)
        return (passes + 5000) * math.prod(self.recording)

    @cached_property
    def digest(self) -> str:
        """Of all that decides a member's numbers, but for its seed."""
        deciding = {"components", "satellite", "time", "units"}
        tables = self.run.model_dump(include=deciding, exclude_defaults=True)
        total = hashlib.sha256(repr((PROGRAM_VERSION, self.recording, tables)).encode())
        for path in input_files(self.run).values():
            with path.open("rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
        return total.hexdigest()[:12]

    def refuse_what_cannot_run(self, ranks_here: int) -> None:
        refuse_linear_only_models(self.run)
        if self.recording[1] < _FEWEST_RECORDS:
            raise InputError(
                f"time.end leaves {self.recording[1]} records, and a study needs "
                f"{_FEWEST_RECORDS}. Raise it, or shorten output.coefficients_every or time.step."
            )
        require_simulable(galaxy := self.simulated)
        if not any(galaxy.components[name].particles for name in galaxy.live):
            raise InputError(
                "components: particles from a file are the same for every seed. "
                "Give at least one component a model and a number of particles."
            )
        check_memory(galaxy, 1, ranks_here)
        assert self.run.time is not None
        check_step(galaxy, self.step, self.run.time.levels)


def plan_cases(run: RunFile) -> list[Case]:
    """Each named case with each combination of values, followed by its controls."""
    table = run.noise or NoiseTable()
    lists, base = dict(dotted(table.vary)), run.model_dump(exclude_none=True, exclude={"noise"})
    if max(len(table.cases), 1) * math.prod(map(len, lists.values())) > _MOST_CASES:
        raise InputError(f"noise.vary makes more than {_MOST_CASES} cases. List fewer values.")
    cases: list[Case] = []
    for name, changes in (table.cases or {"": {}}).items():
        for values in itertools.product(*lists.values()):
            varied = dict(zip(lists, values, strict=True))
            label = label_of(name, varied)
            with concerning(f"noise, case '{label}'"):
                cases.append(
                    Case(label, _changed(base, dict(dotted(changes)) | varied), name, varied)
                )
                cases += _controls(cases[-1], table)
    if table.controls and not any(case.controls for case in cases):
        raise InputError("noise.controls needs a satellite with mass. Add one, or remove this key.")
    return cases


def _controls(case: Case, table: NoiseTable) -> Iterator[Case]:
    if case.run.satellite is None or case.run.satellite.mass == 0:
        return
    base = case.run.model_dump(exclude_none=True)
    without_noise: dict[str, Any] = {}
    for name, part in case.run.components.items():
        if part.particles and part.model and not part.rigid and part.model.kind not in DISK_KINDS:
            without_noise[f"components.{name}.quiet"] = {"delta_f": True, "sobol": True}
            without_noise[f"components.{name}.lumps"] = ""
    for kind in dict.fromkeys(table.controls):
        changes = {"satellite": ""} if kind == "noise" else without_noise
        case.controls[kind] = label = label_of(case.name, case.varied, kind)
        yield Case(label, _changed(base, changes), case.name, case.varied, kind)


def label_of(name: str, varied: dict[str, Any], control: str | None = None) -> str:
    values = [
        f"{key.removeprefix('components.')} = {json.dumps(value, default=str)}"
        for key, value in varied.items()
    ]
    return ", ".join(filter(None, [name, *values, control and f"{control} alone"])) or "as given"


def _changed(base: dict[str, Any], changes: dict[str, Any]) -> RunFile:
    """An empty text removes its key."""
    tables = copy.deepcopy(base)
    for key, value in changes.items():
        *parents, last = key.split(".")
        if len(parents) > 1 and parents[0] == "components" and parents[1] not in base["components"]:
            hint = suggestion(parents[1], base["components"])
            raise InputError(f"{key}: there is no component '{parents[1]}'. {hint}")
        table = tables
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {parent} is not a table.")
        if value == "":
            table.pop(last, None)
        else:
            table[last] = copy.deepcopy(value)
    try:
        return RunFile.model_validate(tables)
    except ValidationError as error:
        raise InputError(" ".join(describe(error))) from None
