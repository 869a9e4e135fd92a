"""halowake compare."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ...analysis.compare.comparison import write_tracks
from ...analysis.compare.judge import Judge, Rules
from ...analysis.compare.overview import wake_and_warp
from ...analysis.compare.signals import Signal, responses
from ...analysis.compare.verdicts import Tolerances, overall
from ...analysis.ensemble import Ensemble
from ...analysis.stability import warn_of_instabilities
from ...support import layout
from ...support.errors import InputError, concerning, suggestion
from ..build import build_schedule
from ..job.job import Job
from ..run_file import edit, load_run
from ..schema.compare import CompareTable
from ..tasks.modes import Request, find_modes
from ..tasks.solve import solve_and_store
from .ensemble import Case, Task, choose_folder, run_members
from .finished import LINEAR, MATCHED, NBODY, members_in, read_ensembles, read_theory, theory_in

TRACKS = "comparison.h5"
_LEAST_RECORDS = 200


def compare(
    job: Job,
    simulated: Sequence[Path],
    predicted: Path | None,
    output: Path | None,
    overwrite: bool,
) -> Path:
    """Returns the output folder. Whatever is not given as finished results is computed."""
    world, table = job.world, job.run.compare or CompareTable()
    ranks_here = len(world.ranks_on_this_host())
    rules = world.from_root(lambda: _rules(job, table))
    members = world.from_root(lambda: [path for given in simulated for path in members_in(given)])
    folder, resuming = choose_folder(job, output, overwrite)
    cases = world.from_root(lambda: {} if members else _cases(job, table, ranks_here, folder))
    source = world.from_root(lambda: theory_in(predicted) if predicted else folder / LINEAR)
    world.from_root(lambda: _keep_inputs_safe(folder, [*members, source]))

    # What is given is read first, and the theory precedes the simulations: mistakes show early.
    ensembles = world.from_root(lambda: read_ensembles(members, job) if members else {})
    end = float(ensembles[1.0].times[-1]) if members else cases[1.0].schedule.end
    solved = resuming and world.from_root((source / layout.SUMMARY).exists)
    if predicted is None and not solved:
        _solve_theory(job, table, end, source)
    theory = world.from_root(lambda: read_theory(source, job, rules.mode, end))
    judge = Judge(job.galaxy, rules, *theory)
    world.from_root(judge.check)
    world.from_root(lambda: None if members or resuming else _clear(folder))
    job.open_folder(folder)
    if not members:
        tasks = [
            Task(case, seed, folder / NBODY / f"seed-{seed}-mass-{factor!r}")
            for seed in range(job.run.seed, job.run.seed + table.realizations)
            for factor, case in cases.items()
        ]
        run_members(job, tasks)
        members = [task.path for task in tasks]
    world.from_root(lambda: _report(job, judge, ensembles or read_ensembles(members, job), folder))
    return folder


def _rules(job: Job, table: CompareTable) -> Rules:
    galaxy, mode = job.galaxy, table.mode
    if table.start >= build_schedule(job.run).end:
        raise InputError("compare.start must be before time.end. Lower the one or raise the other.")
    if mode is None and not (galaxy.satellite and galaxy.satellite.mass):
        raise InputError(
            "there is nothing to compare. Add a [satellite] with a mass, or name a growing mode: "
            'compare.mode = { component = "NAME", order = 2 }.'
        )
    if mode and mode.component not in galaxy.live:
        hint = suggestion(mode.component, galaxy.live)
        raise InputError(f"compare.mode: there is no live component '{mode.component}'. {hint}")
    if mode and (table.only or table.mass_factors or table.smoothing):
        raise InputError("compare.mode takes no only, mass_factors or smoothing. Remove them.")
    return Rules(
        **table.model_dump(include={"start", "smoothing", "only", "warp_radius"}),
        mode=Signal.harmonic(galaxy, mode.component, mode.order) if mode else None,
        tolerances=Tolerances(**table.tolerances.model_dump()),
    )


def _cases(job: Job, table: CompareTable, ranks_here: int, folder: Path) -> dict[float, Case]:
    """By the fraction of the satellite's mass. All of them have the same softening."""
    satellite, parts = job.galaxy.satellite, [job.galaxy.components[n] for n in job.galaxy.live]
    # δf weights alone stay exactly in equilibrium, so there is nothing to subtract.
    still = all(part.quiet.delta_f and part.lumps is None for part in parts)
    factors, cases = [1.0, *table.mass_factors], {}
    if table.paired == "opposite" and satellite:
        factors += [-factor for factor in factors]
    elif table.paired and not (table.mode or still):
        factors.append(0.0)
    for factor in factors:
        keys = {"mass": factor * satellite.mass, "scale": satellite.scale} if satellite else {}
        run = edit(job.run, {f"satellite.{key}": value for key, value in keys.items()})
        cases[factor] = Case(f"{factor:g} of the satellite's mass", run)
        cases[factor].check(job.world.size, ranks_here, folder)
    if not table.mode:  # the theory looks only at the harmonics that the satellite drives
        warn_of_instabilities(job.galaxy, cases[1.0].schedule.end)
    return cases


def _keep_inputs_safe(folder: Path, inputs: list[Path]) -> None:
    if any(path.resolve() == folder.resolve() for path in inputs):
        raise InputError(f"-o {folder} would replace a result that is compared. Choose another.")


def _solve_theory(job: Job, table: CompareTable, end: float, folder: Path) -> None:
    """Every rank must call it."""

    def matched() -> Case:
        every = min(build_schedule(job.run).coefficients_every or end, end / _LEAST_RECORDS)
        keys = {f"linear.{key}": value for key, value in (MATCHED | {"end": end}).items()}
        run = edit(job.run, keys | {"output.coefficients_every": every})
        with concerning("compare.linear_settings"):
            case = Case("the theory", load_run(run, table.linear_settings))
            _ = case.galaxy
        return case

    case, mode = job.world.from_root(matched), table.mode
    theory = job.derived("modes" if mode else "linear", case.run, case.galaxy)
    if mode:
        is_disk = case.galaxy.components[mode.component].is_disk
        l, m = (None, mode.order) if is_disk else (mode.order, None)
        find_modes(theory, Request(mode.component, l, m, False, False), folder, True)
    else:
        summary = solve_and_store(theory, folder)[1]
        job.world.from_root(lambda: theory.write_summary(folder, summary))
    theory.close()


def _clear(folder: Path) -> None:
    """An earlier ensemble's members would pass for part of this one."""
    for path in (folder / NBODY).glob("seed-*-mass-*"):
        for file in [path / layout.RUN_FILE, *layout.simulation_files(path)]:
            file.unlink(missing_ok=True)
        for empty in (path / layout.SNAPSHOTS, path):
            with suppress(OSError):  # the user's own files stay
                empty.rmdir()


def _report(job: Job, judge: Judge, ensembles: dict[float, Ensemble], folder: Path) -> None:
    from ...analysis.figures.comparison import draw_comparison

    simulated, judge = responses(ensembles, job.galaxy), judge.at(ensembles[1.0].times)
    findings = judge.findings(simulated, -1.0 in ensembles)
    write_tracks(folder / TRACKS, judge.times, simulated[1.0], judge.predicted, job.galaxy)
    summary = {
        "verdict": overall(findings.rows),
        "comparisons": [asdict(row) for row in findings.rows],
        "seeds": ensembles[1.0].seeds,
        "paired": len(simulated) < len(ensembles),
        "opposite": -1.0 in ensembles,
        "not_judged": judge.unjudged(),
        "withheld": judge.summary.get("withheld", {}),
    }
    moments = wake_and_warp(findings.shown, job.galaxy)
    job.finish(folder, summary, draw_comparison(findings, moments, job.galaxy.units, folder))
