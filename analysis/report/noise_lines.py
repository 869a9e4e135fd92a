"""What `halowake noise` prints."""

import math
from collections.abc import Iterator
from typing import Any

from ..replicas import Estimate
from ..scales import Scale, Scales

_RATIOS = ("noise_over_satellite", "gain", "noise_ratio", "power_ratio")


def lines(summary: dict[str, Any]) -> list[str]:
    """Each case's noise beside its prediction, from summary.json."""
    return "\n".join(_lines(summary, Scales.of_summary(summary))).splitlines()


def _lines(summary: dict[str, Any], scales: Scales) -> Iterator[str]:
    for case in summary["cases"]:
        if case["control"] == "satellite":
            continue
        yield f"\n== {case['label']} =="
        for name, part in case["components"].items():
            if "harmonics" in part and not case["control"]:
                yield from _power_lines(name, part["harmonics"])
            for kind, wander in part.get("centers", {}).items():
                predicted = wander.get("predicted")
                yield (
                    f"{name}: center of {kind} wanders by {_text(wander['rms'], scales.height)}"
                    + (f" (predicted {scales.height.text(predicted['rms'])})" if predicted else "")
                )
            if "warp" in part:
                yield from _warp_lines(name, part["warp"], scales)
        if "entrainment" in case:
            yield from _entrainment_lines(case["entrainment"])
    yield from [""] * bool(summary["scalings"])
    for scaling in summary["scalings"]:
        if slope := scaling["slopes"].get("all"):
            yield f"{scaling['title']}: power of {scaling['component']} ∝ N^({_text(slope)})"


def _text(found: Estimate, scale: Scale | None = None) -> str:
    """To the second digit of the error."""
    scale = scale or Scale()
    if found["value"] is None or found["error"] is None:
        return "-"
    value, error = (found[key] * scale.factor for key in ("value", "error"))
    if not error > 1e-6 * abs(value):
        return scale.text(float(found["value"]))
    digits = max(1 - math.floor(math.log10(error)), 0)
    style = f".{digits}f" if digits < 7 else ".2e"
    return f"{value:{style}} ± {error:{style}} {scale.unit}".strip()


def _row(label: str, *cells: str) -> str:
    return f"  {label:<22}" + "".join(f"{cell:>18}" for cell in cells)


def _power_lines(name: str, harmonics: dict[str, Any]) -> Iterator[str]:
    yield f"{name}: power over the Poisson level"
    yield _row("", "all functions", "predicted", "first function", "predicted")
    for label, entry in harmonics.items():
        first, predicted = {k: v[0] for k, v in entry["by_n"].items()}, entry.get("predicted")
        expected = [predicted["amplification"], predicted["by_n"][0]] if predicted else []
        cells = ["-" if x is None else f"{x:.3f}" for x in expected] or ["-", "-"]
        yield _row(label, _text(entry["amplification"]), cells[0], _text(first), cells[1])


def _warp_lines(name: str, warp: dict[str, Any], scales: Scales) -> Iterator[str]:
    models, height = [model for model in ("simulated", "thin") if model in warp], scales.height
    bare, predicted, paired = Scale(height.factor), warp.get("predicted"), warp.get("paired", {})
    if not models:
        return
    yield f"{name}: {height.label('rms m = 1 height')} at R = {scales.length.text(warp['radius'])}"
    parts = list(warp[models[0]])
    yield _row("", *parts)
    for source in ("noise", "satellite"):
        for model, found in (warp if source == "noise" else paired).items():
            if model in models:
                yield _row(f"{source}, {model}", *(_text(found[p][source], bare) for p in parts))
        if predicted and source in predicted["tilt"]:
            yield _row(f"{source}, predicted", *(bare.text(predicted[p][source]) for p in parts))
    for model, found in paired.items():
        cells = (_text(found[part]["noise_over_satellite"]) for part in parts)
        yield _row(f"ratio, {model}", *cells)
    directions = {"": warp[models[0]]["tilt"]}
    if models[0] in paired:
        directions[" of the satellite's part"] = paired[models[0]]["tilt"]
    for which, found in directions.items():
        turn = found["orientation"]
        yield (
            f"  last tilt{which}: alignment {turn['alignment']:.2f} toward "
            f"{turn['mean_azimuth']:.0f}° (by chance: {turn['chance']:.1g})"
        )
    if "thickening" in warp:
        yield (
            f"  thickens by a factor {_text(warp['thickening'])}; its own shot noise adds up to "
            f"{height.text(warp['shot_noise'])} to height and bend, in quadrature"
        )


def _entrainment_lines(responses: dict[str, Any]) -> Iterator[str]:
    yield "satellite and noise together, over each alone"
    yield _row("", "noise / satellite", "gain", "noise ratio", "power ratio")
    for name, found in responses.items():
        yield _row(name, *(_text(found[key]) for key in _RATIOS))
    seen = [f"{name}: {key}" for name, found in responses.items() for key in found["excesses"]]
    yield f"  entrainment is seen in {'; '.join(seen)}" if seen else "  no entrainment is seen"
