"""What `halowake linear` found, as text."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from ..scales import Scales
from .friction_lines import friction_lines


def lines(summary: dict[str, Any]) -> Iterator[str]:
    scales = Scales.of_summary(summary)
    for name, part in summary["components"].items():
        withheld, outer = summary["withheld"].get(name, {}), part.get("outer_radius")
        bends = {m: part[f"bending_m{m}"] for m in (0, 2) if f"bending_m{m}" in part}
        driven = part["harmonics"] or withheld or bends or "warp" in part
        yield f"\n{name}" + ("" if driven else ": not driven")
        for label, entry in part["harmonics"].items():
            peak = np.argmax(entry["contrast"])
            yield (
                f"  {label}: rms change of density up to {entry['contrast'][peak]:.2%} at radius "
                f"{scales.length.text(entry['radius'][peak])}; "
                f"the potential is converged to {entry['error']:.1%}"
            )
        for m, bend in bends.items() if outer else ():
            height = PchipInterpolator(bend["radius"], bend["detilted_rms"])(outer)
            where = scales.length.text(outer)
            yield f"  m = {m} bend: {scales.height.text(float(height))} rms at radius {where}"
        if withheld:
            yield f"  withheld: {', '.join(withheld)} (see the warnings)"
        if "warp" in part:
            yield from _warp_lines(part["warp"], summary.get("satellite"), scales)
    if "friction" in summary:
        yield from friction_lines(summary["friction"], scales)


def _warp_lines(
    warp: dict[str, Any], orbit: dict[str, float] | None, scales: Scales
) -> Iterator[str]:
    length, height = scales.length, scales.height
    kind = "warm and thick" if warp["warm"] else "cold and thin"
    yield f"\nWarp of {warp['component']}, taken as {kind}: m = 1 height, rms over time"
    sources = [f"{source} alone" for source in warp["shares"]]
    headings = [length.label("R"), height.label("tilt + bend"), height.label("bend"), *sources]
    yield "".join(f"{heading:>19}" for heading in headings)
    radii = np.array(warp["radius"]) * length.factor
    ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, radii[-1]))
    for R in ticks[(ticks > 0) & (ticks <= radii[-1])]:

        def at(values: Any, R: float = R) -> float:
            return float(PchipInterpolator(radii, values)(R) * height.factor)

        cells = [f"{R:g}"]
        for key in ("rms", "detilted_rms"):
            error = float(f"{at(warp[key + '_error']):.1g}")
            cells.append(f"{at(warp[key]):.3g} ± {error:g}")
        cells += [
            f"{at(s['rms']):.3g}, {at(s['detilted_rms']):.3g}" for s in warp["shares"].values()
        ]
        yield "".join(f"{cell:>19}" for cell in cells)
    yield "  each source's column holds its own tilt + bend, and its bend"
    yield f"  tilt of the best plane: {warp['tilt_rms']:.3g}° rms"
    if orbit and warp["precession_rate"]:
        per_period = warp["precession_rate"] * orbit["radial_period"]
        yield f"  secular precession, not counted above: {per_period:.3g}° per radial period"
