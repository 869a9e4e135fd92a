"""The headline numbers of a simulation, in model units and degrees."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .budget import budget_errors, false_tilt
from .results import SimulationResults
from .satellites import companion_summary, satellite_summary
from .warp import Warp
from .watch import watch_series

LAGRANGIAN_FRACTIONS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
_STRAIGHT_ARC = 0.05  # radians


def summarize(results: SimulationResults, warns: bool = True) -> dict[str, Any]:
    """What summary.json says of a simulation. It also gives that simulation's warnings."""
    energy = results.diagnostics["energy"]
    change = float(abs(energy - energy[0]).max() / abs(energy[0])) if energy[0] else np.nan
    conserved = bool(results.stored.constants["conserves_energy"])
    if warns:
        watch_series(results.stored)
    mass = abs(results.stored.records.get("satellite/mass", 0 * results.times))
    settled = mass >= mass.max()  # once the satellite has been turned on
    components: dict[str, Any] = {}
    for name, count in results.snapshots[-1].counts.items():
        components[name] = {
            "particles": count,
            "virial_ratio": results.diagnostics[f"{name}.virial_ratio"][-1],
            "lagrangian_radii": {
                "fraction": LAGRANGIAN_FRACTIONS,
                "first": results.lagrangian_radii(name, LAGRANGIAN_FRACTIONS, 0),
                "last": results.lagrangian_radii(name, LAGRANGIAN_FRACTIONS, -1),
            },
        }
        if name in results.warps:
            components[name]["disk"] = _disk_summary(results.warps[name], settled)
            if tilts := false_tilt(results.stored.records, name):
                components[name]["disk"] |= asdict(tilts)
        components[name] |= companion_summary(results, name)
        if name in results.series:
            off_count, off_share = results.stored.records[f"components/{name}/off_grid"][-1]
            components[name]["off_grid"] = {"particles": int(off_count), "mass_share": off_share}
    return {
        "time": results.times[-1],
        "energy": {"initial": energy[0], "largest_change": change, "conserved": conserved},
        **(asdict(errors) if (errors := budget_errors(results.diagnostics)) else {}),
        "components": components,
        **({"satellite": found} if (found := satellite_summary(results)) else {}),
    }


def _precession(warp: Warp, settled: np.ndarray) -> float:
    """The mean rate at which the disk's axis moves across the sky, in degrees per time unit."""
    chosen = settled if settled.sum() > 2 else slice(None)
    times, normal = warp.times[chosen], warp.normal[chosen]
    if len(times) < 2:
        return np.nan
    # A straight line averages out a nodding, but holds only for a small part of a turn.
    pieces = min(1 + int(np.ptp(normal, axis=0).max() / _STRAIGHT_ARC), len(times) // 2)
    parts = zip(np.array_split(times, pieces), np.array_split(normal, pieces), strict=True)
    rates = [np.linalg.norm(np.polyfit(t - t[0], axis, 1)[0]) for t, axis in parts]
    return float(np.degrees(np.mean(rates)))


def _disk_summary(warp: Warp, settled: np.ndarray) -> dict[str, Any]:
    # An extended run may have changed the interval between its records.
    spans = np.gradient(warp.times) if len(warp.times) > 1 else None

    def rms(values: np.ndarray) -> np.ndarray:
        return np.sqrt(np.average(abs(values) ** 2, axis=0, weights=spans))

    profile = {
        "radius": warp.radii,
        "rms": rms(warp.height),
        "detilted_rms": rms(warp.detilted),
        "noise": rms(warp.noise),
        "first_thickness": warp.thickness[0],
        "last_thickness": warp.thickness[-1],
    }
    first, last = warp.mean_thickness[[0, -1]]
    return {
        "tilt": warp.tilt[-1],
        "node": warp.node[-1],
        "precession": _precession(warp, settled),
        "thickening": last / first if first else np.nan,
        "outer": {key: values[warp.outer] for key, values in profile.items()},
        "warp": profile,
    }
