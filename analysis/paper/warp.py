"""Section 4.3 of the paper: the standard warp, and what could make it as large as the paper's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import argrelmax

from ...linear import Bending
from ...support.numerics import Array
from ..report.paper_lines import PAPERS_PEAK
from ..views import Curves, Line, Maps, Sheet, Surface
from .claims import Claim, above, below, near
from .study import KPC, PC, PEAK_RADIUS, SCALES, STANDARD, Case, Study

TITLE = "The warp"
# Whether each part of a height is taken above the best plane.
PARTS = {"tilt + bend": False, "bend": True}

_RADII = np.linspace(0, 26 * KPC, 131)[1:]
_PERIODS = 5
_FEW_FUNCTIONS = range(8, 41)
_NO_PULL = Case(flattening=np.inf)
_VARIANTS = {
    "the standard model": STANDARD,
    "with the bulge": Case(bulge=True),
    "orbit against the disk's spin": Case(reverse=True),
    "orbit in the halo and the disk": Case(orbits_in=("halo", "disk")),
    "without the halo's vertical pull": _NO_PULL,
    "halo potential flattened to 0.95": Case(flattening=0.95),
}


def claims(study: Study) -> Iterator[Claim]:
    """The topic's claims, each with our value."""
    warp = study.warp()
    yield near("4.3", "The height at 20 kpc, at its largest", PAPERS_PEAK, study.largest(), "pc")
    inner = study.largest(R=_RADII[_RADII <= 10.01 * KPC]).max()
    yield below("4.3", "The largest height inside 10 kpc", "under 100 pc", inner, 100, "pc")
    statement = "The radius of the first crest outward, its median over time"
    yield near("4.3", statement, 20, _first_crest(study) / KPC, "kpc")
    ratio = warp.rms(PEAK_RADIUS, "halo") / warp.rms(PEAK_RADIUS, "satellite")
    yield above(
        "7", "The rms height from the wake over that from the satellite", "larger", ratio, 1
    )

    # The satellite's quadrupole is the part of its force that rises evenly with radius.
    bending = Bending(STANDARD.cold_disk(), 1, study.functions)
    response, small = study.response(), 0.01
    slopes = response.vertical_force("disk", 1, small)["satellite"][:, 0] / small
    strong = abs(slopes) > 1e-6 * abs(slopes).max()
    lines = [
        bending.respond(frequency, slope * bending.radii)
        for frequency, slope in zip(response.frequencies[strong], slopes[strong], strict=True)
    ]
    bend = np.linalg.norm(bending.height(bending.without_rigid_part(np.array(lines)), PEAK_RADIUS))
    statement = "The rms bend from the satellite's quadrupole over that from the wake"
    ratio = bend / warp.rms(PEAK_RADIUS, "halo", detilted=True)
    yield below("4.2", statement, "0: it only tilts", ratio, 0.2)


def _first_crest(study: Study) -> float:
    """Along the line through the highest point at 20 kpc. With no crest, it is the disk's edge."""
    warp, times = study.warp(), study.times()
    heights = (warp.height(times, _RADII) / warp.height(times, [PEAK_RADIUS])).real
    crests = np.full(len(times), STANDARD.edge)
    rows, columns = argrelmax(heights, axis=1)
    np.minimum.at(crests, rows, _RADII[columns])
    return float(np.median(crests))


def variants(study: Study) -> list[dict[str, Any]]:
    """The largest height and bend at 20 kpc, in pc, when one thing is done differently."""
    found: dict[str, Any] = {
        name: (study.largest(case), study.largest(case, detilted=True))
        for name, case in _VARIANTS.items()
    }
    times = np.linspace(0, _PERIODS * study.orbit().radial_period, 400)
    found[f"precession left in, for {_PERIODS} periods"] = tuple(
        abs(study.warp().height(times, PEAK_RADIUS, None, detilted, secular=True)).max() / PC
        for detilted in (False, True)
    )
    span = f"{_FEW_FUNCTIONS[0]} to {_FEW_FUNCTIONS[-1]} functions"
    for name, case in (
        (f"reflecting edge, {span}", STANDARD),
        ("that, and no vertical pull", _NO_PULL),
    ):
        few = np.array([_reflected(study, case, functions) for functions in _FEW_FUNCTIONS])
        found[f"{name}: median"], found[f"{name}: most"] = np.median(few, axis=0), few.max(axis=0)
    return [
        {"variant": name, "height_pc": float(height), "bend_pc": float(bend)}
        for name, (height, bend) in found.items()
    ]


def _reflected(study: Study, case: Case, functions: int) -> Array:
    """With no absorber, a small basis turns the continuum into modes that can resonate."""
    bending = Bending(case.cold_disk(), 1, functions)
    response = study.response()
    force = np.sum(list(response.vertical_force("disk", 1, bending.radii).values()), axis=0)
    kept = abs(force).max(axis=1) > 1e-6 * abs(force).max()
    if bending.is_free:  # then the steady force gives secular precession
        kept &= response.frequencies != 0
    omega = response.frequencies[kept, None, None]
    operator = bending.stiffness + 2 * omega * bending.rotation - omega**2 * np.eye(functions)
    lines = np.linalg.solve(operator, bending.project(force[kept])[..., None])[..., 0]
    heights = bending.height(np.array([lines, bending.without_rigid_part(lines)]), PEAK_RADIUS)
    return abs(heights @ np.exp(-1j * np.outer(omega, study.times()))).max(axis=1) / PC


def views(study: Study) -> Iterator[tuple[str, Maps | Sheet]]:
    """What the topic's figures show, by their names."""
    warp, times, label = study.warp(), study.times(), SCALES.height.label
    when = times[abs(warp.height(times, PEAK_RADIUS)).argmax()]
    R = _RADII[_RADII <= STANDARD.disk.radius_enclosing(0.99)]
    times = np.linspace(0, (_PERIODS + 1) * study.orbit().radial_period, 900)

    def history(detilted: bool, secular: bool = False) -> Line:
        heights = warp.height(times, PEAK_RADIUS, None, detilted, secular)
        return times * SCALES.time.factor, abs(heights) / PC

    profiles, histories = {}, {}
    for name, detilted in PARTS.items():
        profiles[f"{name}, largest"] = R / KPC, study.largest(R=R, detilted=detilted)
        profiles[f"{name}, rms"] = R / KPC, warp.rms(R, detilted=detilted) / PC
        histories[name] = history(detilted)
    histories["with secular precession"] = history(False, secular=True)
    histories["the paper's peak"] = times * SCALES.time.factor, np.full(len(times), PAPERS_PEAK)
    peak = {"the paper's peak": (PEAK_RADIUS / KPC, PAPERS_PEAK)}
    panels: list[Curves | Surface] = [
        Surface("the disk when it is highest", R, warp.height(when, R)[0]),
        Curves(SCALES.length.label("R"), label("m = 1 height"), profiles, points=peak),
        Curves(SCALES.time.label("t"), label("height at 20 kpc"), histories),
    ]
    yield "standard-warp", Sheet(panels)
