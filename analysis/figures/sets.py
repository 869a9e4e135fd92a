"""The sets of figures that the commands draw."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...basis.base import Frame
from ...formats.gadget import Snapshot
from ...ics.galaxy import Galaxy
from ...models.units import Units
from ..budget import unexplained_energy
from ..disk_images import disk_images
from ..results import SimulationResults
from ..scales import Scale, Scales
from ..wake import has_wake, last_and_mean
from .disk import disk_views, warp_history
from .sheets import draw
from .style import LINES, legend_above, panels, save


def draw_simulation(results: SimulationResults) -> list[Path]:
    """The figures of `halowake run`."""
    scales, folder, last = Scales.of(results.units), results.folder, results.snapshots[-1]
    paths = []
    for name, warp in results.warps.items():
        rotations = results.stored.records.get(f"components/{name}/rotation", [None])
        frame = Frame(results.centers(name)[-1], rotations[-1])
        images = disk_images(last, name, frame, 1.1 * warp.radii[-1])
        paths.append(save(disk_views(images, name, scales), folder, f"{name}-views"))
        paths.append(save(warp_history(warp, name, scales), folder, f"{name}-warp"))
    for name in results.series:
        if has_wake(results, name):
            maps = last_and_mean(results, name, scales)
            paths.append(save(draw(maps, scales), folder, f"{name}-wake"))
    if results.series:
        paths.append(save(_power(results, scales), folder, "power"))
    return [*paths, save(_conservation(results, scales), folder, "diagnostics")]


def _power(results: SimulationResults, scales: Scales) -> Figure:
    figure, axes = panels(1, len(results.series), (5.6, 3.9))
    for panel, (name, series) in zip(axes, results.series.items(), strict=True):
        power, symbol = series.power(), series.basis.order_name
        relative = power / (power[0, 0] or 1.0)
        orders = np.flatnonzero(power.any(axis=0))
        # The monopole is level at 1, and would squeeze the others into a corner.
        for order in orders[orders > 0] if orders.any() else orders:
            style = ("-", "--", ":", "-.")[(order - 1) // 7 % 4]
            time = series.times * scales.time.factor
            panel.semilogy(time, relative[:, order], style, lw=1, label=f"{symbol} = {order}")
        panel.set(title=name, xlabel=scales.time.label("t"), ylabel=f"power / initial {symbol} = 0")
        if power.any():
            panel.legend(
                fontsize="small", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5)
            )
    return figure


def _conservation(results: SimulationResults, scales: Scales) -> Figure:
    figure, axes = panels(1, 3)
    table = results.diagnostics
    time, energy = table["time"] * scales.time.factor, table["energy"]
    axes[0].plot(
        time, (energy - energy[0]) / (abs(energy[0]) or 1.0), label="its change", **LINES[0]
    )
    if np.any(table.get("work", 0)):
        axes[0].plot(
            time, unexplained_energy(table), label="less the work from outside", **LINES[1]
        )
    axes[0].set_ylabel("energy, ΔE / |E|")
    mass, speed = scales.mass, scales.speed
    momentum = Scale(mass.factor * speed.factor, f"{mass.unit} {speed.unit}".strip())
    for axis, line in zip("xyz", LINES, strict=False):
        left = table[f"momentum_{axis}"] - table.get(f"impulse_{axis}", 0)
        axes[1].plot(time, left * momentum.factor, label=axis, **line)
    axes[1].set_ylabel(momentum.label("momentum" + " less impulse" * ("impulse_x" in table)))
    for name in results.snapshots[-1].counts:
        axes[2].plot(time, table[f"{name}.virial_ratio"], label=f" {name}")
    axes[2].set_ylabel("virial ratio, 2K / |Σ m x·a|")
    for panel in axes:
        panel.set_xlabel(scales.time.label("t"))
        panel.ticklabel_format(axis="y", scilimits=(-2, 3), useOffset=False, useMathText=True)
    for panel in axes:
        legend_above(panel)
    return figure


def draw_initial_conditions(snapshot: Snapshot, galaxy: Galaxy, folder: Path) -> list[Path]:
    """The views of each disk."""
    scales = Scales.of(galaxy.units)
    return [
        save(
            disk_views(
                disk_images(snapshot, name, Frame(), galaxy.model(name).radius), name, scales
            ),
            folder,
            f"{name}-views",
        )
        for name in galaxy.live
        if galaxy.components[name].is_disk
    ]


def draw_equilibrium(report: dict[str, Any], units: Units | None, folder: Path) -> list[Path]:
    """`report` comes from `describe_equilibrium`."""
    scales, paths = Scales.of(units), []
    length, speed = scales.length, scales.speed
    if curve := report.get("rotation_curve"):
        figure, (panel,) = panels(1, 1, (6, 4))
        for name, values in [("all", curve["speed"]), *curve["shares"].items()]:
            panel.semilogx(curve["radius"] * length.factor, values * speed.factor, label=f" {name}")
        panel.set(xlabel=length.label("R"), ylabel=speed.label("circular speed"), ylim=(0, None))
        panel.legend(frameon=False)
        paths.append(save(figure, folder, "rotation-curve"))
    for name, part in report["components"].items():
        if disk := part.get("disk"):
            figure, axes = panels(1, 3)
            figure.suptitle(name)
            R, surface = disk["radius"] * length.factor, scales.surface_density
            axes[0].semilogy(R, disk["surface_density"] * surface.factor, label="model")
            axes[0].semilogy(R, disk["df_surface_density"] * surface.factor, "--", label="DF")
            axes[0].set(xlabel=length.label("R"), ylabel=surface.label("Σ"))
            axes[0].legend(frameon=False)
            axes[1].plot(R, disk["sigma_r"] * speed.factor)
            axes[1].set(xlabel=length.label("R"), ylabel=speed.label("$σ_R$"), ylim=(0, None))
            axes[2].plot(R, disk["toomre_q"])
            axes[2].set(
                xlabel=length.label("R"), ylabel="Toomre Q", ylim=(0, max(5, 2 * disk["least_q"]))
            )
            paths.append(save(figure, folder, f"{name}-profiles"))
    return paths
