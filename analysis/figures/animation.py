"""The wake and the warp against time, from the coefficient file of either engine."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ...basis.spherical import SphericalBasis
from ...support import layout
from ...support.errors import InputError
from ...support.files import replacing
from ...support.numerics import Array
from ..report.page import Frame
from ..results import SeriesResults, SimulationResults, load_results
from .polar import around, draw_rings
from .style import Scales, panels
from .wake import contrast_in_plane, satellite_track, wake_limit, wake_radii

_MOST_FRAMES, _MILLISECONDS = 90, 120


@dataclass(frozen=True)
class _Film:
    """`maps` has the shape (frames, radii, azimuths), and `bodies` holds x + iy for each frame."""

    title: str
    label: str
    radii: Array
    maps: Array
    limit: float | None = None
    bodies: Array | None = None


def animate(folder: Path) -> list[Frame]:
    """The frames for a report. They are also written to figures/animation.gif, for talks."""
    results = _series_in(folder)
    count, scales = len(results.times), Scales.of(results.units)
    records = np.arange(count - 1, -1, -int(np.ceil(count / _MOST_FRAMES)))[::-1]
    films = [*_wakes(results, records), *_warps(results, records, scales)]
    if not films:
        raise InputError(f"{folder} has neither a wake nor a warp to show. Leave out --animate.")
    figure, axes = panels(1, len(films), (4.4, 3.9))
    figure.set_dpi(90)
    canvas, clock = FigureCanvasAgg(figure), figure.suptitle("t")
    painters = [_painter(panel, film, scales) for panel, film in zip(axes, films, strict=True)]
    canvas.draw()
    figure.set_layout_engine("none")  # or the panels would shake from frame to frame
    engine = "simulation" if isinstance(results, SimulationResults) else "linear theory"
    frames, pictures = [], []
    for index, time in enumerate(results.times[records]):
        for paint in painters:
            paint(index)
        label = f"t = {scales.time.text(time)}"
        clock.set_text(f"{engine}, {label}")
        canvas.draw()
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        pictures[-1].save(buffer := io.BytesIO(), "webp", quality=80)
        frames.append(Frame(buffer.getvalue(), label))
    (folder / layout.FIGURES).mkdir(exist_ok=True)
    with replacing(folder / layout.ANIMATION) as scratch:
        first, *rest = pictures
        first.save(
            scratch, "gif", save_all=True, append_images=rest, duration=_MILLISECONDS, loop=0
        )
    return frames


def _series_in(folder: Path) -> SeriesResults:
    """A comparison keeps its linear theory in a folder of its own."""
    for path in (folder / layout.COEFFICIENTS, *sorted(folder.glob(f"*/{layout.COEFFICIENTS}"))):
        if path.is_file() and isinstance(results := load_results(path.parent), SeriesResults):
            return results
    raise InputError(
        f"{folder} holds no {layout.COEFFICIENTS}, so nothing in it moves. Leave out --animate."
    )


def _wakes(results: SeriesResults, records: Array) -> Iterator[_Film]:
    track = satellite_track(results)
    for name, series in results.series.items():
        if isinstance(series.basis, SphericalBasis) and series.power()[:, 1:].any():
            radii = wake_radii(results, name)
            maps = 100 * np.array(
                [contrast_in_plane(results, name, radii, i) for i in records[:, None]]
            )
            plane = "the xy plane" if track is None else "the satellite's plane"
            bodies = None if track is None else track[records]
            yield _Film(f"{name}, in {plane}", "δρ / ρ [%]", radii, maps, wake_limit(maps), bodies)


def _warps(results: SeriesResults, records: Array, scales: Scales) -> Iterator[_Film]:
    stored = results.stored
    measured = results.warps if isinstance(results, SimulationResults) else {}
    heights = {name: (w.radii, w.height, w.detilted) for name, w in measured.items()}
    for key in (key for key in stored.records if key.endswith("/height_m1")):
        prefix = key.removesuffix("/height_m1")
        radii, whole = stored.constants[f"{prefix}/height_radii"], stored.records[key]
        bend = whole - stored.records[f"{prefix}/plane"][..., None] * radii
        heights[prefix.split("/")[1]] = radii, [1, -1j] @ whole, [1, -1j] @ bend
    for name, (radii, whole, bend) in heights.items():
        for title, height in (("tilt + bend", whole), ("bend", bend)):
            maps = around({1: height[records] * scales.height.factor})
            yield _Film(f"{name}: {title}", scales.height.label("m = 1 height"), radii, maps)


def _painter(panel: Axes, film: _Film, scales: Scales) -> Callable[[int], None]:
    length = scales.length
    mesh = draw_rings([panel], film.radii, film.maps, film.label, length, film.limit)
    panel.set(title=film.title, xlabel=length.label("x"))
    (stars,) = panel.plot([], [], "k*", ms=13, mec="w")

    def paint(index: int) -> None:
        mesh.set_array(film.maps[index])
        if film.bodies is not None:
            places = film.bodies[index] * length.factor
            stars.set_data(places.real, places.imag)

    return paint
