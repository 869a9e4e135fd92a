"""halowake linear."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from ..analysis.linear_response import LinearResult, summarize_response, write_response
from ..analysis.style import Scales
from ..linear import LinearSolver, Resolution, Response, find_warp
from ..linear.warp import spheres_that_answer
from ..models.satellite import Satellite
from ..support import layout
from ..support.errors import HalowakeWarning, InputError, warn
from . import linear_keys
from .job import Job

_RECORDS, _MOST_RECORDS = 200, 20_000


def respond(job: Job, output: Path | None, overwrite: bool) -> None:
    run, galaxy = job.run, job.galaxy
    with linear_keys.on_every_rank():
        linear_keys.refuse_endless_disks(run)
        satellite = _satellite(job)
        resolution, end = linear_keys.build_resolution(run), linear_keys.last_time(run, satellite)
        steady = linear_keys.is_asymptotic(run, satellite)
        folder = job.choose_folder(output, overwrite)
        job.say(f"Solving {job.name}: " + ("asymptotic" if steady else f"from t = 0 to {end:.4g}"))

        def solve(chosen: Resolution) -> Response:
            solver = LinearSolver(galaxy, chosen, job.world)
            if steady:
                return solver.steady()
            return solver.evolve(end, allow_unstable=run.linear.allow_unstable)

        every = run.output.coefficients_every or end / _RECORDS
        times = np.linspace(0, end, int(np.clip(round(end / every), 1, _MOST_RECORDS)) + 1)
        result = LinearResult(galaxy, satellite, solve(resolution), times)
        if _add_warps(job, result, result.response, result.warps, 1.0):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", HalowakeWarning)
                _add_warps(job, result, solve(resolution.coarser()), result.rough_warps, 2 / 3)
        summary = summarize_response(result)
    job.open_folder(folder)
    if job.world.is_root:
        from ..analysis.response_figures import draw_response

        write_response(result, folder / layout.COEFFICIENTS, _bent_by_flattening(job))
        for line in _summary_lines(summary, result):
            job.say(line)
        job.finish(folder, summary, draw_response(result, summary, folder))


def _satellite(job: Job) -> Satellite:
    satellite = job.galaxy.satellite
    if satellite is None or satellite.mass == 0:
        raise InputError(
            "satellite is missing or has no mass, so there is nothing to respond to. Add a "
            "[satellite] table, or look for free oscillations with `halowake modes`."
        )
    if not job.galaxy.live:
        raise InputError("components: all are rigid, so none can respond. Remove rigid from one.")
    return satellite


def _bent_by_flattening(job: Job) -> set[str]:
    """The disks whose coefficients would hold the bend in a round halo, which was not asked for."""
    flattened, galaxy = linear_keys.flattening(job.run), job.galaxy
    return {
        name
        for name in galaxy.live
        if galaxy.components[name].is_disk
        and any(
            link.has_equilibrium and link.source in flattened for link in galaxy.couplings[name]
        )
    }


def _add_warps(
    job: Job, result: LinearResult, response: Response, warps: dict[str, Any], fineness: float
) -> bool:
    """Bend each disk at every m that the satellite reaches. True if there is any such."""
    functions = round(fineness * linear_keys.bending_functions(job.run))
    bend = partial(find_warp, functions=functions, flattening=linear_keys.flattening(job.run))
    for name, labels in result.response.errors.items():
        for m in (m for m in range(3) if f"m = {m} bending" in labels):
            try:
                warps.setdefault(name, {})[m] = bend(job.galaxy, response, name, m)
            except InputError as error:
                warn(f"the warp of '{name}' is withheld: {error}")
                result.refusals.setdefault(name, {})[f"m = {m} bending"] = str(error)
                result.warps[name].pop(m, None)
        answering = spheres_that_answer(job.galaxy, name)
        if answering and result.is_steady and 1 in warps.get(name, {}):
            warn(
                f"the secular precession of '{name}' leaves out the drag of '{answering[0]}', "
                'which acts over many orbits. linear.solution = "time" includes it.'
            )
    return any(warps.values())


def _summary_lines(summary: dict[str, Any], result: LinearResult) -> Iterator[str]:
    scales = Scales.of(result.galaxy.units)
    for name, part in summary["components"].items():
        is_disk = result.galaxy.components[name].is_disk
        withheld = summary["withheld"].get(name, {})
        if part["harmonics"] or withheld or not is_disk:
            yield f"\n{name}" + ("" if part["harmonics"] or withheld else ": not driven")
        for label, entry in part["harmonics"].items():
            peak = np.argmax(entry["contrast"])
            where = scales.length.text(entry["radius"][peak])
            yield (
                f"  {label}: rms {'δΣ/Σ' if is_disk else 'δρ/ρ'} up to "
                f"{entry['contrast'][peak]:.2%} at radius {where}; "
                f"the potential is converged to {entry['error']:.1%}"
            )
        if withheld:
            yield f"  withheld: {', '.join(withheld)} (see the warnings)"
        if "warp" in part:
            yield from _warp_lines(part["warp"], summary.get("satellite"), scales)


def _warp_lines(
    warp: dict[str, Any], orbit: dict[str, float] | None, scales: Scales
) -> Iterator[str]:
    length, height = scales.length, scales.height
    yield f"\nWarp of {warp['component']}, taken as cold and thin: m = 1 height, rms over time"
    sources = [f"{source} alone" for source in warp["shares"]]
    headings = [length.label("R"), height.label("tilt + bend"), height.label("bend"), *sources]
    yield "".join(f"{heading:>19}" for heading in headings)
    radii = warp["radius"] * length.factor
    ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, radii[-1]))
    for R in ticks[(ticks > 0) & (ticks <= radii[-1])]:

        def at(values: Any, R: float = R) -> float:
            return float(PchipInterpolator(radii, values)(R) * height.factor)

        cells = [f"{R:g}"]
        cells += [
            f"{at(warp[k]):.3g} ± {at(warp[k + '_error']):.1g}" for k in ("rms", "detilted_rms")
        ]
        cells += [
            f"{at(s['rms']):.3g}, {at(s['detilted_rms']):.3g}" for s in warp["shares"].values()
        ]
        yield "".join(f"{cell:>19}" for cell in cells)
    yield f"  tilt of the best plane: {warp['tilt_rms']:.3g}° rms"
    if orbit and warp["precession_rate"]:
        per_period = warp["precession_rate"] * orbit["radial_period"]
        yield f"  secular precession, not counted above: {per_period:.3g}° per radial period"
