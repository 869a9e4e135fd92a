"""What a figure shows, as plain arrays. Measurements make these, and figures/ draws them.

Radii are in model units. All other values are in the units that their labels name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..support.numerics import Array

AZIMUTHS = 2 * np.pi * np.arange(180) / 180

Line = tuple[ArrayLike, ArrayLike]


def around(harmonics: Mapping[int, Array]) -> Array:
    """Σ Re[hₘ e^(imφ)], with `AZIMUTHS` along a new last axis."""
    return np.sum(
        [(h[..., None] * np.exp(1j * m * AZIMUTHS)).real for m, h in harmonics.items()], 0
    )


@dataclass(frozen=True)
class Maps:
    """Face-on maps. Each of `rows`, under its label, has the shape (captions, radii, azimuths).

    `bodies` holds the satellite's x + iy for each caption, and `paths` holds curves of x + iy.
    The innermost `noisy` radii do not count in the color scale.
    """

    title: str
    radii: Array
    rows: Mapping[str, Array]
    captions: Sequence[str]
    bodies: Array | None = None
    paths: Sequence[Array] = ()
    same_scale: bool = False
    noisy: int = 0


@dataclass(frozen=True)
class Curves:
    """A panel of `lines` and of single `points`, by their labels. `band` is (x, low, high)."""

    x_label: str
    y_label: str
    lines: Mapping[str, Line]
    title: str = ""
    points: Mapping[str, Line] = field(default_factory=dict)
    band: tuple[Array, Array, Array] | None = None
    limits: tuple[float | None, float | None] = (0, None)
    log: bool = False


@dataclass(frozen=True)
class Surface:
    """A disk with the complex m = 1 `height`, in model units, in perspective or from above."""

    title: str
    radii: Array
    height: Array
    from_above: bool = False


@dataclass(frozen=True)
class Lobes:
    """Overdense and underdense points in space, with a disk and a satellite's path: (N, 3) each."""

    title: str
    dense: Array
    sparse: Array
    disk_radius: float
    path: Array
    body: Array


@dataclass(frozen=True)
class Sheet:
    """Panels, in so many `rows`."""

    panels: Sequence[Curves | Surface | Lobes]
    title: str = ""
    rows: int = 1
