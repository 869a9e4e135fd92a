"""The wake and the warp against time, from the coefficient file of either engine."""

import io
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ...support import layout
from ...support.errors import InputError
from ...support.files import replacing
from ..films import films
from ..report.page import Frame
from ..results import SeriesResults, SimulationResults, load_results
from ..scales import Scale, Scales
from ..views import Maps
from .polar import draw_rings, row_limit
from .style import panels

_MILLISECONDS = 120


def animate(folder: Path) -> list[Frame]:
    """The frames for a report. They are also written to figures/animation.gif, for talks."""
    results = _series_in(folder)
    scales = Scales.of(results.units)
    if not (shown := films(results, scales)):
        raise InputError(f"{folder} has neither a wake nor a warp to show. Leave out --animate.")
    figure, axes = panels(1, len(shown), (4.4, 3.9))
    figure.set_dpi(90)
    canvas, clock = FigureCanvasAgg(figure), figure.suptitle("t")
    painters = [_painter(*pair, scales.length) for pair in zip(axes, shown, strict=True)]
    canvas.draw()
    figure.set_layout_engine("none")  # or the panels would shake from frame to frame
    engine = "simulation" if isinstance(results, SimulationResults) else "linear theory"
    frames, pictures = [], []
    for index, label in enumerate(shown[0].captions):
        for paint in painters:
            paint(index)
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


def _painter(panel: Axes, film: Maps, length: Scale) -> Callable[[int], None]:
    ((label, maps),) = film.rows.items()
    mesh = draw_rings([panel], film.radii, maps, label, length, row_limit(film, label))
    panel.set(title=film.title, xlabel=length.label("x"))
    (stars,) = panel.plot([], [], "k*", ms=13, mec="w")

    def paint(index: int) -> None:
        mesh.set_array(maps[index])
        if film.bodies is not None:
            places = film.bodies[index] * length.factor
            stars.set_data(places.real, places.imag)

    return paint
