"""The figure of the wake's torque on the satellite."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..report.friction_lines import torque_scale
from ..scales import Scales
from .style import legend_above, panels


def friction_figure(friction: dict[str, Any], scales: Scales) -> Figure:
    """The torque against time, and then its resonances or the sinking satellite's distance."""
    resonances, sinking = friction.get("resonances"), friction.get("sinking")
    figure, axes = panels(1, 2 if resonances or sinking else 1, (5.4, 3.8))
    scale, time = torque_scale(scales), scales.time
    torque = np.asarray(friction["torque"]) @ friction["axis"]
    axes[0].plot(np.asarray(friction["time"]) * time.factor, torque * scale.factor)
    axes[0].axhline(friction["mean_torque"] * scale.factor, color="k", ls="--", label="mean")
    axes[0].axhline(0, color="k", lw=0.6)
    axes[0].set(xlabel=time.label("time"), ylabel=scale.label("torque on the satellite"))
    legend_above(axes[0])
    if resonances:
        labels = [f"{p['component']} {p['harmonic']}, {tuple(p['resonance'])}" for p in resonances]
        axes[1].barh(labels, [part["torque"] / friction["mean_torque"] for part in resonances])
        axes[1].invert_yaxis()
        axes[1].set(xlabel="share of the mean torque", ylabel="resonance (l₁, l₂) of the stars")
    elif sinking:
        distance = np.asarray(sinking["distance"]) * scales.length.factor
        axes[1].plot(np.asarray(sinking["time"]) * time.factor, distance)
        axes[1].set(
            xlabel=time.label("time"), ylabel=scales.length.label("distance"), ylim=(0, None)
        )
    return figure
