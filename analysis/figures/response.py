"""Figures of a linear response: wakes, resonances, forces, the warp and the disk's density."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..linear_response import LinearResult
from ..response_views import response_views
from ..scales import Scales
from .friction import friction_figure
from .sheets import draw
from .style import panels, save


def draw_response(result: LinearResult, summary: dict[str, Any], folder: Path) -> list[Path]:
    """`summary` comes from `summarize_response`."""
    scales, paths = Scales.of(result.galaxy.units), []
    for name, part in summary["components"].items():
        for kind, view in response_views(result, name, part, scales):
            paths.append(save(draw(view, scales), folder, f"{name}-{kind}"))
        if lines := {k: v["resonances"] for k, v in part["harmonics"].items() if "resonances" in v}:
            paths.append(save(_resonances(lines, name, scales), folder, f"{name}-resonances"))
    if summary.get("friction", {}).get("mean_torque"):
        paths.append(save(friction_figure(summary["friction"], scales), folder, "friction"))
    return paths


def _resonances(driven: dict[str, dict[str, Any]], name: str, scales: Scales) -> Figure:
    figure, axes = panels(1, len(driven), (6.4, 4))
    figure.suptitle(f"{name}: which orbits carry the response")
    for panel, (label, found) in zip(axes, driven.items(), strict=True):
        places = np.arange(len(found["share"]))
        panel.bar(places - 0.2, found["share"], 0.4, label="in phase with the whole")
        panel.bar(places + 0.2, found["out_of_phase"], 0.4, label="a quarter turn from it")
        panel.axhline(0, color="k", lw=0.6)
        panel.set_xticks(places, [f"{l1}, {l2}" for l1, l2 in found["resonance"]])
        panel.set(xlabel="resonance l₁, l₂ of the stars", ylabel="share of the response")
        frequency = scales.frequency.text(found["frequency"])
        line = f"the satellite's line {tuple(found['line'])}, ω = {frequency}"
        panel.set_title(f"{label} at {line}", fontsize="medium")
        panel.legend(frameon=False)
    return figure
