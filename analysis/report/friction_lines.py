"""The friction that `halowake linear` found, as text."""

from collections.abc import Iterator
from typing import Any

from ..scales import Scale, Scales

_SHOWN = 6


def torque_scale(scales: Scales) -> Scale:
    """A torque has the unit of an energy."""
    factor = scales.mass.factor * scales.speed.factor**2
    return Scale(factor, "M☉ km²/s²" if scales.mass.unit else "")


def friction_lines(friction: dict[str, Any], scales: Scales) -> Iterator[str]:
    """The mean torque and its parts, and the course of a satellite that sinks."""
    if not (total := friction["mean_torque"]):
        return
    yield (
        f"\nThe wake's mean torque on the satellite is {torque_scale(scales).text(total)}, "
        f"converged to {friction['error']:.1%} for these harmonics:"
    )
    shares = [(part, part["torque"] / total) for part in friction["harmonics"]]
    for name in dict.fromkeys(part["component"] for part, share in shares if abs(share) > 0.005):
        own = [(p, share) for p, share in shares if p["component"] == name and abs(share) > 0.005]
        yield f"  {name}: " + ", ".join(f"{p['harmonic']} gives {share:.0%}" for p, share in own)
    yield "  Higher harmonics add to it, roughly up to l = distance/scale of the satellite."
    if resonances := friction.get("resonances"):
        yield "  The resonances (l₁, l₂) of the stars that take up the most:"
        for part in resonances[:_SHOWN]:
            where = f"{part['component']} {part['harmonic']}, {tuple(part['resonance'])}"
            yield f"    {where:<28}{part['torque'] / total:6.1%}"
    if sinking := friction.get("sinking"):
        apocenters = ", ".join(map(scales.length.text, sinking["apocenters"][:_SHOWN]))
        yield (
            f"The satellite sinks: at t = {scales.time.text(sinking['time'][-1])} its distance is "
            f"{scales.length.text(sinking['distance'][-1])}."
            + f" Its first apocenters are {apocenters}."
            * bool(apocenters)
        )
