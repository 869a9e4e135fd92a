"""Section 4.3 of the paper: the disk's free bending modes."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from ...linear import bending_modes
from ...linear.bending.modes import BendingMode
from ..figures.style import LINES, panels
from .claims import Claim, above, near
from .study import KPC, SCALES, STANDARD, Case, Study

TITLE = "Bending modes"

_HALO_MASSES = (1, 3, 10, 20, 30)


@cache
def _modes(case: Case, functions: int) -> list[BendingMode]:
    """The smoothest comes first, which is the tipping mode."""
    return bending_modes(case.cold_disk(), 1, functions).modes


def claims(study: Study) -> Iterator[Claim]:
    count = len(_modes(STANDARD, study.functions))
    yield near("4.3", "The number of discrete m = 1 modes of the 16X disk", 1, count, factor=1)
    tipping = [_modes(Case(halo_mass=mass), study.functions)[0] for mass in (10, 30)]
    bends = [100 * np.linalg.norm(m.bending.without_rigid_part(m.coefficients)) for m in tipping]
    statement = "The bent part of the tipping mode, with halos of 10 and 30 disk masses"
    yield above("4.3", statement, "an integral sign", bends, 1, "%")


def figures(study: Study) -> Iterator[tuple[str, Figure]]:
    figure, axes = panels(1, 3, (4.6, 3.9))
    R, frequency = np.linspace(0, STANDARD.edge, 300), SCALES.frequency
    for mode, line in zip(_modes(Case(soft_edge=False), study.functions), LINES[:5], strict=False):
        height = mode.shape(R).real
        label = f"ω = {frequency.text(mode.frequency.real)}"
        axes[0].plot(R / KPC, height / height[-1], label=label, **line)
    axes[0].set(title="N = 16: the smoothest modes", ylabel="height, of that at the edge")

    R = R[R <= STANDARD.disk.radius_enclosing(0.99)]
    titles = {1: "16X: the tipping mode", np.inf: "the same, without the halo's vertical pull"}
    for panel, (flattening, title) in zip(axes[1:], titles.items(), strict=True):
        for mass, line in zip(_HALO_MASSES, LINES, strict=False):
            tipping = _modes(Case(halo_mass=mass, flattening=flattening), study.functions)[0]
            panel.plot(R / KPC, abs(tipping.shape(R)), label=f"halo mass {mass}", **line)
        panel.set(title=title, ylabel="height, of its rms")
    axes[1].sharey(axes[2])
    for panel in axes:
        panel.set_xlabel(SCALES.length.label("R"))
        panel.legend(frameon=False, fontsize="small")
    yield "bending-modes", figure
