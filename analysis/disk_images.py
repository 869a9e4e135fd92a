"""Smoothed images of a disk's snapshot: face-on, edge-on, and its mean height."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from ..basis.base import Frame
from ..formats.gadget import Snapshot
from ..support.numerics import Array

_PIXELS = 160
# The edge-on view reaches this many rms heights.
_HEIGHTS_SHOWN = 5


@dataclass(frozen=True)
class DiskImages:
    """In model units. The pixels have the `edges`, and along z those over `stretch`.

    `heights` holds the mean z, and then that above the best plane; NaN where particles are few.
    """

    time: float
    edges: Array
    stretch: int
    face_on: Array
    edge_on: Array
    heights: Array
    is_turned: bool


def disk_images(snapshot: Snapshot, name: str, frame: Frame, reach: float) -> DiskImages:
    """As seen from `frame`, out to `reach`. The snapshot is read in pieces."""

    def pieces() -> Iterator[tuple[Array, ...]]:
        return ((*frame.local(one.positions).T, one.masses) for one in snapshot.pieces(name))

    products = np.zeros((4, 4))
    for x, y, z, masses in pieces():
        terms = np.array([np.ones_like(x), x, y, z])
        products += (terms * masses * (np.hypot(x, y) < reach)) @ terms.T
    plane = np.linalg.pinv(products[:3, :3]) @ products[:3, 3]
    thickness = np.sqrt(products[3, 3] / (products[0, 0] or 1))
    stretch = int(np.clip(reach / (2 * _HEIGHTS_SHOWN * thickness or reach), 1, 100))
    edges = np.linspace(-reach, reach, _PIXELS + 1)
    counts, mass, moment, side = np.zeros((4, _PIXELS, _PIXELS))
    for x, y, z, masses in pieces():
        for image, weights in ((counts, None), (mass, masses), (moment, masses * z)):
            image += np.histogram2d(y, x, (edges, edges), weights=weights)[0]
        side += np.histogram2d(z * stretch, x, (edges, edges), weights=masses * stretch)[0]
    # Fewer particles need more smoothing.
    grain, blur = float(np.clip(200 / np.sqrt(counts.sum() + 1), 0.5, 3)), _PIXELS / 32
    densities = gaussian_filter([mass, side], (0, grain, grain)) / (edges[1] - edges[0]) ** 2
    middle = (edges[1:] + edges[:-1]) / 2
    flat = mass * (plane[0] + plane[1] * middle + plane[2] * middle[:, None])
    enough = gaussian_filter(counts, blur) * 4 * np.pi * blur**2 > 50
    weight = np.where(enough, gaussian_filter(mass, blur), np.nan)
    heights = gaussian_filter([moment, moment - flat], (0, blur, blur)) / weight
    is_turned = frame.rotation is not None
    return DiskImages(snapshot.time, edges, stretch, densities[0], densities[1], heights, is_turned)
