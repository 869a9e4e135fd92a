"""halowake linear."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from ...analysis.figures.style import Scales
from ...analysis.linear_response import LinearResult, summarize_response, write_response
from ...linear import LinearSolver, find_warp
from ...models.satellite import Satellite
from ...support import layout
from ...support.errors import InputError, warn
from .. import linear_keys
from ..job.job import Job

_RECORDS, _MOST_RECORDS = 200, 20_000


def respond(job: Job, output: Path | None, overwrite: bool) -> None:
    folder = job.choose_folder(output, overwrite)
    result, summary = solve_and_store(job, folder)
    if job.world.is_root:
        from ...analysis.figures.response import draw_response

        for line in _summary_lines(summary, result):
            job.say(line)
        job.finish(folder, summary, draw_response(result, summary, folder))


def solve_and_store(job: Job, folder: Path) -> tuple[LinearResult, dict[str, Any]]:
    """The response and its summary. Nothing in the folder changes until they are found."""
    run, galaxy = job.run, job.galaxy
    with linear_keys.on_every_rank():
        linear_keys.refuse_endless_disks(run)
        satellite = _satellite(job)
        resolution, end = linear_keys.build_resolution(run), linear_keys.last_time(run, satellite)
        steady = linear_keys.is_asymptotic(run, satellite)
        job.say(f"Solving {job.name}: " + ("asymptotic" if steady else f"from t = 0 to {end:.4g}"))
        solver = LinearSolver(galaxy, resolution, job.world)
        response = (
            solver.steady() if steady else solver.evolve(end, None, run.linear.allow_unstable)
        )
        every = run.output.coefficients_every or end / _RECORDS
        times = np.linspace(0, end, int(np.clip(round(end / every), 1, _MOST_RECORDS)) + 1)
        result = LinearResult(galaxy, satellite, response, times)
        _add_warps(job, result)
        summary = summarize_response(result)
    job.open_folder(folder)
    if job.world.is_root:
        write_response(result, folder / layout.COEFFICIENTS, _bent_by_flattening(job))
    return result, summary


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
    flattened, galaxy = job.galaxy.flattening, job.galaxy
    return {
        name
        for name in galaxy.live
        if galaxy.components[name].is_disk
        and any(
            link.has_equilibrium and link.source in flattened for link in galaxy.couplings[name]
        )
    }


def _add_warps(job: Job, result: LinearResult) -> None:
    """Bend each disk at every m that the satellite reaches, at both resolutions."""
    functions, response = linear_keys.bending_functions(job.run), result.response
    flattening = job.galaxy.flattening
    bend = partial(find_warp, job.galaxy, flattening=flattening, warm=job.run.linear.warm)
    assert response.coarse is not None
    for name, labels in response.errors.items():
        for m in (m for m in range(3) if f"m = {m} bending" in labels):
            try:
                fine = bend(response, name, m, functions)
                rough = bend(response.coarse, name, m, 2 * functions // 3)
            except InputError as error:
                warn(f"the warp of '{name}' is withheld: {error}")
                result.refusals.setdefault(name, {})[f"m = {m} bending"] = str(error)
            else:
                result.warps.setdefault(name, {})[m] = fine
                result.rough_warps.setdefault(name, {})[m] = rough


def _summary_lines(summary: dict[str, Any], result: LinearResult) -> Iterator[str]:
    scales = Scales.of(result.galaxy.units)
    for name, part in summary["components"].items():
        is_disk = result.galaxy.components[name].is_disk
        withheld = summary["withheld"].get(name, {})
        driven = part["harmonics"] or withheld or name in result.warps
        yield f"\n{name}" + ("" if driven else ": not driven")
        for label, entry in part["harmonics"].items():
            peak = np.argmax(entry["contrast"])
            where = scales.length.text(entry["radius"][peak])
            yield (
                f"  {label}: rms {'δΣ/Σ' if is_disk else 'δρ/ρ'} up to "
                f"{entry['contrast'][peak]:.2%} at radius {where}; "
                f"the potential is converged to {entry['error']:.1%}"
            )
        for m, warp in result.warps.get(name, {}).items():
            if m != 1:
                outer = result.outer_radius(name)
                bend = scales.height.text(float(warp.rms(outer, detilted=True)))
                yield f"  m = {m} bend: {bend} rms at radius {scales.length.text(outer)}"
        if withheld:
            yield f"  withheld: {', '.join(withheld)} (see the warnings)"
        if "warp" in part:
            yield from _warp_lines(part["warp"], summary.get("satellite"), scales)


def _warp_lines(
    warp: dict[str, Any], orbit: dict[str, float] | None, scales: Scales
) -> Iterator[str]:
    length, height = scales.length, scales.height
    kind = "warm and thick" if warp["warm"] else "cold and thin"
    yield f"\nWarp of {warp['component']}, taken as {kind}: m = 1 height, rms over time"
    sources = [f"{source} alone" for source in warp["shares"]]
    headings = [length.label("R"), height.label("tilt + bend"), height.label("bend"), *sources]
    yield "".join(f"{heading:>19}" for heading in headings)
    radii = warp["radius"] * length.factor
    ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, radii[-1]))
    for R in ticks[(ticks > 0) & (ticks <= radii[-1])]:

        def at(values: Any, R: float = R) -> float:
            return float(PchipInterpolator(radii, values)(R) * height.factor)

        cells = [f"{R:g}"]
        for key in ("rms", "detilted_rms"):
            error = float(f"{at(warp[key + '_error']):.1g}")
            cells.append(f"{at(warp[key]):.3g} ± {error:g}")
        cells += [
            f"{at(s['rms']):.3g}, {at(s['detilted_rms']):.3g}" for s in warp["shares"].values()
        ]
        yield "".join(f"{cell:>19}" for cell in cells)
    yield "  each source's column holds its own tilt + bend, and its bend"
    yield f"  tilt of the best plane: {warp['tilt_rms']:.3g}° rms"
    if orbit and warp["precession_rate"]:
        per_period = warp["precession_rate"] * orbit["radial_period"]
        yield f"  secular precession, not counted above: {per_period:.3g}° per radial period"
