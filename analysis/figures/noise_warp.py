"""The figures of a noise study that concern a disk or a satellite."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support.numerics import Array
from ..replicas import Estimate
from ..scales import Scales
from .style import COLORS, panels

Tree = dict[str, Any]
_RUNS = ("together", "noise alone", "satellite alone")


def titled(figure: Figure, title: str) -> Figure:
    """The figure under a title, which may hold a user's text."""
    figure.suptitle(title, parse_math=False, wrap=True)
    return figure


def band(
    panel: Axes, x: Array, found: Estimate, factor: float, color: str, label: str | None = None
) -> None:
    """One standard error either side of a measured curve."""
    low, high = (factor * (found["value"] + sign * found["error"]) for sign in (-1, 1))
    panel.fill_between(x, low, high, color=color, alpha=0.35, lw=0.5, label=label)


def draw_warp(times: Array, warp: Tree, alone: Tree, scales: Scales) -> Figure:
    """`alone` is the same disk without the satellite, or else `warp` itself."""
    figure, (tilt, bend, compass, last) = panels(2, 2, (4.8, 4.0))
    times, factor = times * scales.time.factor, scales.height.factor
    models = [model for model in ("simulated", "thin") if model in warp and model in alone]
    paired, where = warp.get("paired", {}), f"at R = {scales.length.text(warp['radius'])}"
    for part, panel in (("tilt", tilt), ("bend", bend)):
        for model, color in zip(models, COLORS, strict=False):
            found = alone[model][part]["noise_by_time"]
            band(panel, times, found, factor, color, f"noise, {model}")
            if model in paired:
                size = paired[model][part]["satellite_by_time"] * factor
                panel.plot(times, size, color=color, label=f"satellite, {model}")
        for source, style in (("noise", "k-"), ("satellite", "k--")):
            if (
                line := warp.get("predicted", {}).get(part, {}).get(f"{source}_by_time")
            ) is not None:
                panel.plot(times, line * factor, style, lw=1, label=f"{source}, predicted")
        panel.set(xlabel=scales.time.label("time"), ylabel=scales.height.label(f"{part} {where}"))
        panel.set_ylim(bottom=0)
    if "shot_noise" in warp:
        bend.axhline(warp["shot_noise"] * factor, color="gray", ls=":", label="disk's shot noise")
    bend.legend(fontsize="x-small", ncols=2)
    tilt.legend(fontsize="x-small")
    for model in models[:1]:
        _compass(compass, model, "tilt", warp, alone, scales)
    if "thickness_by_time" in warp:
        band(last, times, warp["thickness_by_time"], factor, COLORS[0])
        last.set(xlabel=scales.time.label("time"), ylabel=scales.height.label("rms thickness"))
    elif models:
        _compass(last, models[0], "bend", warp, alone, scales)
    return figure


def _compass(panel: Axes, model: str, part: str, warp: Tree, alone: Tree, scales: Scales) -> None:
    """A point for each seed, in the direction in which its disk is highest."""
    groups = {"members": warp[model]}
    if model in warp.get("paired", {}):
        groups = {
            "noise alone": alone[model],
            "with the satellite": warp[model],
            "difference": warp["paired"][model],
        }
    for (label, found), marker in zip(groups.items(), "os*", strict=False):
        turn = found[part]["orientation"]
        points = (
            scales.height.factor * turn["amplitudes"] * np.exp(1j * np.radians(turn["azimuths"]))
        )
        text = f"{label}: alignment {turn['alignment']:.2f}"
        panel.plot(points.real, points.imag, marker, ms=5, alpha=0.8, label=text)
    panel.axhline(0, color="gray", lw=0.5)
    panel.axvline(0, color="gray", lw=0.5)
    panel.set_aspect("equal", "datalim")
    panel.set(xlabel=scales.height.label("toward x"), ylabel=scales.height.label("toward y"))
    panel.set_title(f"last {part} of each seed, {model}", fontsize="medium")
    panel.legend(fontsize="x-small")


def draw_patterns(found: Tree, scales: Scales) -> Figure:
    """One member's singular spectrum, and its coherent part."""
    figure, (powers, series) = panels(1, 2, (5.2, 3.6))
    powers.semilogy(found["powers"], "o", ms=4, label="first member")
    powers.axhline(found["noise_ceiling"], color="gray", ls="--", label="strongest in the noise")
    powers.set(xlabel="MSSA pattern", ylabel="power in l = 2")
    for label, values in found["strongest_channel"].items():
        series.plot(found["times"] * scales.time.factor, values, lw=1.2, label=label)
    series.set(xlabel=scales.time.label("time"), ylabel="strongest coefficient")
    for panel in (powers, series):
        panel.legend(fontsize="small")
    return figure


def draw_entrainment(case: Tree, scales: Scales) -> Figure:
    """Satellite and noise together, beside each alone."""
    responses = case["entrainment"]
    figure, axes = panels(2, len(responses), (4.2, 3.2))
    for (name, found), above, below in zip(
        responses.items(), axes, axes[len(responses) :], strict=False
    ):
        curves = found["rms_by_time"]
        times = case["times"][-len(curves["together"]) :] * scales.time.factor
        factor = scales.height.factor if found["is_height"] else 1
        for label, values in curves.items():
            above.plot(times, values * factor, "-" if label in _RUNS else "--", label=label)
        label = scales.height.label("rms height") if found["is_height"] else "rms coefficient"
        above.set(title=name, xlabel=scales.time.label("time"), ylabel=label, ylim=(0, None))
        keys = ("gain", "noise_ratio", "power_ratio")
        values, errors = ([found[key][column] for key in keys] for column in ("value", "error"))
        below.errorbar([key.replace("_", " ") for key in keys], values, errors, fmt="o")
        below.axhline(1, color="gray", ls=":")
        below.set(xlim=(-0.5, 2.5), ylabel="together / each alone")
    axes[0].legend(fontsize="x-small")
    return figure
