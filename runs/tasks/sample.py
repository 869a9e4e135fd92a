"""Draw a galaxy's particles, and write them as the first snapshot."""

from pathlib import Path

from ...formats.gadget import Snapshot, write_snapshot
from ...support import layout
from ..job.job import Job
from .simulate import require_runnable


def sample(job: Job, output: Path | None, overwrite: bool) -> Path:
    galaxy, world = job.galaxy, job.world
    require_runnable(job)
    folder = job.choose_folder(output, overwrite)
    particles = {name: galaxy.particles(name, job.run.seed, world) for name in galaxy.live}
    job.open_folder(folder)
    path = layout.snapshot_path(folder, 0)
    world.from_root(lambda: path.parent.mkdir(exist_ok=True))
    path = write_snapshot(path, 0.0, particles, galaxy.units, world)
    if world.is_root:
        from ...analysis.figures.sets import draw_initial_conditions

        counts = {name: {"particles": part.total} for name, part in particles.items()}
        job.finish(
            folder, {"components": counts}, draw_initial_conditions(Snapshot(path), galaxy, folder)
        )
    return folder
