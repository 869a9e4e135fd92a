"""The headline numbers of a simulation, in model units and degrees."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .budget import budget_errors, false_tilt
from .results import SimulationResults
from .warp import Warp
from .watch import watch_series

LAGRANGIAN_FRACTIONS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def summarize(results: SimulationResults) -> dict[str, Any]:
    """What summary.json says of a simulation. It also gives that simulation's warnings."""
    energy = results.diagnostics["energy"]
    change = float(abs(energy - energy[0]).max() / abs(energy[0])) if energy[0] else np.nan
    conserved = bool(results.stored.constants["conserves_energy"])
    watch_series(results.stored)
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
            components[name]["disk"] = _disk_summary(results.warps[name])
            if tilts := false_tilt(results.stored.records, name):
                components[name]["disk"] |= asdict(tilts)
        if name in results.series:
            off_count, off_share = results.stored.records[f"components/{name}/off_grid"][-1]
            components[name]["off_grid"] = {"particles": int(off_count), "mass_share": off_share}
    return {
        "time": results.times[-1],
        "energy": {"initial": energy[0], "largest_change": change, "conserved": conserved},
        **(asdict(errors) if (errors := budget_errors(results.diagnostics)) else {}),
        "components": components,
    }


def _disk_summary(warp: Warp) -> dict[str, Any]:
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
        "thickening": last / first if first else np.nan,
        "outer": {key: values[warp.outer] for key, values in profile.items()},
        "warp": profile,
    }
