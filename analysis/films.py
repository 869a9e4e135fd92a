"""The wake and the warp against time, from the coefficient file of either engine."""

from collections.abc import Iterator

import numpy as np

from ..support.numerics import Array
from .results import SeriesResults, SimulationResults
from .scales import Scales
from .views import Maps, around
from .wake import has_wake, wake_maps

_MOST_FRAMES = 90


def films(results: SeriesResults, scales: Scales) -> list[Maps]:
    """Maps with one row each, and a caption for each frame."""
    count = len(results.times)
    records = np.arange(count - 1, -1, -int(np.ceil(count / _MOST_FRAMES)))[::-1]
    captions = [f"t = {scales.time.text(time)}" for time in results.times[records]]
    moments = [(records[[k]], np.zeros(1), caption) for k, caption in enumerate(captions)]
    found = [
        wake_maps(results, name, moments) for name in results.series if has_wake(results, name)
    ]
    for name, radii, *heights in _heights(results):
        for title, height in zip(("tilt + bend", "bend"), heights, strict=True):
            maps = around({1: height[records] * scales.height.factor})
            rows = {scales.height.label("m = 1 height"): maps}
            found.append(Maps(f"{name}: {title}", radii, rows, captions))
    return found


def _heights(results: SeriesResults) -> Iterator[tuple[str, Array, Array, Array]]:
    """Each disk's radii, and its complex m = 1 height with and without the tilt."""
    stored = results.stored
    for name, warp in results.warps.items() if isinstance(results, SimulationResults) else ():
        yield name, warp.radii, warp.height.conj(), warp.detilted.conj()
    for key in (key for key in stored.records if key.endswith("/height_m1")):
        prefix = key.removesuffix("/height_m1")
        radii, whole = stored.constants[f"{prefix}/height_radii"], stored.records[key]
        bend = whole - stored.records[f"{prefix}/plane"][..., None] * radii
        yield prefix.split("/")[1], radii, [1, -1j] @ whole, [1, -1j] @ bend
