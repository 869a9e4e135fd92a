"""The two engines laid over each other, with the residual beneath."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models.units import Units
from ...support.numerics import Array
from ..compare.comparison import Track
from ..compare.estimates import standard_error
from .style import COLORS, Scales, panels, save


def draw_comparison(
    tracks: Sequence[Track], omega: complex | None, units: Units | None, folder: Path
) -> list[Path]:
    """A figure for each track. With `omega` they hold a growing mode."""
    scales, paths = Scales.of(units), []
    for track in tracks:
        figure = overlay(track, scales) if omega is None else growth(track, omega.imag, scales)
        kind = "-growth" if omega is not None else "-response" if " = " in track.name else ""
        paths.append(save(figure, folder, track.name.replace(" = ", "").replace(" ", "-") + kind))
    return paths


def overlay(track: Track, scales: Scales) -> Figure:
    """Two curves against time, with their residuals. A signal on rings gets its profile too."""
    figure = Figure(figsize=(7.0 if track.radii is None else 11.0, 4.4), layout="constrained")
    widths = [1] if track.radii is None else [3, 2]
    axes = figure.subplots(2, len(widths), squeeze=False, height_ratios=[5, 2], width_ratios=widths)
    both, residual = axes[:, 0]
    label, names, samples, linear = _two_curves(track, scales)
    times = track.times * scales.time.factor
    for index, name in enumerate(names):
        _lay_over(
            (both, residual), times, samples[..., index], linear[:, index], COLORS[index], name
        )
    both.plot([], [], "o", ms=3, color="0.3", label="N-body")
    both.set(title=track.name, ylabel=label)
    both.margins(y=0.15)
    both.legend(fontsize="small", ncols=3, frameon=False, loc="upper left", borderpad=0)
    residual.set(xlabel=scales.time.label("time"), ylabel="N-body − linear")
    if track.radii is not None:
        _profile((axes[0, 1], axes[1, 1]), track, scales)
    return figure


def _two_curves(track: Track, scales: Scales) -> tuple[str, list[str], Array, Array]:
    samples, linear = track.samples, track.expected
    if track.name.endswith(" tilt"):
        label, names, factor = "tilt [°]", ["rise toward x", "rise toward y"], np.degrees(1)
        samples, linear = samples[..., 0], linear[:, 0]
    elif track.radii is not None:
        label = scales.height.label(f"bend at R = {scales.length.text(track.radii[-1])}")
        names, factor = ["cos φ", "sin φ"], scales.height.factor
        samples, linear = samples[..., -1], linear[:, -1]
    else:
        # The combinations of coefficients in which the theory varies most.
        patterns = np.linalg.svd(linear, full_matrices=False)[2].conj().T
        label, factor = "coefficient", 1.0
        if not np.iscomplexobj(linear):
            names = ["first pattern", "second pattern"][: patterns.shape[1]]
            return label, names, samples @ patterns[:, :2], linear @ patterns[:, :2]
        names = ["in phase", "in quadrature"]
        samples, linear = samples @ patterns[:, 0], linear @ patterns[:, 0]
    samples, linear = (factor * np.stack([z.real, z.imag], axis=-1) for z in (samples, linear))
    return label, names, samples, linear


def _lay_over(
    axes: tuple[Axes, Axes], x: Array, samples: Array, linear: Array, color: str, name: str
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


def _profile(axes: tuple[Axes, Axes], track: Track, scales: Scales) -> None:
    """The rms over time of the part of each ring's signal that is in step with the theory."""
    assert track.radii is not None
    rms = np.sqrt((abs(track.expected) ** 2).mean(axis=0))
    in_step = (track.samples * track.expected.conj()).real.mean(axis=1) / rms
    R, height = track.radii * scales.length.factor, scales.height
    _lay_over(axes, R, in_step * height.factor, rms * height.factor, COLORS[2], "rms")
    axes[0].set(title="in step with the theory", ylabel=height.label("rms over time"))
    axes[1].set_xlabel(scales.length.label("R"))


def growth(track: Track, rate: float, scales: Scales) -> Figure:
    figure, (both, residual) = panels(1, 2)
    times = track.times * scales.time.factor
    sizes = np.linalg.norm(track.samples, axis=-1)
    line = np.exp(rate * (track.times - track.times[0]))
    levels = np.exp(np.log(sizes / line).mean(axis=1))
    for index, (size, level) in enumerate(zip(sizes, levels, strict=True)):
        both.semilogy(times, size, color=COLORS[0], lw=1, label=None if index else "N-body")
        residual.plot(times, size / (level * line), color=COLORS[0], lw=1)
    both.semilogy(times, np.median(levels) * line, "--", color=COLORS[1], label="linear")
    both.set(title=track.name, xlabel=scales.time.label("time"), ylabel="amplitude")
    both.legend()
    residual.axhline(1, ls="--", color=COLORS[1])
    residual.set(xlabel=scales.time.label("time"), ylabel="N-body / linear")
    return figure
