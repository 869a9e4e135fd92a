"""halowake noise."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ...analysis.ensemble import Ensemble, read_member
from ...analysis.noise.study import CaseStudy, power_scaling
from ...linear.noise.warp import NoiseTheory
from ...support.errors import InputError, concerning
from ...support.files import remove_scratch_files
from ..job.job import Job
from ..linear_keys import build_resolution
from ..schema.noise import NoiseTable
from .ensemble import Task, choose_folder, run_members
from .noise_cases import NoiseCase, label_of, plan_cases

MEMBERS = "members"
# Spectra need shorter steps in the theory than mean powers do.
_FINENESS = 1.5


def study(job: Job, output: Path | None, overwrite: bool) -> Path:
    """Returns the output folder."""
    world, table = job.world, job.run.noise or NoiseTable()
    cases = world.from_root(lambda: plan_cases(job.run))
    ranks_here, theories = len(world.ranks_on_this_host()), dict[str, NoiseTheory]()
    folder = choose_folder(job, output, overwrite)[0]
    job.say(
        f"Setting up {job.name}: {len(cases)} case{'s' * (len(cases) > 1)}, {table.seeds} seeds"
    )
    world.from_root(lambda: theories.update(_prepare(cases, ranks_here, folder)))
    job.open_folder(folder)
    seeds, tasks = range(job.run.seed, job.run.seed + table.seeds), []
    if world.is_root:
        remove_scratch_files(folder / MEMBERS)
        tasks = [Task(case, seed, folder / _member(case, seed)) for case in cases for seed in seeds]
    run_members(job, tasks)
    if not world.is_root:
        return folder
    from ...analysis.figures.noise import draw_study

    job.say("Measuring" + " and predicting" * table.predict)
    studies, units = {}, job.galaxy.units
    for case in cases:
        ensemble = Ensemble([read_member(folder / _member(case, s)) for s in seeds], table.settle)
        ensemble.pass_on_warnings(f"case '{case.label}'")
        studies[case.label] = CaseStudy(ensemble, case.galaxy, theories[case.label])
    summary = {
        "seeds": list(seeds),
        "cases": [_describe(case, studies, table.predict) for case in cases],
        "scalings": _scalings(cases, studies),
    }
    job.finish(folder, summary, draw_study(summary, units, folder))
    return folder


def _member(case: NoiseCase, seed: int | str) -> str:
    return f"{MEMBERS}/{case.digest}-seed{seed}.h5"


def _prepare(cases: Sequence[NoiseCase], ranks_here: int, folder: Path) -> dict[str, NoiseTheory]:
    """Check every case before any is run. Those that differ in what only scales share a theory."""
    scaling: dict[str, Any] = {"particles": True, "lumps": True, "quiet": {"mirror", "copies"}}
    shared: dict[str, NoiseTheory] = {}
    theories = {}
    for case in cases:
        with concerning(f"case '{case.label}'") if len(cases) > 1 else nullcontext():
            case.check(1, ranks_here, folder)
            if not any(case.galaxy.components[name].particles for name in case.simulated.live):
                raise InputError(
                    "components: particles from a file are the same for every seed. "
                    "Give at least one component a model and a number of particles."
                )
            parts = [part.model_dump(exclude=scaling) for part in case.run.components.values()]
            key = repr((parts, case.schedule.end, case.run.linear))
            if key not in shared:
                resolution = build_resolution(case.run)
                shared[key] = NoiseTheory(case.galaxy, case.schedule.end, resolution, _FINENESS)
            theories[case.label] = theory = shared[key]
            for name in case.galaxy.live:
                if name not in case.simulated.live and name not in theory.disks:
                    raise InputError(
                        f"components.{name} has no particles, and the bending theory cannot stand "
                        f"in for them: {theory.obstacles[name]}. Give it particles."
                    )
    return theories


def _describe(case: NoiseCase, studies: dict[str, CaseStudy], predict: bool) -> dict[str, Any]:
    controls = {kind: studies[label] for kind, label in case.controls.items()}
    names = {key: getattr(case, key) for key in ("label", "name", "varied", "control", "controls")}
    return names | {"members": _member(case, "*")} | studies[case.label].describe(predict, controls)


def _scalings(cases: Sequence[NoiseCase], studies: dict[str, CaseStudy]) -> list[dict[str, Any]]:
    found = []
    for name in cases[0].run.components:
        key, families = f"components.{name}.particles", defaultdict(list)
        for case in cases:
            if (
                key in case.varied
                and name in studies[case.label].expanded
                and case.control != "satellite"
            ):
                rest = {other: value for other, value in case.varied.items() if other != key}
                families[label_of(case.name, rest, case.control)].append(case.label)
        for title, labels in families.items():
            if len(labels) > 1:
                slopes = power_scaling([studies[label] for label in labels], name)
                found.append({"component": name, "title": title, "cases": labels, "slopes": slopes})
    return found
