"""halowake paper."""

from collections import Counter
from pathlib import Path
from typing import Any

from ...analysis.figures.sheets import draw
from ...analysis.figures.style import save
from ...analysis.paper import TOPICS, Study
from ...analysis.paper.claims import judge
from ...analysis.paper.study import SCALES
from ...analysis.paper.warp import variants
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


def redraw(job: Job, output: Path | None, overwrite: bool) -> Path:
    """Returns the output folder."""
    claims, views = [], {}
    with linear_keys.on_every_rank():
        _require_the_papers_model(job)
        resolution = linear_keys.build_resolution(job.run)
        study = Study(resolution, linear_keys.bending_functions(job.run), job.world)
        folder = job.choose_folder(output, overwrite)
        job.say("Solving the models of Weinberg (1998). This takes a few minutes.")
        for topic in TOPICS:
            job.say(f"  {topic.TITLE}")
            for pair in zip(topic.claims(study), topic.claims(study.rough()), strict=True):
                claims.append(judge(topic.TITLE, *pair))
            views.update(topic.views(study))
        verdicts = dict(Counter(claim["verdict"] for claim in claims))
        summary = {"verdicts": verdicts, "claims": claims, "variants": variants(study)}
    job.open_folder(folder)
    if job.world.is_root:
        job.finish(folder, summary, [save(draw(v, SCALES), folder, k) for k, v in views.items()])
    return folder


def _require_the_papers_model(job: Job) -> None:
    free: Any = {"linear": set(_RESOLUTIONS), "parallel": True}
    if job.run.model_dump(exclude=free) != load_run("standard-warp").model_dump(exclude=free):
        raise InputError(
            "the claims are about the paper's own models, so --set may change only the "
            f"resolution: linear.{', linear.'.join(_RESOLUTIONS)}. For another model, use "
            "`halowake linear standard-warp --set ...`."
        )
