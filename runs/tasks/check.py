"""halowake check: validate a run, and describe its equilibrium."""

from pathlib import Path
from typing import Any

from ...analysis.equilibrium import describe_equilibrium
from ...analysis.results import read_summary
from ...analysis.stability import warn_of_instabilities
from ...models.satellite import SatelliteOrbit
from ...nbody import advice
from ...nbody.memory import memory_needed
from ...nbody.wiring import require_simulable
from ...support.errors import InputError
from ..job.job import Job
from ..linear_keys import last_time
from ..schema.noise import NoiseTable


def check(job: Job, output: Path | None, overwrite: bool) -> dict[str, Any]:
    """The summary, which is also written if there is an `output` folder."""
    folder = job.choose_folder(output, overwrite) if output else None
    report = job.world.from_root(lambda: _report(job))
    if folder:
        job.open_folder(folder)
    return job.world.from_root(
        lambda: _write(job, folder, report) if folder else job.summary(report)
    )


def _write(job: Job, folder: Path, report: dict[str, Any]) -> dict[str, Any]:
    from ...analysis.figures.sets import draw_equilibrium

    job.finish(folder, report, draw_equilibrium(report, job.galaxy.units, folder))
    return read_summary(folder)


def _report(job: Job) -> dict[str, Any]:
    galaxy = job.galaxy
    report = describe_equilibrium(galaxy)
    report |= {"name": job.name, "step": job.run.time and job.run.time.step}
    for name in galaxy.live:
        component = galaxy.components[name]
        report["components"][name]["particles"] = component.particle_count
        report["components"][name]["feels"] = [
            link.source + f":{link.part}" * (link.part != "full") for link in galaxy.couplings[name]
        ]
        if component.file:
            report["components"][name]["mass"] = component.file.mass
    if galaxy.satellite and isinstance(orbit := galaxy.satellite.path, SatelliteOrbit):
        report["satellite"] = {
            "radial_period": orbit.radial_period,
            "radial_frequency": orbit.radial_frequency,
            "azimuthal_frequency": orbit.azimuthal_frequency,
        }
    end = job.run.time.end if job.run.time else None
    report["instabilities"] = warn_of_instabilities(galaxy, end)
    report["shortest_periods"] = advice.shortest_periods(galaxy)
    report["advised_step"] = advice.advised_step(galaxy)
    report["advised_lmax"] = advice.advised_lmax(galaxy)
    advice.check_satellites(galaxy)
    report["memory_bytes"] = memory_needed(galaxy)
    if job.run.time:
        advice.check_step(galaxy, job.run.time.step, job.run.time.levels)
    try:
        require_simulable(galaxy)
        if job.run.time is None:
            raise InputError("time is missing. Add a [time] table with step and end.")
    except InputError as obstacle:
        report["obstacle_to_run"] = str(obstacle)
    return report | _noise_advice(job)


def _noise_advice(job: Job) -> dict[str, Any]:
    table, satellite = job.run.noise or NoiseTable(), job.galaxy.satellite
    if not (table.predict and satellite and satellite.mass and job.galaxy.live):
        return {}
    from ...analysis.noise.advice import advise

    try:
        end = (job.run.time and job.run.time.end) or last_time(job.run, satellite)
        return {"noise": advise(job.galaxy, end, table.signal_to_noise, table.settle)}
    except InputError as obstacle:
        return {"noise": {"signals": [], "notes": [f"there is no prediction: {obstacle}"]}}
