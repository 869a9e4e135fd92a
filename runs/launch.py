"""Start the simulation that a run file describes."""

from ..ics.galaxy import Galaxy
from ..nbody.advice import softened_for_step
from ..nbody.simulation import Simulation
from ..support.mpi import World
from .schema import RunFile


def build_simulation(run: RunFile, galaxy: Galaxy, world: World) -> Simulation:
    """Every rank must call it. It softens `galaxy.satellite` to what the step resolves."""
    if galaxy.satellite is not None and run.time is not None:
        galaxy.satellite = softened_for_step(galaxy.satellite, run.time.step)
    return Simulation(galaxy, run.seed, world)
