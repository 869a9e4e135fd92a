"""The two engines laid over each other, with the residual beneath."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models.units import Units
from ...support.numerics import Array
from ..compare.comparison import Track
from ..compare.judge import Findings
from ..compare.overview import Moment
from ..replicas import standard_error
from ..report.friction_lines import torque_scale
from ..scales import Scales
from ..views import AZIMUTHS, around
from .polar import draw_rings
from .style import COLORS, panels, save


def draw_comparison(
    findings: Findings, moments: tuple[Moment, Moment] | None, units: Units | None, folder: Path
) -> list[Path]:
    """A figure for each track that was judged, after an overview of a wake's and a warp's maps."""
    scales, paths, omega = Scales.of(units), [], findings.omega
    count = len(findings.shown[0].samples)
    note = f"N-body: the mean of {count} realizations" if count > 1 else "N-body: one realization"
    if findings.smoothing:
        note += f". Both engines are smoothed over {scales.time.text(findings.smoothing)}"

    def add(figure: Figure, name: str) -> None:
        if omega is None:
            figure.supxlabel(note, fontsize="small", color="0.3")
        paths.append(save(figure, folder, name))

    if moments:
        add(overview(*moments, scales), "overview")
    for track in findings.shown:
        figure = overlay(track, scales) if omega is None else growth(track, omega.imag, scales)
        name, kind, order = track.name
        end = "" if order is None else f"{order}-{'response' if omega is None else 'growth'}"
        add(figure, f"{name}-{kind}{end}")
        if kind == "bend":
            add(side_by_side(track, scales), f"{name}-warp")
    return paths


def overview(wake: Moment, warp: Moment, scales: Scales) -> Figure:
    """A row for each: both engines' maps on one scale, and a cut through the predicted crest."""
    figure = Figure(figsize=(12.0, 7.4), layout="constrained")
    parts: Any = figure.subfigures(2, hspace=0.04)
    length, when = scales.length, scales.time.text(wake.time)
    rows = [
        (wake, f"The wake in '{wake.name}', in the satellite's plane", "δρ / ρ [%]", 100.0),
        (warp, f"The warp of '{warp.name}'", scales.height.label("bend"), scales.height.factor),
    ]
    for part, (moment, title, label, factor) in zip(parts, rows, strict=True):
        part.suptitle(f"{title}, at t = {when}: {moment.signal_to_noise:.0f} times the noise")
        *pair, cut = part.subplots(1, 3)
        maps = factor * np.array([moment.samples.mean(axis=0), moment.linear])
        draw_rings(pair, moment.radii, maps, "", length, abs(maps).max())
        R, crest = moment.radii * length.factor, moment.crest
        for panel, engine in zip(pair, ("N-body", "linear theory"), strict=True):
            end = R[-1] * np.exp(1j * AZIMUTHS[crest])
            panel.plot([0, end.real], [0, end.imag], "k:", lw=1)
            panel.set(title=engine, xlabel=length.label("x"))
        few = slice(None, None, max(len(R) // 15, 1))
        error = factor * standard_error(moment.samples)[few, crest]
        cut.axhline(0, color="0.6", lw=0.6)
        cut.errorbar(R[few], maps[0, few, crest], error, fmt="o", color=COLORS[1], label="N-body")
        cut.plot(R, maps[1, :, crest], color=COLORS[0], label="linear theory")
        cut.set(xlabel=length.label("radius, along the dotted line"), ylabel=label)
        cut.legend(frameon=False)
    return figure


def overlay(track: Track, scales: Scales) -> Figure:
    """Two curves against time, with their residuals. A signal on rings gets its profile too."""
    figure = Figure(figsize=(7.0 if track.radii is None else 11.0, 4.4), layout="constrained")
    widths = [1] if track.radii is None else [3, 2]
    axes = figure.subplots(2, len(widths), squeeze=False, height_ratios=[5, 2], width_ratios=widths)
    both, residual = axes[:, 0]
    (label, names, factor), shown = _words(track, scales), track.leading()
    times = track.times * scales.time.factor
    for name, color, *curves in zip(names, COLORS, shown.samples.T, shown.expected.T, strict=False):
        _lay_over((both, residual), times, factor * curves[0].T, factor * curves[1], color, name)
    both.plot([], [], "o", ms=3, color="0.3", label="N-body")
    both.set(title=str(track.name), ylabel=label)
    both.margins(y=0.15)
    both.legend(fontsize="small", ncols=3, frameon=False, loc="upper left", borderpad=0)
    residual.set(xlabel=scales.time.label("time"), ylabel="N-body − linear")
    if track.radii is not None:
        R, profiles = track.radii * scales.length.factor, track.profile()
        _lay_over(axes[:, 1], R, factor * profiles[0], factor * profiles[1], COLORS[2], "rms")
        axes[0, 1].set(title="in step with the theory", ylabel=scales.height.label("rms over time"))
        axes[1, 1].set_xlabel(scales.length.label("R"))
    return figure


def _words(track: Track, scales: Scales) -> tuple[str, tuple[str, str], float]:
    """The axis's label, the names of the two curves, and their factor."""
    if track.name.kind == "tilt":
        return "tilt [°]", ("rise toward x", "rise toward y"), np.degrees(1)
    if track.name.kind == "torque":
        torque = torque_scale(scales)
        return torque.label("torque on the satellite"), ("torque", ""), torque.factor
    if track.radii is not None:
        label = scales.height.label(f"bend at R = {scales.length.text(track.radii[-1])}")
        return label, ("cos φ", "sin φ"), scales.height.factor
    if track.name.kind == "m":
        return "coefficient", ("in phase", "in quadrature"), 1.0
    return "coefficient", ("first pattern", "second pattern"), 1.0


def _lay_over(
    axes: Iterable[Axes], x: Array, samples: Array, linear: Array, color: str, name: str
) -> None:
    """Points for the simulation and a line for the theory; the band is ±1σ."""
    both, residual = axes
    mean, error = samples.mean(axis=0), standard_error(samples)
    few = slice(None, None, max(len(x) // 70, 1))
    both.plot(x, linear, color=color, lw=1.2, label=f"{name}, linear")
    both.errorbar(x[few], mean[few], error[few], fmt="o", ms=3, color=color)
    both.tick_params(labelbottom=False)
    residual.sharex(both)
    residual.axhline(0, color="0.6", lw=0.6)
    residual.plot(x, mean - linear, color=color, lw=1)
    residual.fill_between(x, mean - linear - error, mean - linear + error, color=color, alpha=0.25)


def side_by_side(bend: Track, scales: Scales) -> Figure:
    """Maps of both engines' bends at three moments, and the bend by radius at each of them."""
    assert bend.radii is not None
    figure = Figure(figsize=(10.5, 8.6), layout="constrained")
    axes = figure.subplots(3, 3, height_ratios=[10, 10, 7], sharex="row", sharey="row")
    moments, length, height = bend.strongest_moments(3), scales.length, scales.height
    maps = (
        around({1: np.array([bend.mean[moments], bend.expected[moments]]).conj()}) * height.factor
    )
    for row, values, engine in zip(axes, maps, ("N-body", "linear theory"), strict=False):
        draw_rings(
            row, bend.radii, values, height.label(f"bend, {engine}"), length, abs(maps).max()
        )
    for column, record in zip(axes.T, moments, strict=True):
        crest, samples, linear = bend.cut(record)
        R, line = bend.radii * length.factor, crest * bend.radii[-1] * length.factor
        for panel in column[:2]:
            panel.plot([0, line.real], [0, line.imag], "k:", lw=1)
        column[0].set_title(f"t = {scales.time.text(bend.times[record])}")
        column[1].set_xlabel(length.label("x"))
        mean, error = samples.mean(axis=0) * height.factor, standard_error(samples) * height.factor
        column[2].axhline(0, color="0.6", lw=0.6)
        column[2].errorbar(R, mean, error, fmt="o", ms=4, color=COLORS[1], label="N-body")
        column[2].plot(R, linear * height.factor, color=COLORS[0], label="linear theory")
        column[2].set_xlabel(length.label("R, along the dotted line"))
    axes[2, 0].set_ylabel(height.label("bend"))
    axes[2, 0].legend(frameon=False)
    figure.suptitle(f"{bend.name.component}: the m = 1 height above the best plane")
    return figure


def growth(track: Track, rate: float, scales: Scales) -> Figure:
    """Each realization's amplitude, beside the growth that the theory gives."""
    figure, (both, residual) = panels(1, 2)
    times, (sizes, fits) = track.times * scales.time.factor, track.growth(rate)
    both.semilogy(times, sizes.T, color=COLORS[0], lw=1)[0].set_label("N-body")
    both.semilogy(times, np.median(fits, axis=0), "--", color=COLORS[1], label="linear")
    residual.plot(times, (sizes / fits).T, color=COLORS[0], lw=1)
    both.set(title=str(track.name), xlabel=scales.time.label("time"), ylabel="amplitude")
    both.legend()
    residual.axhline(1, ls="--", color=COLORS[1])
    residual.set(xlabel=scales.time.label("time"), ylabel="N-body / linear")
    return figure
