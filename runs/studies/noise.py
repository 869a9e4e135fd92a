"""halowake noise."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ...analysis.noise.ensemble import Ensemble, Member, read_member
from ...analysis.noise.study import CaseStudy, power_scaling
from ...linear.noise.warp import NoiseTheory
from ...support import layout
from ...support.errors import InputError, concerning, warn
from ..job.job import Job
from ..linear_keys import build_resolution
from ..run_file import resolved_text
from ..schema.noise import NoiseTable
from .noise_cases import Case, label_of, plan_cases
from .noise_members import MEMBERS, member_path, run_members
from .noise_text import study_lines

# Spectra need shorter steps in the theory than mean powers do.
_FINENESS = 1.5


def study(job: Job, output: Path | None, overwrite: bool) -> None:
    world, table = job.world, job.run.noise or NoiseTable()
    cases = world.from_root(lambda: plan_cases(job.run))
    ranks_here, theories = len(world.ranks_on_this_host()), dict[str, NoiseTheory]()
    wanted = output or Path(f"{job.name}-{job.command}")
    resuming = world.from_root(lambda: _is_unfinished(wanted, resolved_text(job.run)))
    folder = job.choose_folder(wanted, overwrite or resuming)
    job.say(
        f"Setting up {job.name}: {len(cases)} case{'s' * (len(cases) > 1)}, {table.seeds} seeds"
    )
    world.from_root(lambda: theories.update(_prepare(cases, ranks_here)))
    job.open_folder(folder)
    seeds = range(job.run.seed, job.run.seed + table.seeds)
    run_members(cases, seeds, folder, world)
    if not world.is_root:
        return
    from ...analysis.figures.noise import draw_study

    job.say("Measuring" + " and predicting" * table.predict)
    studies = {}
    for case in cases:
        members = [read_member(member_path(folder, case, seed)) for seed in seeds]
        _pass_on_warnings(case, members)
        ensemble = Ensemble(members, table.settle)
        studies[case.label] = CaseStudy(ensemble, case.galaxy, theories[case.label])
    summary = {
        "seeds": list(seeds),
        "cases": [_describe(case, studies, table.predict) for case in cases],
        "scalings": _scalings(cases, studies),
    }
    job.say(printed := "\n".join(study_lines(summary, job.galaxy.units)))
    job.finish(
        folder, summary | {"printed": printed}, draw_study(summary, job.galaxy.units, folder)
    )


def _pass_on_warnings(case: Case, members: Sequence[Member]) -> None:
    """Those of the member with the most stand for the rest, which differ mainly in figures."""
    worst = max(members, key=lambda member: len(member.warnings))
    count = sum(bool(member.warnings) for member in members)
    for text in worst.warnings:
        warn(f"case '{case.label}', seed {worst.seed} ({count} warn in all): {text}")


def _is_unfinished(folder: Path, run_text: str) -> bool:
    """Whether this very study was interrupted there."""
    try:
        same = (folder / layout.RUN_FILE).read_bytes() == run_text.encode()
    except OSError:
        return False
    return same and (folder / MEMBERS).is_dir() and not (folder / layout.SUMMARY).exists()


def _prepare(cases: Sequence[Case], ranks_here: int) -> dict[str, NoiseTheory]:
    """Check every case before any is run. Those that differ in what only scales share a theory."""
    scaling: dict[str, Any] = {"particles": True, "lumps": True, "quiet": {"mirror", "copies"}}
    shared: dict[str, NoiseTheory] = {}
    theories = {}
    for case in cases:
        with concerning(f"case '{case.label}'") if len(cases) > 1 else nullcontext():
            case.refuse_what_cannot_run(ranks_here)
            parts = [part.model_dump(exclude=scaling) for part in case.run.components.values()]
            key = repr((parts, case.end, case.run.linear))
            if key not in shared:
                resolution = build_resolution(case.run)
                shared[key] = NoiseTheory(case.galaxy, case.end, resolution, _FINENESS)
            theories[case.label] = theory = shared[key]
            for name in case.galaxy.live:
                if name not in case.simulated.live and name not in theory.disks:
                    raise InputError(
                        f"components.{name} has no particles, and the bending theory cannot stand "
                        f"in for them: {theory.obstacles[name]}. Give it particles."
                    )
    return theories


def _describe(case: Case, studies: dict[str, CaseStudy], predict: bool) -> dict[str, Any]:
    own = studies[case.label]
    controls = {kind: studies[label] for kind, label in case.controls.items()}
    components = own.describe(predict)
    if "noise" in controls:
        for name, disk in own.disks.items():
            components[name]["warp"]["paired"] = disk.against(controls["noise"].disks[name])
    found = {
        "label": case.label,
        "name": case.name,
        "varied": case.varied,
        "control": case.control,
        "controls": case.controls,
        "members": member_path(Path(), case, "*").as_posix(),
        "times": own.ensemble.times,
        "settled": own.ensemble.times[own.ensemble.window.start],
        "components": components,
    }
    if len(controls) == 2:
        found["entrainment"] = own.entrainment(**controls)
    return found


def _scalings(cases: Sequence[Case], studies: dict[str, CaseStudy]) -> list[dict[str, Any]]:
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
