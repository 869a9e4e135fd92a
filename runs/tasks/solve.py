"""Solve for a galaxy's linear response to its satellite, and store it."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.friction import summarize_friction, write_sinking_path
from ...analysis.linear_response import LinearResult, summarize_response, write_response
from ...linear import LinearSolver, find_warp
from ...linear.sinking import sink
from ...models.arrival import Arrival
from ...models.satellite import Satellite
from ...support import layout
from ...support.errors import InputError, warn
from .. import linear_keys
from ..job.job import Job

_RECORDS, _MOST_RECORDS = 200, 20_000


def respond(job: Job, output: Path | None, overwrite: bool) -> Path:
    folder = job.choose_folder(output, overwrite)
    result, summary = solve_and_store(job, folder)
    if job.world.is_root:
        from ...analysis.figures.response import draw_response

        job.finish(folder, summary, draw_response(result, summary, folder))
    return folder


def solve_and_store(job: Job, folder: Path) -> tuple[LinearResult, dict[str, Any]]:
    """The response and its summary. Nothing in the folder changes until they are found."""
    run, galaxy = job.run, job.galaxy
    with linear_keys.on_every_rank():
        linear_keys.refuse_endless_disks(run)
        satellite = _satellite(job)
        resolution, end = linear_keys.build_resolution(run), linear_keys.last_time(run, satellite)
        steady = linear_keys.is_asymptotic(run, satellite)
        job.say(f"Solving {job.name}: " + ("asymptotic" if steady else f"from t = 0 to {end:.4g}"))
        sinking = sink(galaxy, end, resolution, job.world) if satellite.live else None
        if sinking is not None:
            satellite, end = replace(satellite, path=sinking.path), float(sinking.times[-1])
        solver = LinearSolver(galaxy, resolution, job.world)
        response = (
            solver.steady() if steady else solver.evolve(end, satellite, run.linear.allow_unstable)
        )
        every = run.output.coefficients_every or end / _RECORDS
        times = np.linspace(0, end, int(np.clip(round(end / every), 1, _MOST_RECORDS)) + 1)
        result = LinearResult(galaxy, satellite, response, times)
        _add_warps(job, result)
        summary = summarize_response(result)
        summary["friction"] = summarize_friction(response, satellite, end, sinking)
    for name, part in summary["components"].items():
        if galaxy.components[name].is_disk:
            part["outer_radius"] = result.outer_radius(name)
    job.open_folder(folder)
    if job.world.is_root:
        write_response(result, folder / layout.COEFFICIENTS)
        if sinking is not None:
            write_sinking_path(sinking, folder)
    return result, summary


def _satellite(job: Job) -> Satellite:
    satellite = job.galaxy.satellite
    if satellite is None or satellite.mass == 0:
        raise InputError(
            "satellite is missing or has no mass, so there is nothing to respond to. Add a "
            "[satellite] table, or look for free oscillations with `halowake modes`."
        )
    if satellite.live and isinstance(satellite.path, Arrival) and satellite.path.time > 0:
        raise InputError(
            "satellite.live: linear theory cannot find the start from which a sinking satellite "
            "arrives at satellite.today. Remove live, or simulate first and give that run's "
            "satellite.csv as satellite.file."
        )
    if not job.galaxy.live:
        raise InputError("components: all are rigid, so none can respond. Remove rigid from one.")
    return satellite


def _add_warps(job: Job, result: LinearResult) -> None:
    """Bend each disk at every m that the satellite reaches, at both resolutions."""
    functions, response = linear_keys.bending_functions(job.run), result.response
    bend = partial(find_warp, job.galaxy, warm=job.run.linear.warm)
    assert response.coarse is not None
    for name in job.galaxy.live:
        for m in response.orders(name, bending=True):
            try:
                fine = bend(response, name, m, functions)
                rough = bend(response.coarse, name, m, 2 * functions // 3)
            except InputError as error:
                warn(f"the warp of '{name}' is withheld: {error}")
                result.refusals.setdefault(name, {})[f"m = {m} bending"] = str(error)
            else:
                result.warps.setdefault(name, {})[m] = fine
                result.rough_warps.setdefault(name, {})[m] = rough
