"""halowake paper."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...analysis.figures.style import save
from ...analysis.paper import TOPICS, Study
from ...analysis.paper.claims import judge
from ...analysis.paper.warp import PAPERS_PEAK, variants
from ...support.errors import InputError
from .. import linear_keys
from ..job.job import Job
from ..run_file import load_run

_RESOLUTIONS = (
    "refine",
    "functions",
    "disk_functions",
    "bending_functions",
    "resonances",
    "satellite_harmonics",
    "mesh",
)


def redraw(job: Job, output: Path | None, overwrite: bool) -> None:
    claims, figures = [], {}
    with linear_keys.on_every_rank():
        _require_the_papers_model(job)
        resolution = linear_keys.build_resolution(job.run)
        study = Study(resolution, linear_keys.bending_functions(job.run), job.world)
        folder = job.choose_folder(output, overwrite)
        job.say("Weinberg (1998), for a satellite of 6e9 solar masses. This takes a few minutes.")
        job.say("Heights are m = 1 amplitudes without secular precession; [ ] marks the section.")
        for topic in TOPICS:
            job.say(f"\n{topic.TITLE}")
            for pair in zip(topic.claims(study), topic.claims(study.rough()), strict=True):
                claims.append(judge(topic.TITLE, *pair))
                job.say(_claim_lines(claims[-1]))
            figures.update(topic.figures(study))
        others = variants(study)
    job.open_folder(folder)
    if job.world.is_root:
        verdicts = dict(Counter(claim["verdict"] for claim in claims))
        for line in _closing_lines(others, verdicts):
            job.say(line)
        paths = [save(figure, folder, name) for name, figure in figures.items()]
        job.finish(folder, {"verdicts": verdicts, "claims": claims, "variants": others}, paths)


def _require_the_papers_model(job: Job) -> None:
    free: Any = {"linear": set(_RESOLUTIONS), "parallel": True}
    if job.run.model_dump(exclude=free) != load_run("standard-warp").model_dump(exclude=free):
        raise InputError(
            "the claims are about the paper's own models, so --set may change only the "
            f"resolution: linear.{', linear.'.join(_RESOLUTIONS)}. For another model, use "
            "`halowake linear standard-warp --set ...`."
        )


def _claim_lines(claim: dict[str, Any]) -> str:
    margin = " " * 12
    heading = textwrap.fill(
        f"{claim['claim']} [{claim['section']}]",
        100,
        initial_indent=f"  {claim['verdict']:10}",
        subsequent_indent=margin,
    )
    values = ";  ".join(f"{key}: {claim[key]}" for key in ("paper", "ours", "test"))
    return f"{heading}\n{margin}{values}"


def _closing_lines(others: list[dict[str, Any]], verdicts: dict[str, int]) -> Iterator[str]:
    title = f"The largest at 20 kpc, where the paper has {PAPERS_PEAK} pc"
    yield f"\n{title:52}{'tilt + bend':>12}{'bend':>10}"
    for row in others:
        yield f"  {row['variant']:50}{row['height_pc']:9.0f} pc{row['bend_pc']:7.0f} pc"
    yield "\nVerdicts: " + ", ".join(f"{verdict} {count}" for verdict, count in verdicts.items())
    yield "For the claims about simulations, see `halowake compare` and `halowake noise`."
