"""What `halowake run` and `halowake ics` did, as text."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..scales import Scales


def census(counts: Mapping[str, int]) -> str:
    return " + ".join(f"{count:,} {name}" for name, count in counts.items()) + " particles"


def ics_lines(summary: dict[str, Any]) -> Iterator[str]:
    counts = {name: part["particles"] for name, part in summary["components"].items()}
    yield f"Wrote {census(counts)}"


def lines(summary: dict[str, Any]) -> Iterator[str]:
    if stopped := summary.get("stopped"):
        yield f"The run is not finished: {stopped}"
        return
    scales, energy = Scales.of_summary(summary), summary["energy"]
    if (error := summary.get("energy_error")) is not None:
        work = f", after work from outside of {summary['work']:+.1e}" * (not energy["conserved"])
        yield f"energy: relative error {error:.1e}{work}"
    elif energy["largest_change"] is not None:
        note = "" if energy["conserved"] else " (this run's forces do not conserve it)"
        yield f"energy: largest relative change {energy['largest_change']:.1e}{note}"
    for name, part in summary["components"].items():
        line = f"{name}: virial ratio {_number(part['virial_ratio']):.3f}"
        if bound := part.get("bound_mass"):
            line = f"{name}: {bound['share']:.1%} of its mass is still bound"
        if not (disk := part.get("disk")):
            yield line
            continue
        thickening, outer = _number(disk["thickening"]), disk["outer"]
        tilt = _number(disk["tilt"])
        yield f"{line}, tilt {tilt:.2f}°, {thickening:.2f} times as thick as at first"
        if (rate := disk.get("precession")) is not None:
            per = scales.time.unit or "time unit"
            yield f"  precession: its axis moves by {rate / scales.time.factor:.3g}° per {per}"
        rms, bend, noise = (
            scales.height.text(_number(outer[key])) for key in ("rms", "detilted_rms", "noise")
        )
        yield (
            f"  m = 1 height at R = {scales.length.text(outer['radius'])}: {rms} rms; "
            f"{bend} without the tilt; shot noise alone gives {noise}"
        )
        if "false_tilt" in disk:
            yield (
                f"  its spin has turned by {disk['turned_by']:.3g}°; its torque on itself, which "
                f"is all error, gave {disk['false_tilt']:.2g}°"
            )
    if satellite := summary.get("satellite"):
        yield from _satellite(satellite, scales)
    for name, seen in summary.get("sky", {}).items():
        reflex = seen["outer_reflex"]
        yield (
            f"reflex: against '{name}' at 40 to 120 kpc, the disk moves at "
            f"{reflex['speed_kms']:.1f} ± {reflex['error_kms']:.1f} km/s toward "
            f"l = {reflex['longitude']:.0f}°, b = {reflex['latitude']:.0f}°"
        )


def _satellite(satellite: dict[str, Any], scales: Scales) -> Iterator[str]:
    length, first, last = scales.length.text, satellite["first"], satellite["last"]
    yield (
        f"satellite: from r = {length(math.hypot(*first['position']))} to "
        f"{length(math.hypot(*last['position']))}, and at least {length(satellite['nearest'])} "
        "from the origin; its path is in satellite.csv"
    )
    if today := satellite.get("today"):
        yield (
            f"  it misses its place today by {length(today['position_miss'])} and "
            f"{scales.speed.text(today['velocity_miss'])}"
        )


def _number(value: float | None) -> float:
    """JSON has no NaN."""
    return float("nan") if value is None else value
