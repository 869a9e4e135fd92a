"""Sections 4.2 and 5 of the paper: how the warp depends on the orbit, the halo and the disk."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...support.numerics import Array
from ..views import Curves, Maps, Sheet
from .claims import Claim, above, below, near
from .study import KPC, PC, PEAK_RADIUS, SCALES, STANDARD, Case, Study
from .warp import PAPERS_PEAK, PARTS

TITLE = "Trends of the warp"

_POLAR, _PAPERS_POLAR_PEAK = 90.0, 473
_INCLINATIONS = np.array([0, 15, 30, 45, 60, 76, 90, 104, 120, 135, 150, 165, 180.0])
_MASSES = {f"halo mass {mass}": Case(halo_mass=mass) for mass in (10, 15, 20)}
_HUNTER, _SMALL_HUNTER = Case(soft_edge=False), Case(soft_edge=False, edge=3.0)
_DENSE, _DENSE_HUNTER = Case(w0=7.0), Case(w0=7.0, soft_edge=False)


def _against_inclination(study: Study, detilted: bool = False) -> Array:
    return np.array([study.largest(STANDARD.inclined(i), None, detilted) for i in _INCLINATIONS])


def claims(study: Study) -> Iterator[Claim]:
    """The topic's claims, each with our value."""
    largest, heights = study.largest, _against_inclination(study)
    polar = largest(STANDARD.inclined(_POLAR))
    yield near("4.2", "The height for a polar orbit", _PAPERS_POLAR_PEAK, polar, "pc")
    best = _INCLINATIONS[heights.argmax()]
    statement = "How far the orbit of the largest warp is from polar"
    yield below("4.2", statement, "0°", abs(best - _POLAR), 10, "°")
    statement = "The height for the LMC's inclination over the largest for any"
    yield above("4.2", statement, "nearly 1", largest() / heights.max(), 0.8)

    masses = np.array([largest(case) for case in _MASSES.values()])
    statement = "The height with a halo mass of 15 over 10, and of 20 over 15"
    yield below("5.2", statement, "smaller", masses[1:] / masses[:-1], 1)
    statement = "The height in a W₀ = 7 halo over the standard"
    yield below("Abstract", statement, "smaller", largest(_DENSE) / largest(), 1)
    inner = [largest(case, 7 * KPC) / largest(case) for case in (_DENSE, STANDARD)]
    statement = "The height at 7 kpc against that at 20 kpc, for W₀ = 7 over the standard"
    yield above("5.3", statement, "larger", inner[0] / inner[1], 1)

    yield below("5.1", "The height of N = 16 over 16X", "smaller", largest(_HUNTER) / largest(), 1)
    ratio = largest(_DENSE_HUNTER) / largest(_DENSE)
    yield below("5.1", "The same in a W₀ = 7 halo", "smaller", ratio, 1)
    statement = "The height of a 21 kpc N = 16 disk at 15 kpc, over the standard"
    yield below("5.1", statement, "much smaller", largest(_SMALL_HUNTER) / largest(), 0.5)


def views(study: Study) -> Iterator[tuple[str, Maps | Sheet]]:
    """What the topic's figures show, by their names."""
    yield "warp-inclination", _inclinations(study)
    yield "warp-halo-mass", _profiles(study, _MASSES)
    halos = {"W₀ = 3, 16X": STANDARD, "W₀ = 7, 16X": _DENSE, "W₀ = 7, N = 16": _DENSE_HUNTER}
    yield "warp-concentration", _profiles(study, halos)
    disks = {"16X": STANDARD, "N = 16": _HUNTER, "N = 16, 21 kpc": _SMALL_HUNTER}
    yield "warp-disk-model", _profiles(study, disks)


def _inclinations(study: Study) -> Sheet:
    across, label = "inclination [°]", SCALES.height.label
    lines = {k: (_INCLINATIONS, _against_inclination(study, flag)) for k, flag in PARTS.items()}
    stated = {"the paper": ([STANDARD.angles[0], _POLAR], [PAPERS_PEAK, _PAPERS_POLAR_PEAK])}
    rates = np.array([abs(study.warp(STANDARD.inclined(i)).precession()) for i in _INCLINATIONS])
    drift = {"precession": (_INCLINATIONS, rates * PEAK_RADIUS * study.orbit().radial_period / PC)}
    heights = Curves(across, label("largest height at 20 kpc"), lines, points=stated)
    return Sheet([heights, Curves(across, label("rise at 20 kpc, per radial period"), drift)])


def _profiles(study: Study, cases: Mapping[str, Case]) -> Sheet:
    panels, radii = [], {name: np.linspace(0, 0.85 * case.edge, 86) for name, case in cases.items()}
    for label, detilted in PARTS.items():
        lines = {k: (R / KPC, study.largest(cases[k], R, detilted)) for k, R in radii.items()}
        panels.append(
            Curves(SCALES.length.label("R"), SCALES.height.label(f"largest {label}"), lines)
        )
    return Sheet(panels)
