"""halowake check: validate a run, and describe its equilibrium."""

from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ...analysis.equilibrium import describe_equilibrium
from ...models.satellite import SatelliteOrbit
from ...nbody import advice
from ...nbody.memory import memory_needed
from ...nbody.wiring import require_simulable
from ...support.errors import InputError
from ..job.job import Job
from ..linear_keys import last_time
from ..schema.noise import NoiseTable

_TABLE_ROWS = 8


def check(job: Job, output: Path | None, overwrite: bool) -> None:
    folder = job.choose_folder(output, overwrite) if output else None
    report = job.world.from_root(lambda: _report(job))
    if folder:
        job.open_folder(folder)
    if not job.world.is_root:
        return
    _show(job, report)
    if folder:
        from ...analysis.figures.sets import draw_equilibrium

        job.finish(folder, report, draw_equilibrium(report, job.galaxy.units, folder))


def _report(job: Job) -> dict[str, Any]:
    galaxy = job.galaxy
    report = describe_equilibrium(galaxy)
    for name in galaxy.live:
        component = galaxy.components[name]
        report["components"][name]["particles"] = component.particle_count
        if component.file:
            report["components"][name]["mass"] = component.file.mass
    if galaxy.satellite and isinstance(orbit := galaxy.satellite.path, SatelliteOrbit):
        report["satellite"] = {
            "radial_period": orbit.radial_period,
            "radial_frequency": orbit.radial_frequency,
            "azimuthal_frequency": orbit.azimuthal_frequency,
        }
    report["shortest_periods"] = advice.shortest_periods(galaxy)
    report["advised_step"] = advice.advised_step(galaxy)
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


def _show(job: Job, report: dict[str, Any]) -> None:
    galaxy, units = job.galaxy, job.galaxy.units

    def duration(value: float) -> str:
        return f"{value:.4g}" + (f" ({value * units.time_myr:.4g} Myr)" if units else "")

    job.say(f"{job.name} is valid.")
    if units:
        job.say(
            f"Units: {units.length_kpc:g} kpc, {units.mass_msun:.3g} solar masses, "
            f"{units.velocity_kms:.1f} km/s, {units.time_myr:.2f} Myr"
        )
    rows = []
    for name, part in report["components"].items():
        links = [
            link.source + f":{link.part}" * (link.part != "full") for link in galaxy.couplings[name]
        ]
        rigid = galaxy.components[name].rigid
        count = "rigid" if rigid else f"{part['particles']:,}" if part["particles"] else "-"
        numbers = [part.get("mass"), part.get("half_mass_radius")]
        rows.append([name, count, *map(_number, numbers), "" if rigid else ", ".join(links)])
    _print_table(["component", "particles", "mass", "half-mass radius", "feels"], rows)

    if curve := report.get("rotation_curve"):
        columns = {"R": curve["radius"], "V": curve["speed"], "period": curve["period"]}
        if units:
            columns |= {
                "kpc": curve["radius"] * units.length_kpc,
                "km/s": curve["speed"] * units.velocity_kms,
            }
        _print_columns("Rotation curve", columns)
    for name, part in report["components"].items():
        if disk := part.get("disk"):
            labels = {
                "radius": "R",
                "surface_density": "Σ",
                "sigma_r": "σ_R",
                "toomre_q": "Toomre Q",
                "rms_height": "rms height",
            }
            _print_columns(
                f"{name}: Q ≥ {disk['least_q']:.2f}; the DF fits Σ to {disk['fit_error']:.2%}",
                {label: disk[key] for key, label in labels.items() if key in disk},
            )

    if noise := report.get("noise"):
        _show_noise(noise, units.length_kpc * 1000 if units else None)

    job.say()
    if satellite := report.get("satellite"):
        job.say(f"Satellite: radial period {duration(satellite['radial_period'])}")
    for name, period in report["shortest_periods"].items():
        job.say(f"Shortest period in {name}: {duration(period)}")
    if report["advised_step"]:
        chosen = f"; the run has {job.run.time.step:g}" if job.run.time else ""
        job.say(f"Advised step: {report['advised_step']:.2g} or less{chosen}")
    job.say(f"Memory: about {report['memory_bytes'] / 1e9:.2g} GB on one rank")
    if obstacle := report.get("obstacle_to_run"):
        job.say(f"Before `halowake run`: {obstacle}")


def _show_noise(noise: dict[str, Any], parsecs: float | None) -> None:
    rows = []
    for row in noise["signals"]:
        size, level, needed = row["signal"], row["noise"], row["particles_needed"]
        rows.append(
            [
                row["quantity"],
                f"{size * parsecs:.3g} pc" if parsecs and "radius" in row else _number(size),
                row["component"],
                "quiet start" if level == 0 else _number(level and size / level),
                f"{float(f'{needed:.2g}'):,.0f}" if needed else "lumps hide it",
            ]
        )
    if rows:
        wanted = f"N for S/N = {noise['signal_to_noise']:g}"
        print("\nThe satellite's signal in one run, and the independent particles it needs", end="")
        _print_table(["quantity", "rms signal", "noise of", "S/N now", wanted], rows)
    for note in noise["notes"]:
        print(f"Noise: {note}")


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"


def _print_columns(title: str, columns: dict[str, Any]) -> None:
    rows = [[_number(value) for value in row] for row in zip(*columns.values(), strict=True)]
    every = len(rows) // _TABLE_ROWS
    print(f"\n{title}", end="")
    _print_table(list(columns), rows[every - 1 :: every])


def _print_table(headings: list[str], rows: list[list[str]]) -> None:
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*row)
    print()
    Console(markup=False, highlight=False).print(table)
