"""Settle a particle file's units from what it states, what the user gives, and its cosmology."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..models.units import Units
from ..support.errors import InputError, warn
from .cosmology import Cosmology
from .reading import UNIT_KEYS, Reading, Scales
from .stored import Stored


@dataclass(frozen=True)
class FileUnits:
    """`scales` take a file's values to the model's `units`, and `time` is in those.

    `hubble` is the velocity of the Hubble flow over the distance, both as the file stores them.
    """

    scales: Scales
    units: Units | None
    time: float | None
    cosmology: Cosmology | None = None
    hubble: float = 0.0


def settle_units(stored: Stored, reading: Reading, wanted: Units | None) -> FileUnits:
    """`wanted` are the run's units. Without them, the file's own length and mass serve."""
    reading = _with_stated_units(stored, reading, wanted)
    scales, units = reading.scales(wanted), wanted or reading.own_units
    if stored.units and reading.own_units is None and scales == (1, 1, 1):
        units = _our_snapshots_units(stored, stored.units, wanted)
    cosmology = stored.cosmology if reading.comoving else None
    if cosmology is None:
        time = None if stored.time is None else stored.time * scales.length / scales.velocity
        return FileUnits(scales, units, time)

    physical, hubble, time = cosmology.physical, 0.0, None
    if cosmology.hubble and reading.length_kpc and reading.velocity_kms:
        hubble = cosmology.hubble * reading.length_kpc / reading.velocity_kms
    if cosmology.age_myr and units and reading.own_units:
        time = cosmology.age_myr / units.time_myr * reading.length_scale / reading.velocity_scale
    _tell_of_cosmology(stored, cosmology, reading)
    scales = Scales(*np.multiply(scales, physical).tolist())
    return FileUnits(scales, units, time, cosmology, hubble * physical.length / physical.velocity)


def _with_stated_units(stored: Stored, reading: Reading, wanted: Units | None) -> Reading:
    stated = stored.stated
    listed = ", ".join(f"{key} = {value:.6g}" for key, value in stated.items())
    if reading.own_units is not None:
        if any(abs(getattr(reading, key) / value - 1) > 0.01 for key, value in stated.items()):
            warn(
                f"{stored.path} states the units {listed}. Those that were given are used instead."
            )
        return reading
    factors = (reading.length_scale, reading.mass_scale, reading.velocity_scale)
    if any(factor != 1 and key in stated for key, factor in zip(UNIT_KEYS, factors, strict=True)):
        warn(
            f"{stored.path} states the units {listed}, but only the given factors are applied. To "
            "convert the units as well, give all three of these keys."
        )
        return reading
    if stored.doubt and stated and wanted:
        raise InputError(f"{stored.doubt} Or give {', '.join(UNIT_KEYS)} in `read`.")
    if stored.doubt:
        warn(f"{stored.doubt} Its values are taken as they stand.")
        return reading
    # A table of positions alone needs no unit of mass or velocity.
    keys: dict[str, Any] = {key: getattr(wanted, key) for key in UNIT_KEYS if wanted} | dict(stated)
    return replace(reading, **keys) if stated and len(keys) == len(UNIT_KEYS) else reading


def _our_snapshots_units(stored: Stored, own: Units, wanted: Units | None) -> Units:
    if wanted not in (None, own):
        warn(
            f"{stored.path} has the units {own.length_kpc:g} kpc and {own.mass_msun:g} "
            "solar masses, but its values are taken as they stand. To convert them, give "
            f"length_kpc, mass_msun and velocity_kms ({own.velocity_kms:.8g})."
        )
    return wanted or own


def _tell_of_cosmology(stored: Stored, cosmology: Cosmology, reading: Reading) -> None:
    length, mass, velocity = cosmology.physical
    if reading.own_units is None:
        flow = f"The Hubble flow is not added, for want of units: give {', '.join(UNIT_KEYS)}."
    elif cosmology.hubble is None:
        flow = "The Hubble flow is not added, because the file does not give the expansion rate."
    else:
        flow = f"The Hubble flow, {1e3 * cosmology.hubble:.4g} km/s/Mpc, is added."
    lacks_h = " It does not give h, so divide length_kpc and mass_msun by that." * cosmology.lacks_h
    warn(
        f"{stored.path} is cosmological, at a = {cosmology.expansion:.6g}. To make them physical, "
        f"its positions are multiplied by {length:.6g}, its masses by {mass:.6g} and its "
        f"velocities by {velocity:.6g}. {flow}{lacks_h} With comoving = false it is read as it "
        "stands."
    )
