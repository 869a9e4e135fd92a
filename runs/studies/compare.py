"""halowake compare."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from ...analysis.compare.comparison import write_tracks
from ...analysis.compare.verdicts import Row, overall
from ...nbody.advice import check_step
from ...nbody.memory import check_memory
from ...nbody.wiring import require_simulable
from ...support.errors import InputError, suggestion
from ..build import build_schedule
from ..job.job import Job
from ..linear_keys import for_particles
from ..schema.compare import CompareTable
from . import matched_theory
from .ensemble import Ensemble, members_in, needs_twins, read_ensemble, simulate_ensemble, soften
from .finished import satellite_mass
from .judge import judge, subjects
from .matched_theory import Theory, matched_job, read_theory, solve_theory, theory_in

TRACKS = "comparison.h5"


def compare(
    job: Job,
    simulated: Sequence[Path],
    predicted: Path | None,
    output: Path | None,
    overwrite: bool,
) -> None:
    soften(for_particles(job))
    world, table = job.world, job.run.compare or CompareTable()
    ranks_here = len(world.ranks_on_this_host())
    end = world.from_root(lambda: _check(job, table, ranks_here, will_simulate=not simulated))
    members = world.from_root(lambda: [path for given in simulated for path in members_in(given)])
    folder = job.choose_folder(output, overwrite)
    source = theory_in(predicted) if predicted else folder / matched_theory.FOLDER
    world.from_root(lambda: _keep_inputs_safe(folder, [*members, source]))

    # What is given is read first, and the theory precedes the simulations: mistakes show early.
    ensemble = None
    if members:
        ensemble = world.from_root(lambda: read_ensemble(members, job.run, job.galaxy))
        end = float(ensemble.times[-1])
    if predicted is None:
        solve_theory(matched_job(job, table, end), table, source)
    theory = world.from_root(lambda: read_theory(source, job, table, end))
    world.from_root(lambda: subjects(theory, table, job.galaxy))
    job.open_folder(folder)
    if ensemble is None:
        members = simulate_ensemble(job, folder, table.realizations, _mass_factors(job, table))
        ensemble = world.from_root(lambda: read_ensemble(members, job.run, job.galaxy))
    world.from_root(lambda: _report(job, table, ensemble, theory, folder))


def _check(job: Job, table: CompareTable, ranks_here: int, will_simulate: bool) -> float:
    """The end of the run, if it can be compared."""
    schedule, galaxy = build_schedule(job.run), job.galaxy
    if table.start >= schedule.end:
        raise InputError("compare.start must be before time.end. Lower the one or raise the other.")
    if table.mode is None and not satellite_mass(job.run):
        raise InputError(
            "there is nothing to compare. Add a [satellite] with a mass, or name a growing mode: "
            'compare.mode = { component = "NAME", order = 2 }.'
        )
    if table.mode and table.mode.component not in galaxy.live:
        name = table.mode.component
        hint = suggestion(name, galaxy.live)
        raise InputError(f"compare.mode: there is no live component '{name}'. {hint}")
    if table.mode and (table.only or table.mass_factors or table.smoothing):
        raise InputError("compare.mode takes no only, mass_factors or smoothing. Remove them.")
    if will_simulate:
        require_simulable(galaxy)
        check_memory(galaxy, job.world.size, ranks_here)
        check_step(galaxy, schedule.step, job.run.time.levels if job.run.time else 0)
    return schedule.end


def _keep_inputs_safe(folder: Path, inputs: list[Path]) -> None:
    if any(path.resolve() == folder.resolve() for path in inputs):
        raise InputError(f"-o {folder} would replace a result that is compared. Choose another.")


def _mass_factors(job: Job, table: CompareTable) -> list[float]:
    twins = table.paired and table.mode is None and needs_twins(job.galaxy)
    return list(dict.fromkeys([1.0, *table.mass_factors, *[0.0] * twins]))


def _report(
    job: Job, table: CompareTable, ensemble: Ensemble, theory: Theory, folder: Path
) -> None:
    from ...analysis.figures.comparison import draw_comparison

    findings = judge(ensemble, theory, table, job.galaxy)
    verdict = overall(findings.rows)
    count = len(ensemble.seeds)
    job.say(f"\n{count} {'paired ' * ensemble.paired}realization{'s' * (count > 1)}")
    for line in _table_lines(findings.rows):
        job.say(line)
    job.say(f"\nVerdict: {verdict}")
    predicted = theory.signals.at(ensemble.times) if theory.signals else None
    write_tracks(folder / TRACKS, ensemble.signals[1.0], predicted, job.galaxy)
    summary = {
        "verdict": verdict,
        "comparisons": [asdict(row) for row in findings.rows],
        "seeds": ensemble.seeds,
        "paired": ensemble.paired,
        "withheld": theory.summary.get("withheld", {}),
    }
    figures = draw_comparison(findings.shown, findings.omega, job.galaxy.units, folder)
    job.finish(folder, summary, figures)


def _table_lines(rows: list[Row]) -> Iterator[str]:
    cells = [("quantity", "N-body", "linear", "uncertainty", "tolerance", "verdict")]
    for row in rows:
        verdict = row.verdict + (f" (noise {row.noise:.2g})" if (row.noise or 0) > 0 else "")
        numbers = f"{row.nbody:.4g}", f"{row.linear:.4g}", f"{row.uncertainty:.2g}"
        cells.append((f"{row.subject}: {row.quantity}", *numbers, f"{row.tolerance:.2g}", verdict))
    width = max(len(line[0]) for line in cells)
    for first, *values, verdict in cells:
        yield first.ljust(width) + "".join(f"{cell:>12}" for cell in values) + f"  {verdict}"
