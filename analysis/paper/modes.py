"""Section 4.3 of the paper: the disk's free bending modes."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...linear import bending_modes
from ...linear.bending.modes import BendingMode
from ..views import Curves, Maps, Sheet
from .claims import Claim, above, near
from .study import KPC, SCALES, STANDARD, Case, Study

TITLE = "Bending modes"

_HALO_MASSES = (1, 3, 10, 20, 30)


@cache
def _modes(case: Case, functions: int) -> list[BendingMode]:
    """The smoothest comes first, which is the tipping mode."""
    return bending_modes(case.cold_disk(), 1, functions).modes


def claims(study: Study) -> Iterator[Claim]:
    """The topic's claims, each with our value."""
    count = len(_modes(STANDARD, study.functions))
    yield near("4.3", "The number of discrete m = 1 modes of the 16X disk", 1, count, factor=1)
    tipping = [_modes(Case(halo_mass=mass), study.functions)[0] for mass in (10, 30)]
    bends = [100 * np.linalg.norm(m.bending.without_rigid_part(m.coefficients)) for m in tipping]
    statement = "The bent part of the tipping mode, with halos of 10 and 30 disk masses"
    yield above("4.3", statement, "an integral sign", bends, 1, "%")


def views(study: Study) -> Iterator[tuple[str, Maps | Sheet]]:
    """What the topic's figures show, by their names."""
    R, across, lines = np.linspace(0, STANDARD.edge, 300), SCALES.length.label("R"), {}
    for mode in _modes(Case(soft_edge=False), study.functions)[:5]:
        height = mode.shape(R).real
        lines[f"ω = {SCALES.frequency.text(mode.frequency.real)}"] = R / KPC, height / height[-1]
    title = "N = 16: the smoothest modes"
    panels = [Curves(across, "height, of that at the edge", lines, title, limits=(None, None))]

    R = R[R <= STANDARD.disk.radius_enclosing(0.99)]
    titles = {1: "16X: the tipping mode", np.inf: "the same, without the halo's vertical pull"}
    for flattening, title in titles.items():
        lines = {}
        for mass in _HALO_MASSES:
            tipping = _modes(Case(halo_mass=mass, flattening=flattening), study.functions)[0]
            lines[f"halo mass {mass}"] = R / KPC, abs(tipping.shape(R))
        panels.append(Curves(across, "height, of its rms", lines, title))
    yield "bending-modes", Sheet(panels)
