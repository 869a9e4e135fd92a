"""Sections 4.4 and 6 of the paper: the disk's stability, and its distortion in its plane.

The paper's disk is unstable, and so has no lasting response. The distortions here are those of a
disk that does not feel its own perturbation.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...linear.riding import riding_surface_density
from ...support.numerics import Array, floats
from ..views import Maps, Sheet, around
from .claims import Claim, above, below, near
from .study import KPC, LEAST_Q, PHASES, SCALES, STANDARD, Study

TITLE = "The disk in its plane"

_SUN = 8.5 * KPC


def _contrast(study: Study, m: int, R: ArrayLike, riding: bool = False) -> Array:
    """The lines of δΣ/Σ, in percent."""
    response, R = study.passive_disk(), np.atleast_1d(floats(R))
    if riding:
        change = riding_surface_density(response, "disk", "halo", R)
    else:
        change = response.surface_density("disk", m, R)
    return 100 * change / STANDARD.disk.surface_density(R)


def _largest(study: Study, m: int, R: ArrayLike, riding: bool = False) -> Array:
    return abs(study.passive_disk().at(study.times(), _contrast(study, m, R, riding))).max(axis=0)


def claims(study: Study) -> Iterator[Claim]:
    """The topic's claims, each with our value."""
    statement = f"The growth rate of a bar, with the bulge, σ_z = 20 km/s and Q ≥ {LEAST_Q}"
    yield below("6", statement, "no bar", study.bar_growth() / SCALES.time.factor, 0.1, "per Gyr")

    radii = [_SUN, 16 * KPC]
    pinned, riding = _largest(study, 1, radii), _largest(study, 1, radii, riding=True)
    for R, paper, held, moving in zip(radii, (1.6, 16), pinned, riding, strict=True):
        statement = f"The m = 1 amplitude at {R / KPC:g} kpc, if the disk's center is held still"
        yield near("4.4", statement, paper, held, "%")
        yield near("4.4", "The same, if it moves with the halo's center", paper, moving, "%")
    inner, middle, outer = _largest(study, 2, [*radii, 20 * KPC])
    yield near("4.4", "The m = 2 amplitude at 20 kpc", 6, outer, "%")
    yield below("4.4", "The m = 2 amplitude at 8.5 kpc", "about 1% or less", inner, 1.5, "%")
    statement = "The m = 1 over the m = 2 amplitude at 16 kpc, if the center moves"
    yield above("4.4", statement, "much larger", riding[1] / middle, 1)


def views(study: Study) -> Iterator[tuple[str, Maps | Sheet]]:
    """What the topic's figures show, by their names."""
    R, response = np.linspace(0, 21 * KPC, 85)[1:], study.passive_disk()
    kinds = {
        "m = 1, center held": (1, False),
        "m = 1, center moving": (1, True),
        "m = 2": (2, False),
    }
    rows = {
        f"{name}: δΣ / Σ [%]": around(
            {m: response.at(study.phases(), _contrast(study, m, R, riding))}
        )
        for name, (m, riding) in kinds.items()
    }
    yield (
        "in-plane",
        Maps("The disk's distortion in its plane, without its self-gravity", R, rows, PHASES),
    )
