"""Run the members of a study: each on one rank, so that the number of ranks changes no number."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.noise.ensemble import Member, is_readable, write_member
from ...analysis.watch import Watch
from ...nbody.diagnostics import Measurement
from ...nbody.records import off_grid_records, records_of
from ...nbody.simulation import NonFiniteError, Simulation
from ...support.errors import HalowakeWarning, InputError
from ...support.files import remove_scratch_files
from ...support.mpi import SharedInputError, World
from ...support.numerics import Array
from ..job.launch import build_simulation
from ..job.progress import progress_bar
from ..run_file import resolved_text
from ..schema.stepping import ParallelTable
from .noise_cases import Case

MEMBERS = "members"


def member_path(folder: Path, case: Case, seed: int | str) -> Path:
    return folder / MEMBERS / f"{case.digest}-seed{seed}.h5"


@dataclass(frozen=True)
class _Task:
    case: int
    seed: int
    cost: float
    path: Path


def run_members(cases: Sequence[Case], seeds: range, folder: Path, world: World) -> None:
    """Run those that `folder` lacks. Every rank must call it; only the root touches the disk."""
    tasks = world.from_root(lambda: _missing(cases, seeds, folder))
    # Members of like cost run side by side, so that no rank waits long for the others.
    rounds = [tasks[start : start + world.size] for start in range(0, len(tasks), world.size)]
    ends = np.cumsum([0] + [int(batch[0].cost) for batch in rounds]).tolist()
    with progress_bar("members", ends[-1], visible=world.is_root) as progress:
        for batch, before, after in zip(rounds, ends, ends[1:], strict=False):
            outcome: Member | Exception | None = None
            if world.rank < len(batch):
                task = batch[world.rank]
                try:
                    report = partial(_report, progress, before, after)
                    outcome = run_member(cases[task.case], task.seed, report)
                except (InputError, NonFiniteError) as error:
                    kind = SharedInputError if isinstance(error, InputError) else NonFiniteError
                    outcome = kind(f"case '{cases[task.case].label}', seed {task.seed}: {error}")
            for task, found in zip(batch, world.at_root(outcome), strict=False):
                if isinstance(found, Member):
                    write_member(task.path, found)
            for failure in world.from_every_rank(isinstance(outcome, Exception) and outcome):
                if failure:
                    raise failure


def _report(progress: Callable[[int], None], before: int, after: int, share: float) -> None:
    progress(before + int(share * (after - before)))


def _missing(cases: Sequence[Case], seeds: range, folder: Path) -> list[_Task]:
    (folder / MEMBERS).mkdir(exist_ok=True)
    remove_scratch_files(folder / MEMBERS)
    tasks = {
        (path := member_path(folder, case, seed)): _Task(index, seed, case.cost, path)
        for index, case in enumerate(cases)
        for seed in seeds
    }
    missing = [task for path, task in tasks.items() if not is_readable(path)]
    print(f"{len(tasks)} members: {len(tasks) - len(missing)} found, {len(missing)} to run")
    print(
        "After an interruption, the same command continues.\n" * bool(missing), end="", flush=True
    )
    return sorted(missing, key=lambda task: (-task.cost, task.seed))


def run_member(case: Case, seed: int, progress: Callable[[float], None]) -> Member:
    """`progress` is told the share that is done."""
    alone = ParallelTable(threads=case.run.parallel.threads or 1)
    run = case.run.model_copy(update={"seed": seed, "parallel": alone})
    (stride, intervals), step = case.recording, case.step
    records: dict[str, list[Array]] = defaultdict(list)

    def keep(found: dict[str, Array]) -> None:
        for key, value in found.items():
            records[key].append(np.array(value))

    galaxy = case.simulated
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HalowakeWarning)
        simulation = build_simulation(run, galaxy, World())
        watch = Watch(simulation.wiring.bases, simulation.wiring.conserves_energy)

        def inspect() -> Measurement:
            keep(_subsample_variances(simulation))
            found = simulation.synchronize()
            watch.inspect(found.time, records_of(found, simulation) | off_grid_records(simulation))
            return found

        inspect()
        for index in range(stride * intervals):
            simulation.time = index * step
            if measurement := simulation.step(step, measure=index % stride == 0):
                keep(_records(measurement, simulation))
            progress((index + 1) / (stride * intervals))
        keep(_records(inspect(), simulation))
    notes = [str(item.message) for item in caught if item.category is HalowakeWarning]
    arrays = {key: np.array(values) for key, values in records.items()}
    times = stride * step * np.arange(intervals + 1)
    return Member(seed, resolved_text(run), list(dict.fromkeys(notes)), {"time": times, **arrays})


def _records(measurement: Measurement, simulation: Simulation) -> dict[str, Array]:
    found = records_of(measurement, simulation)
    for name, part in measurement.bulk.items():
        found[f"components/{name}/center_of_mass"] = part.center_of_mass
    return {key: value for key, value in found.items() if key.startswith("components/")}


def _subsample_variances(simulation: Simulation) -> dict[str, Array]:
    coefficients = simulation.coefficients
    return {
        f"components/{name}/variances": (coefficients[name] / np.where(ratio, ratio, np.inf)) ** 2
        for name, ratio in simulation.signal_to_noise().items()
    }
