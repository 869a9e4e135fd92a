"""The wake's pull on the satellite: linear theory's headline numbers, and a simulation's torque."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..basis.harmonics import real_harmonics
from ..basis.spherical import SphericalBasis
from ..linear import Response, SteadyResponse
from ..linear.blocks import RadialSet
from ..linear.friction import STEP, Harmonic, WakeForce, mean_friction, wake_force
from ..linear.sinking import Sinking
from ..models.satellite import Satellite
from ..support import layout
from ..support.files import write_text
from ..support.numerics import Array

_SAMPLES = 201
_LISTED = 12


def summarize_friction(
    response: Response, satellite: Satellite, end: float, sinking: Sinking | None = None
) -> dict[str, Any]:
    """The `friction` entry of summary.json, in model units.

    `mean_torque` is along the orbit's axis, and so negative for a drag. It is the mean over all
    time if the response is asymptotic, and otherwise from 0 to `end`.
    """
    assert response.coarse is not None
    axis, times = satellite.path.rotation[:, 2], np.linspace(0, end, _SAMPLES)
    pull = wake_force(response, times)
    summary: dict[str, Any] = {}
    if isinstance(response, SteadyResponse):
        assert isinstance(response.coarse, SteadyResponse)
        mean = mean_friction(response)
        parts, rough = mean.by_harmonic, mean_friction(response.coarse, resonances=False).torque
        summary["mean_power"] = mean.power
        summary["resonances"] = [
            {"component": name, "harmonic": label, "resonance": resonance, "torque": torque}
            for (name, label, resonance), torque in list(mean.by_resonance.items())[:_LISTED]
        ]
    else:
        parts = _mean_torques(pull, axis)
        rough = sum(_mean_torques(wake_force(response.coarse, times), axis).values())
    torque = sum(parts.values())
    summary |= {
        "mean_torque": torque,
        "error": abs(rough / torque - 1) if torque else 0.0,
        "harmonics": [
            {"component": name, "harmonic": label, "torque": part}
            for (name, label), part in sorted(parts.items())
        ],
        "time": times,
        "force": pull.force,
        "torque": pull.torque,
        "axis": axis,
    }
    if sinking is not None:
        every = max(len(sinking.times) // 1000, 1)
        summary["sinking"] = {
            "time": sinking.times[::every],
            "distance": sinking.distances[::every],
            "apocenters": _apocenters(sinking.distances),
            "merged": sinking.merged,
            "error": sinking.error,
        }
    return summary


def _mean_torques(pull: WakeForce, axis: Array) -> dict[Harmonic, float]:
    alone = {key: replace(pull, pulls={key: part}) for key, part in pull.pulls.items()}
    span = pull.times[-1]
    return {k: float(np.trapezoid(p.torque @ axis, p.times) / span) for k, p in alone.items()}


def _apocenters(distances: Array) -> Array:
    inner = distances[1:-1]
    return inner[(inner > distances[:-2]) & (inner >= distances[2:])]


def write_sinking_path(sinking: Sinking, folder: Path) -> None:
    """Write satellite.csv, with the columns that a simulation's has."""
    rows = np.c_[sinking.times, sinking.positions, sinking.velocities].tolist()
    lines = ["time,x,y,z,vx,vy,vz", *(",".join(map(repr, row)) for row in rows)]
    write_text(folder / layout.SATELLITE_PATH, "\n".join(lines) + "\n")


def torque_weights(basis: SphericalBasis, l: int, satellite: Satellite, times: Array) -> Array:
    """The torque on the satellite, along its orbit's axis, from each unit coefficient of one l.

    The shape is (times, 2l + 1, functions). The functions are centered on the origin.
    """
    positions, functions = satellite.path.position(times), RadialSet.of(basis, l)
    r = np.linalg.norm(positions, axis=1)
    radial = (
        functions.softened(l, r, satellite.scale) if satellite.scale else functions.potentials(r)
    )
    turn = Rotation.from_rotvec(STEP * satellite.path.rotation[:, 2]).as_matrix()
    ahead, behind = (real_harmonics(l, positions @ t)[l**2 :].T for t in (turn.T, turn))
    slopes = (ahead - behind) / (2 * STEP) * (not satellite.mirrored or l % 2 == 0)
    return -satellite.mass_at(times)[:, None, None] * slopes[..., None] * radial[:, None]
