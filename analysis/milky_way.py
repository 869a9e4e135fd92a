"""The end of a simulation of the Milky Way, as an observer at the Sun sees it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models.sky import galactic_axes, longitude_and_latitude, seen_from_sun
from ..support.numerics import Array
from .observer import Points, Reflex, SkyMaps, measure_reflex, measure_sky
from .results import SimulationResults

# The stars against which the disk's motion has been observed lie at these distances.
OUTER_HALO_KPC = (40.0, 120.0)


@dataclass(frozen=True)
class Observation:
    """By component: the reflex by radius, that of the whole outer halo, and the maps of the sky.

    At each of `times_gyr` the satellite is at `places_kpc` from the center, along the Galactic
    axes, and at the l and b of `track`.
    """

    reflexes: dict[str, Reflex]
    outer_reflexes: dict[str, Reflex]
    maps: dict[str, SkyMaps]
    times_gyr: Array
    places_kpc: Array
    track: tuple[Array, Array]

    def summary(self) -> dict[str, Any]:
        """In kpc, km/s and degrees."""

        def numbers(reflex: Reflex, rows: Any) -> dict[str, Any]:
            columns = reflex.radii, reflex.speeds, reflex.errors, *reflex.apex
            keys = "radius_kpc", "speed_kms", "error_kms", "longitude", "latitude"
            return {key: column[rows] for key, column in zip(keys, columns, strict=True)}

        return {
            name: {
                "reflex": numbers(reflex, slice(None)),
                "outer_reflex": numbers(self.outer_reflexes[name], 0),
            }
            for name, reflex in self.reflexes.items()
        }


def observe(results: SimulationResults, host: str, halos: Sequence[str]) -> Observation:
    """Of these `halos` in the last snapshot, with the Sun beside the center of `host`."""
    units, records, centers = results.units, results.stored.records, results.centers(host)
    assert units is not None
    drift = records.get(f"components/{host}/center_velocity", np.zeros((1, 3)))[-1]

    def points(name: str) -> Iterator[Points]:
        for piece in results.snapshots[-1].pieces(name):
            yield piece.masses, piece.positions - centers[-1], piece.velocities - drift

    outer = {name: measure_reflex(points(name), units, np.array(OUTER_HALO_KPC)) for name in halos}
    seen = [name for name in halos if np.isfinite(outer[name].speeds).all()]
    path = records["satellite/positions"][:, 0] - centers
    return Observation(
        {name: measure_reflex(points(name), units) for name in seen},
        {name: outer[name] for name in seen},
        {name: maps for name in seen if (maps := measure_sky(points(name), units))},
        results.times * units.time_myr / 1000,
        units.length_kpc * path @ galactic_axes()[0].T,
        longitude_and_latitude(seen_from_sun(path, 0 * path, units).directions),
    )
