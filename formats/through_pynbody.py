"""Snapshots in formats that we have no reader for, such as tipsy and RAMSES, through pynbody."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..support.errors import InputError
from .cosmology import HUBBLE_UNIT, Cosmology, expansion_history
from .reading import Scales
from .stored import Block, Piece, Stored

# pynbody's families, under Gadget's numbers and names for the same things.
_TYPES = {"gas": (0, "gas"), "dm": (1, "halo"), "star": (4, "stars"), "bh": (5, "bh")}
_UNITS = {"length_kpc": ("pos", "kpc"), "mass_msun": ("mass", "Msol")}
_UNITS |= {"velocity_kms": ("vel", "km s^-1")}


def read_through_pynbody(path: Path) -> Stored:
    """The whole snapshot is held in memory, as pynbody holds it."""
    unknown = f"{path} is in none of the formats that halowake reads itself"
    try:
        import pynbody
    except ImportError:
        raise InputError(
            f"{unknown}. If it is tipsy, RAMSES or another of pynbody's, `pip install pynbody` "
            "makes it readable. Otherwise save it as Gadget HDF5 or as text."
        ) from None

    # A file of an unknown kind can fail in any of pynbody's many ways.
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            snapshot = pynbody.load(str(path))
            kind = type(snapshot).__name__.removesuffix("Snap")
            if kind == "Gadget":
                raise ValueError("it resembles a Gadget file, but its first record is broken")
            blocks = _blocks(snapshot)
            # Where a file has no units, pynbody says so and takes some of its own.
            has_units = not any("default" in str(item.message) for item in caught)
            stated, cosmology = _units(snapshot) if has_units else ({}, None)
            time = _time(snapshot, stated)
    except Exception as error:
        raise InputError(
            f"{unknown}, and pynbody cannot read it either ({str(error)[:160]}). Check that it is "
            "whole, or save it as Gadget HDF5 or as text."
        ) from None
    form = f"{kind}, through pynbody"
    return Stored(path, form, time, blocks, stated=stated, cosmology=cosmology)


def _blocks(snapshot: Any) -> list[Block]:
    blocks, before = [], 0
    for index, family in enumerate(snapshot.families()):
        number, name = _TYPES.get(family.name, (6 + index, family.name))
        part = snapshot[family]
        has_ids = "iord" in part.loadable_keys()
        ids = part["iord"] if has_ids else before + 1 + np.arange(len(part))
        arrays = [np.asarray(values) for values in (part["mass"], part["pos"], part["vel"], ids)]
        blocks.append(Block(number, len(part), partial(_read, arrays), name))
        before += len(part)
    return blocks


def _read(arrays: list[Any], start: int, stop: int) -> Piece:
    masses, positions, velocities, ids = (values[start:stop] for values in arrays)
    reals = masses.astype(float), positions.astype(float), velocities.astype(float)
    return Piece(*reals, ids.astype(np.uint64))


def _units(snapshot: Any) -> tuple[dict[str, float], Cosmology | None]:
    """pynbody's units hold the factors of a and h, which are 1 in the stated ones."""
    from pynbody.units import UnitsException

    part, known = snapshot[snapshot.families()[0]], snapshot.properties
    context = snapshot.conversion_context()
    try:
        stated, now = (
            {key: float(part[name].units.ratio(to, **given)) for key, (name, to) in _UNITS.items()}
            for given in ({"a": 1.0, "h": 1.0}, context)
        )
    except (UnitsException, AttributeError):
        return {}, None
    if part["pos"].units.ratio("kpc", a=0.5, h=1.0) == stated["length_kpc"]:
        return now, None
    side = known["boxsize"].ratio(part["pos"].units, **context) if "boxsize" in known else 0.0
    a, today = float(known["a"]), float(known.get("h", 0)) * HUBBLE_UNIT
    hubble, age = expansion_history(a, today, known.get("omegaM0"), known.get("omegaL0"))
    physical = Scales(*(now[key] / stated[key] for key in _UNITS))
    return stated, Cosmology(a, np.full(3, float(side)), physical, hubble, age)


def _time(snapshot: Any, stated: dict[str, float]) -> float | None:
    """In the file's length over its velocity."""
    time = snapshot.properties.get("time")
    if time is None or not hasattr(time, "in_units"):
        return None if time is None else float(time)
    if not stated:
        return float(time.in_units(snapshot.infer_original_units("yr")))
    return float(time.in_units("kpc s km^-1")) * stated["velocity_kms"] / stated["length_kpc"]
