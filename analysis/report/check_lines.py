"""What `halowake check` found, as text."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

_TABLE_ROWS = 8
_DISK_COLUMNS = {
    "radius": "R",
    "surface_density": "Σ",
    "steady_surface_density": "Σ drawn",
    "sigma_r": "σ_R",
    "toomre_q": "Toomre Q",
    "rms_height": "rms height",
    "steady_rms_height": "height drawn",
    "sigma_z": "σ_z",
}

Summary = dict[str, Any]


def lines(summary: Summary) -> Iterator[str]:
    units = summary["units"]

    def duration(value: float) -> str:
        return f"{value:.4g}" + (f" ({value * units['time_myr']:.4g} Myr)" if units else "")

    name = summary.get("name", "halowake")  # which is that of a run without a file
    yield f"{'The run' if name == 'halowake' else name} is valid."
    if units:
        yield (
            f"Units: {units['length_kpc']:g} kpc, {units['mass_msun']:.3g} solar masses, "
            f"{units['velocity_kms']:.1f} km/s, {units['time_myr']:.2f} Myr"
        )
    yield ""
    yield from _equilibrium(summary)
    if noise := summary.get("noise"):
        yield from _noise(noise, units["length_kpc"] * 1000 if units else None)
    yield ""
    for name, part in summary["components"].items():
        if "axis_ratios" in part:
            ratios = ", ".join(f"{ratio:.2f}" for ratio in part["axis_ratios"])
            yield f"Axis ratios of {name}, at 10, 50 and 90% of its mass: {ratios}"
        if "spin_parameter" in part:
            yield f"Spin parameter λ of {name}: {part['spin_parameter']:.3f}"
    for name, found in summary.get("instabilities", {}).items():
        kinds = ", ".join(item["kind"] + " (marginal)" * item["marginal"] for item in found)
        yield f"Instabilities foreseen in {name}: {kinds or 'none'}"
    if satellite := summary.get("satellite"):
        yield f"Satellite: radial period {duration(satellite['radial_period'])}"
    for name, period in summary["shortest_periods"].items():
        yield f"Shortest period in {name}: {duration(period)}"
    if summary["advised_step"]:
        chosen = f"; the run has {summary['step']:g}" if summary.get("step") else ""
        yield f"Advised step: {summary['advised_step']:.2g} or less{chosen}"
    for host, lmax in summary.get("advised_lmax", {}).items():
        yield f"Advised lmax for {host}, to resolve its satellite's wake: {lmax} or more"
    yield f"Memory: about {summary['memory_bytes'] / 1e9:.2g} GB on one rank"
    if obstacle := summary.get("obstacle_to_run"):
        yield f"Before `halowake run`: {obstacle}"


def _equilibrium(summary: Summary) -> Iterator[str]:
    rows = []
    for name, part in summary["components"].items():
        count = part.get("particles", "rigid")
        numbers = [part.get("mass"), part.get("half_mass_radius")]
        shown = f"{count:,}" if isinstance(count, int) else count or "-"
        rows.append([name, shown, *map(_number, numbers), ", ".join(part.get("feels", []))])
    yield from _table(["component", "particles", "mass", "half-mass radius", "feels"], rows)

    if curve := summary.get("rotation_curve"):
        columns = {"R": curve["radius"], "V": curve["speed"], "period": curve["period"]}
        if units := summary["units"]:
            columns["kpc"] = np.multiply(curve["radius"], units["length_kpc"])
            columns["km/s"] = np.multiply(curve["speed"], units["velocity_kms"])
        yield from _columns("Rotation curve", columns)
    for name, part in summary["components"].items():
        if disk := part.get("disk"):
            yield from _columns(
                f"{name}: Q ≥ {disk['least_q']:.2f}; the DF fits Σ to {disk['fit_error']:.2%}",
                {label: disk[key] for key, label in _DISK_COLUMNS.items() if key in disk},
            )


def _noise(noise: Summary, parsecs: float | None) -> Iterator[str]:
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
        yield "\nThe satellite's signal in one run, and the independent particles it needs"
        yield from _table(["quantity", "rms signal", "noise of", "S/N now", wanted], rows)
    yield from (f"Noise: {note}" for note in noise["notes"])


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"


def _columns(title: str, columns: dict[str, Any]) -> Iterator[str]:
    rows = [[_number(value) for value in row] for row in zip(*columns.values(), strict=True)]
    every = len(rows) // _TABLE_ROWS
    yield f"\n{title}"
    yield from _table(list(columns), rows[every - 1 :: every])


def _table(headings: list[str], rows: list[list[str]]) -> list[str]:
    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*row)
    text = io.StringIO()
    plain: dict[str, Any] = {"markup": False, "force_terminal": False, "force_jupyter": False}
    Console(file=text, width=100, **plain).print(table)
    return [line.rstrip() for line in text.getvalue().splitlines()]
