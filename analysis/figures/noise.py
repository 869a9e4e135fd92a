"""The figures of a noise study, drawn from its summary. Points are measured, lines predicted."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from ...models.units import Units
from ...support.numerics import Array
from ..replicas import Estimate
from ..scales import Scales
from .noise_warp import band, draw_entrainment, draw_patterns, draw_warp, titled
from .style import COLORS, panels, save

Tree = dict[str, Any]
_MOST_HARMONICS = 5


def draw_study(summary: Tree, units: Units | None, folder: Path) -> list[Path]:
    """All figures of a study."""
    return [save(figure, folder, name) for name, figure in _figures(summary, Scales.of(units))]


def _figures(summary: Tree, scales: Scales) -> Iterator[tuple[str, Figure]]:
    cases = {case["label"]: case for case in summary["cases"]}
    # Of cases that differ only in N, the largest stands for all in the detailed figures.
    lesser = set()
    for name in dict.fromkeys(scaling["component"] for scaling in summary["scalings"]):
        scalings = [scaling for scaling in summary["scalings"] if scaling["component"] == name]
        for scaling in scalings:
            ranked = sorted(
                scaling["cases"], key=lambda k: cases[k]["components"][name]["particles"]
            )
            lesser |= set(ranked[:-1])
        yield f"{name}-scaling", _scaling(name, scalings, cases)
    own = [case for case in cases.values() if not case["control"]]
    for number, case in enumerate(own, start=1):
        prefix, drawn = f"case{number}-" * (len(own) > 1), dict[str, Figure]()
        for name, part in case["components"].items():
            if "harmonics" in part and case["label"] not in lesser:
                drawn[f"{name}-power"] = _power(case, part, scales)
                drawn[f"{name}-spectra"] = _spectra(part["harmonics"], scales)
            if part.get("warp", {}).keys() & {"simulated", "thin"}:
                alone = cases.get(case["controls"].get("noise"), case)["components"][name]["warp"]
                drawn[f"{name}-warp"] = draw_warp(case["times"], part["warp"], alone, scales)
            if "patterns" in part:
                drawn[f"{name}-patterns"] = draw_patterns(part["patterns"], scales)
        if case.get("entrainment"):
            drawn["entrainment"] = draw_entrainment(case, scales)
        for name, figure in drawn.items():
            yield prefix + name, titled(figure, f"{name.replace('-', ' ')}: {case['label']}")


def _points(panel: Axes, x: Array, found: Estimate, color: str, label: str | None = None) -> None:
    panel.errorbar(x, found["value"], found["error"], fmt="o", ms=3.5, color=color, label=label)


def _colored(harmonics: Tree) -> Iterator[tuple[str, Tree, str]]:
    for index, (label, entry) in enumerate(harmonics.items()):
        yield label, entry, COLORS[index % len(COLORS)]


def _scaling(name: str, scalings: list[Tree], cases: Tree) -> Figure:
    columns = min(len(scalings), 3)
    figure, axes = panels(-(-len(scalings) // columns), columns)
    for panel in axes[len(scalings) :]:
        panel.remove()
    for panel, scaling in zip(axes, scalings, strict=False):
        parts = [cases[label]["components"][name] for label in scaling["cases"]]
        parts.sort(key=lambda part: part["particles"])
        counts = np.array([part["particles"] for part in parts])
        for label, _, color in _colored(parts[0]["harmonics"]):
            if slope := scaling["slopes"].get(label):
                entries = [part["harmonics"][label] for part in parts]
                power = {key: [entry["power"][key] for entry in entries] for key in slope}
                text = f"{label}: slope {slope['value']:.3f} ± {slope['error']:.3f}"
                _points(panel, counts, power, color, text)
                if all("predicted" in entry for entry in entries):
                    line = [e["predicted"]["amplification"] * e["poisson_power"] for e in entries]
                    panel.plot(counts, line, color=color, lw=1)
        panel.set(xscale="log", yscale="log", xlabel=f"particles in {name}", ylabel="noise power")
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.set_xticks(counts, [f"{count:,}" for count in counts])
        panel.set_title(scaling["title"], fontsize="medium", parse_math=False)
        if scaling["slopes"]:
            panel.legend(fontsize="x-small")
    return figure


def _power(case: Tree, part: Tree, scales: Scales) -> Figure:
    figure, (by_n, by_m, by_time, wander) = panels(2, 2)
    times = case["times"] * scales.time.factor
    for label, entry, color in _colored(part["harmonics"]):
        functions = np.arange(len(entry["by_n"]["value"]))
        _points(by_n, functions, entry["by_n"], color, label)
        _points(by_m, entry["m"], entry["by_m"], color)
        band(by_time, times, entry["by_time"], 1, color)
        if predicted := entry.get("predicted"):
            by_n.plot(functions, predicted["by_n"], color=color, lw=1)
            by_time.plot(times, predicted["by_time"], color=color, lw=1.2)
    for panel, across in ((by_n, "radial function n"), (by_m, "m"), (by_time, None)):
        panel.axhline(1, color="gray", ls=":")
        panel.set(xlabel=across or scales.time.label("time"), ylabel="power / Poisson level")
        panel.xaxis.set_major_locator(
            MaxNLocator("auto", integer=bool(across), steps=[1, 2, 5, 10])
        )
    by_time.axvline(case["settled"] * scales.time.factor, color="gray", ls=":")
    by_n.legend(fontsize="small", title="lines: predicted" if predicted else None)
    for kind, found, color in _colored(part["centers"]):
        band(wander, times, found["by_time"], scales.height.factor, color, f"center of {kind}")
        if "predicted" in found:
            wander.plot(times, found["predicted"]["by_time"] * scales.height.factor, color=color)
    wander.set(xlabel=scales.time.label("time"), ylabel=scales.height.label("rms offset"))
    wander.set_ylim(bottom=0)
    wander.legend(fontsize="small")
    return figure


def _spectra(harmonics: Tree, scales: Scales) -> Figure:
    shown = dict(list(harmonics.items())[:_MOST_HARMONICS])
    figure, axes = panels(2, len(shown), (3.2, 3.2))
    rate = f"ω [1/{scales.time.unit}]" if scales.time.unit else "ω"
    for (label, entry, color), above, below in zip(
        _colored(shown), axes, axes[len(shown) :], strict=False
    ):
        edges, lags = entry["band_edges"] / scales.time.factor, entry["lags"] * scales.time.factor
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        density = {key: values / widths for key, values in entry["spectrum"].items()}
        _points(above, middles, density, color, "measured")
        band(below, lags, entry["autocorrelation"], 1, color)
        for key, style, text in (
            ("predicted", "-", "predicted"),
            ("bare", "--", "no self-gravity"),
        ):
            if key in entry:
                above.plot(middles, entry[key]["spectrum"] / widths, "k" + style, lw=1, label=text)
                below.plot(lags, entry[key]["autocorrelation"], "k" + style, lw=1)
        above.set(xscale="log", xlabel=rate, title=f"{label}, first function")
        if (peak := np.nan_to_num(density["value"]).max()) > 0:
            above.set(yscale="log", ylim=(1e-5 * peak, 3 * peak))
        below.axhline(0, color="gray", ls=":")
        below.set_xlabel(scales.time.label("lag"))
    axes[0].set_ylabel("power per unit ω / Poisson level")
    axes[len(shown)].set_ylabel("autocorrelation")
    axes[0].legend(fontsize="small")
    return figure
