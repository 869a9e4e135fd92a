"""What a simulation's budget leaves unexplained, and how far a disk's own torque has turned it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..support.numerics import Array


@dataclass(frozen=True)
class BudgetErrors:
    """The largest changes that nothing from outside explains.

    `energy_error` is over the initial energy, and so is `work`, which is all the work done from
    outside by the end. `momentum_error` and `angular_momentum_error` are in model units.
    """

    energy_error: float
    work: float
    momentum_error: float
    angular_momentum_error: float


@dataclass(frozen=True)
class FalseTilt:
    """In degrees: the most that a disk's spin has turned, and the most that its own torque gave.

    Gravity can exert no net torque on the mass that makes it, so `false_tilt` is all error.
    """

    turned_by: float
    false_tilt: float


def unexplained_energy(diagnostics: Mapping[str, Array]) -> Array:
    """The change of the energy, less the work from outside, over |initial energy|, against time."""
    energy = diagnostics["energy"]
    return (energy - energy[0] - diagnostics.get("work", 0.0)) / (abs(energy[0]) or np.nan)


def budget_errors(diagnostics: Mapping[str, Array]) -> BudgetErrors | None:
    """From the columns of diagnostics.csv. None for a run from before there was a budget."""
    if "work" not in diagnostics:
        return None

    def largest(quantity: str, inflow: str) -> float:
        kept = np.array(
            [diagnostics[f"{quantity}_{k}"] - diagnostics[f"{inflow}_{k}"] for k in "xyz"]
        )
        return float(np.linalg.norm(kept - kept[:, :1], axis=0).max())

    return BudgetErrors(
        float(abs(unexplained_energy(diagnostics)).max()),
        float(diagnostics["work"][-1] / (abs(diagnostics["energy"][0]) or np.nan)),
        largest("momentum", "impulse"),
        largest("angular_momentum", "angular_impulse"),
    )


def false_tilt(records: Mapping[str, Array], name: str) -> FalseTilt | None:
    """From records over time. None if the disk does not feel itself, or does not spin."""
    if (false_spin := records.get(f"components/{name}/false_spin")) is None:
        return None
    spin = records[f"components/{name}/spin"]
    if not np.linalg.norm(spin, axis=1).all():
        return None
    return FalseTilt(_largest_angle(spin, spin[0]), _largest_angle(spin, spin - false_spin))


def _largest_angle(first: Array, second: Array) -> float:
    across = np.linalg.norm(np.cross(first, second), axis=-1)
    return float(np.degrees(np.arctan2(across, (first * second).sum(axis=-1)).max()))
