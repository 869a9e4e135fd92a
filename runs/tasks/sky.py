"""The view from the Sun, for a simulation whose satellite is given by its place on the sky."""

from pathlib import Path
from typing import Any

from ...analysis.figures import sky
from ...analysis.figures.style import save
from ...analysis.milky_way import observe
from ...analysis.results import SimulationResults
from ...nbody.aiming import host_of
from ..job.job import Job


def view_from_the_sun(job: Job, results: SimulationResults) -> tuple[dict[str, Any], list[Path]]:
    """What it adds to the summary, and its figures. Both are empty for any other simulation."""
    today = job.run.satellite and job.run.satellite.today
    if not today or today.ra is None or today.time != results.times[-1]:
        return {}, []
    parts, folder = job.galaxy.components, results.folder
    halos = [n for n in job.galaxy.live if not (parts[n].is_disk or parts[n].is_displaced)]
    seen = observe(results, host_of(job.galaxy), halos)
    figures = {"satellite-orbit": sky.orbit_figure(seen.times_gyr, seen.places_kpc)}
    if seen.reflexes:
        figures["reflex"] = sky.reflex_figure(seen.reflexes)
    figures |= {f"{n}-sky": sky.sky_figure(maps, n, seen.track) for n, maps in seen.maps.items()}
    return {"sky": seen.summary()}, [save(item, folder, name) for name, item in figures.items()]
