"""halowake ics and halowake run."""

import time
from pathlib import Path
from typing import Any

from ..analysis.results import SimulationResults
from ..analysis.summary import summarize
from ..ics.gadget import Snapshot, write_snapshot
from ..nbody.advice import check_step
from ..nbody.memory import check_memory
from ..nbody.recorder import run_and_record
from ..nbody.wiring import require_simulable
from ..support import layout
from .build import build_schedule
from .job import Job
from .launch import build_simulation
from .progress import progress_bar


def _refuse_what_cannot_run(job: Job) -> None:
    ranks_here = len(job.world.ranks_on_this_host())
    job.world.from_root(lambda: require_simulable(job.galaxy))
    job.world.from_root(lambda: check_memory(job.galaxy, job.world.size, ranks_here))


def ics(job: Job, output: Path | None, overwrite: bool) -> None:
    galaxy, world = job.galaxy, job.world
    _refuse_what_cannot_run(job)
    folder = job.choose_folder(output, overwrite)
    particles = {name: galaxy.particles(name, job.run.seed, world) for name in galaxy.live}
    job.open_folder(folder)
    path = layout.snapshot_path(folder, 0)
    world.from_root(lambda: path.parent.mkdir(exist_ok=True))
    write_snapshot(path, 0.0, particles, galaxy.units, world)
    if world.is_root:
        from ..analysis.figures import draw_initial_conditions

        counts = {name: {"particles": part.total} for name, part in particles.items()}
        job.say(
            f"Wrote {_census({name: part.total for name, part in particles.items()})} to {path}"
        )
        job.finish(
            folder, {"components": counts}, draw_initial_conditions(Snapshot(path), galaxy, folder)
        )


def simulate(job: Job, output: Path | None, overwrite: bool, resume: bool) -> None:
    galaxy, world = job.galaxy, job.world
    schedule = world.from_root(lambda: build_schedule(job.run))
    _refuse_what_cannot_run(job)
    folder = job.choose_folder(output, overwrite)
    job.say(f"Setting up {job.name}: bases, distribution functions, particles")
    stepping: dict[str, float] = {"steps": schedule.steps}
    asked = galaxy.satellite
    simulation = build_simulation(job.run, galaxy, world)
    if asked is not None and galaxy.satellite is not None:
        stepping["satellite_scale"] = scale = galaxy.satellite.scale
        if scale > asked.scale:
            job.say(f"The satellite is softened to {scale:.2g}, the least that this step resolves")
    world.from_root(lambda: check_step(galaxy, schedule.step))
    job.open_folder(folder)

    counts = {name: part.total for name, part in simulation.particles.items()}
    ranks = f"{world.size} ranks" if world.size > 1 else "1 rank"
    job.say(f"{_census(counts)}; {schedule.steps:,} steps to t = {schedule.end:g} on {ranks}")
    started = time.perf_counter()
    with progress_bar("running", schedule.steps, visible=world.is_root) as progress:
        run_and_record(simulation, schedule, folder, galaxy.units, progress)
    stepping["stepping_seconds"] = time.perf_counter() - started
    del simulation  # the figures may need its memory

    if world.is_root:
        from ..analysis.figures import draw_simulation

        results = SimulationResults(folder)
        summary = summarize(results)
        for line in _summary_lines(summary, job):
            job.say(line)
        job.finish(folder, stepping | summary, draw_simulation(results))


def _census(counts: dict[str, int]) -> str:
    return " + ".join(f"{count:,} {name}" for name, count in counts.items()) + " particles"


def _summary_lines(summary: dict[str, Any], job: Job) -> list[str]:
    units, energy = job.galaxy.units, summary["energy"]

    def length(value: float, small: bool = False) -> str:
        if units is None:
            return f"{value:.3g}"
        kpc = value * units.length_kpc
        return f"{1000 * kpc:.0f} pc" if small else f"{kpc:.3g} kpc"

    note = (
        "" if energy["conserved"] else " (not conserved: a satellite or a one-way pull does work)"
    )
    lines = ["", f"energy: largest relative change {energy['largest_change']:.1e}{note}"]
    for name, part in summary["components"].items():
        lines.append(f"{name}: virial ratio {part['virial_ratio']:.3f}")
        if disk := part.get("disk"):
            lines[-1] += (
                f", tilt {disk['tilt']:.2f}°, {disk['thickening']:.2f} times as thick as at first"
            )
            outer = disk["outer"]
            lines.append(
                f"  m = 1 height at R = {length(outer['radius'])}: "
                f"{length(outer['rms'], True)} rms; "
                f"{length(outer['detilted_rms'], True)} without the tilt; "
                f"shot noise alone gives {length(outer['noise'], True)}"
            )
    return lines
