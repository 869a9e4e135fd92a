"""Section 2 of the paper: the halo, the disk, the units and the satellite's orbit."""

from collections.abc import Iterator

import numpy as np

from ...models import King
from ...support.numerics import Array
from ..views import Curves, Line, Maps, Sheet
from .claims import CLOSELY, Claim, below, near
from .study import KPC, SCALES, STANDARD, UNITS, Case, Study

TITLE = "The model"

_WITH_BULGE = Case(bulge=True)
_SPEED_RADII, _SPEEDS = np.array([0.5, 1.8, 10]), (0.6, 0.7, 0.6)
# As x + iy, from the caption of the paper's figure 2.
_POSITIONS = np.array([7, 0.2 + 11.6j, -8.5 + 11.2j, -11.3 + 2.9j])


def claims(study: Study) -> Iterator[Claim]:
    """The topic's claims, each with our value."""
    halo = study.galaxy(STANDARD).model("halo")
    assert isinstance(halo, King)
    yield near("2", "The halo's concentration, log c", 0.67, halo.concentration, "", CLOSELY)
    yield near("2", "The unit of velocity", 350, UNITS.velocity_kms, "km/s", CLOSELY)
    speeds = np.linalg.norm(list(_speeds(study, _SPEED_RADII).values()), axis=0)
    yield near("2", "The circular speed at R = 0.5, 1.8 and 10", _SPEEDS, speeds, "", CLOSELY)

    masses = np.array([_masses(study, mass) for mass in (10, 15, 20)]) * UNITS.mass_msun / 1e11
    statement = "The mass inside 50 kpc, with halos of 10, 15 and 20 disk masses"
    yield near("2", statement, (3.3, 4.7, 6.0), masses[:, 0], "× 10¹¹ M☉", CLOSELY)
    yield near("2", "The mass of the heaviest model", 13, masses[-1, 1], "× 10¹¹ M☉", CLOSELY)

    R = np.linspace(0, float(STANDARD.disk.radius_enclosing(0.99)), 100)
    scale = -1 / np.polyfit(R, np.log(STANDARD.disk.surface_density(R)), 1)[0]
    yield near("2", "The 16X disk's scale length, fitted to ln Σ", 4.5, scale / KPC, "kpc")
    R = np.linspace(0, 2.8, 100)
    ratio = Case(soft_edge=False, edge=3).disk.surface_density(R) / STANDARD.disk.surface_density(R)
    statement = "The largest factor in Σ between 16X and a 21 kpc N = 16 disk, inside R = 2.8"
    yield below("5.1", statement, "quite similar", np.exp(abs(np.log(ratio)).max()), 1.5)

    r, azimuth = study.orbit().polar(study.phases())
    miss = 100 * abs(r * np.exp(1j * azimuth) / _POSITIONS - 1).max()
    statement = "The satellite's largest distance from its four stated places, over its radius"
    yield below("4.1", statement, "0", miss, 2, "%")


def _speeds(study: Study, R: Array) -> dict[str, Array]:
    galaxy = study.galaxy(_WITH_BULGE)
    return {name: galaxy.model(name).circular_speed(R) for name in galaxy.components}


def _masses(study: Study, halo_mass: float) -> Array:
    """Inside 50 kpc, and in all."""
    galaxy = study.galaxy(Case(halo_mass=halo_mass, bulge=True))
    radii = np.array([50 * KPC, 1e6])
    return np.sum([galaxy.model(name).enclosed_mass(radii) for name in galaxy.components], axis=0)


def views(study: Study) -> Iterator[tuple[str, Maps | Sheet]]:
    """What the topic's figures show, by their names."""
    length, density, speed = SCALES.length, SCALES.surface_density, SCALES.speed
    exponentials, hunters = dict[str, Line](), dict[str, Line]()
    for edge in (STANDARD.edge, 3.0):
        R, scale, size = np.linspace(0, edge, 300), edge / 6, length.text(edge)
        soft, sharp = (Case(soft_edge=s, edge=edge).disk.surface_density(R) for s in (True, False))
        # It has the same mass inside the edge.
        exponential = np.exp(-R / scale) / (2 * np.pi * scale**2 * (1 - 7 * np.exp(-6)))
        exponentials[f"16X, {size}"] = R / KPC, soft * density.factor
        exponentials[f"exponential, {length.text(scale)}"] = R / KPC, exponential * density.factor
        if edge == STANDARD.edge:
            hunters[f"16X, {size}"] = R / KPC, soft * density.factor
        hunters[f"N = 16, {size}"] = R / KPC, sharp * density.factor
    panels = [
        Curves(length.label("R"), density.label("Σ"), lines, limits=(0.3, 1500), log=True)
        for lines in (exponentials, hunters)
    ]
    shares = _speeds(study, R := np.linspace(0.02, 14, 400))
    shares = {"in all": np.linalg.norm(list(shares.values()), axis=0), **shares}
    lines = {name: (R / KPC, values * speed.factor) for name, values in shares.items()}
    stated = {"the paper, converted": (_SPEED_RADII / KPC, np.multiply(_SPEEDS, speed.factor))}
    panels.append(Curves(length.label("R"), speed.label("circular speed"), lines, points=stated))
    yield "disk-profiles", Sheet(panels)
