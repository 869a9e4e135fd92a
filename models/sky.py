"""The Milky Way as seen from the Sun. astropy's Galactocentric frame places the Sun.

The Milky Way turns clockwise as seen from the north Galactic pole, and our disks turn
counter-clockwise. So our frame is the Galactocentric one turned by 180° about the x axis: the Sun
is on the −x axis in both, and our +z points to the south Galactic pole.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.numerics import Array
from .units import Units

_TURN = np.array([1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Seen:
    """Points as seen from the Sun, with its own motion around the Galaxy taken out.

    `directions` (N, 3) are unit vectors toward l = 0°, l = 90° and b = 90°. `distances` are in kpc,
    and `radial_velocities` in km/s, positive if receding.
    """

    directions: Array
    distances: Array
    radial_velocities: Array


def _galactocentric() -> Any:
    from astropy.coordinates import Galactocentric, galactocentric_frame_defaults

    with galactocentric_frame_defaults.set("v4.0"):  # so that a newer astropy moves nothing
        return Galactocentric()


def from_sky(
    ra: float,
    dec: float,
    distance_kpc: float,
    proper_motion: tuple[float, float],
    radial_velocity_kms: float,
    units: Units,
) -> tuple[Array, Array]:
    """The position and the velocity relative to the Galaxy's center, each (3,) in model units.

    `ra` and `dec` are in degrees. `proper_motion` is (μ_α cos δ, μ_δ) in mas/yr, and the radial
    velocity is heliocentric.
    """
    from astropy import units as u
    from astropy.coordinates import ICRS

    observed = ICRS(
        ra=ra * u.deg,
        dec=dec * u.deg,
        distance=distance_kpc * u.kpc,
        pm_ra_cosdec=proper_motion[0] * u.mas / u.yr,
        pm_dec=proper_motion[1] * u.mas / u.yr,
        radial_velocity=radial_velocity_kms * u.km / u.s,
    ).transform_to(_galactocentric())
    return (
        _TURN * observed.cartesian.xyz.to_value(u.kpc) / units.length_kpc,
        _TURN * observed.velocity.d_xyz.to_value(u.km / u.s) / units.velocity_kms,
    )


def galactic_axes() -> tuple[Array, Array]:
    """The matrix that takes our axes to the Galactic ones, and the center's place from the Sun."""
    from astropy import units as u
    from astropy.coordinates import CartesianRepresentation, Galactic

    corners = CartesianRepresentation(np.c_[np.zeros(3), np.diag(_TURN)] * u.kpc)
    seen = _galactocentric().realize_frame(corners).transform_to(Galactic())
    places = seen.cartesian.xyz.to_value(u.kpc)
    return places[:, 1:] - places[:, :1], places[:, 0]


def seen_from_sun(positions: Array, velocities: Array, units: Units) -> Seen:
    """Both are (N, 3), in model units, and relative to the Galaxy's center."""
    axes, center = galactic_axes()
    places = units.length_kpc * positions @ axes.T + center
    distances = np.linalg.norm(places, axis=1)
    directions = places / distances[:, None]
    receding = units.velocity_kms * np.einsum("ij,ij->i", directions, velocities @ axes.T)
    return Seen(directions, distances, receding)


def longitude_and_latitude(directions: Array) -> tuple[Array, Array]:
    """Galactic l from 0° to 360°, and b, of vectors (..., 3) along the Galactic axes."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))
