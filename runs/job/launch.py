"""Start the simulation that a run file describes."""

from ...ics.galaxy import Galaxy
from ...nbody.memory import check_memory
from ...nbody.options import Options
from ...nbody.simulation import Simulation
from ...nbody.sources import UsersForce
from ...nbody.state import State
from ...nbody.wiring import require_simulable
from ...support.mpi import World, free_cores
from ..linear_keys import refuse_endless_disks
from ..schema import RunFile


def refuse_what_cannot_run(run: RunFile, galaxy: Galaxy, ranks: int, ranks_here: int) -> None:
    """Before any particle is drawn, on so many `ranks`, of which `ranks_here` share this host."""
    refuse_endless_disks(run)
    require_simulable(galaxy)
    check_memory(galaxy, ranks, ranks_here, bool(run.time and run.time.levels))


def build_simulation(
    run: RunFile,
    galaxy: Galaxy,
    world: World,
    state: State | None = None,
    force: UsersForce | None = None,
) -> Simulation:
    """Every rank must call it."""
    shares = run.parallel.shares
    options = Options(
        **(run.time.model_dump(include={"levels", "angle"}) if run.time else {}),
        precision=run.precision,
        threads=run.parallel.threads or (free_cores() if world.size == 1 else 1),
        shares="measure" if isinstance(shares, str) else shares,
    )
    return Simulation(galaxy, run.seed, world, options, state, force)
