"""A disk among its surroundings alone, upright and at rest, as the forecasts need it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from ...basis.disk_functions import DiskBasisOptions
from ...ics.component import FIXED, FOLLOW, Component
from ...ics.galaxy import Galaxy
from ...ics.quiet import QuietStart
from ...models.mestel import Mestel
from ...support.cache import Arrays, remembered

Spheres = Literal["pinned", "movable", "live"]
_AT_REST: dict[str, Any] = {"tilt": 0.0, "position": (0.0, 0.0, 0.0), "velocity": (0.0, 0.0, 0.0)}


def kept(stage: str, inputs: object, compute: Callable[[], Arrays]) -> Arrays:
    """`remembered`, whose key follows the lower layers' code but not that of this folder."""
    source = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return remembered(stage, (inputs, source), compute)


def feels_change(galaxy: Galaxy, name: str, source: str) -> bool:
    """Whether a change in the field of `source` moves `name`."""
    is_felt = any(k.source == source and k.has_perturbation for k in galaxy.couplings[name])
    return is_felt and not galaxy.components[source].frozen


def can_be_foreseen(galaxy: Galaxy, name: str) -> bool:
    """Whether this is a disk that is drawn from a DF, and feels the changes of its own field."""
    disk = galaxy.components[name]
    has_edge = disk.is_disk and not isinstance(disk.model, Mestel)
    is_drawn = has_edge and not (disk.rigid or disk.file or disk.is_fitted)
    has_field = isinstance(disk.basis, DiskBasisOptions)
    return is_drawn and has_field and feels_change(galaxy, name, name)


def alone(galaxy: Galaxy, name: str, spheres: Spheres, **changes: Any) -> Galaxy:
    """The disk, with `changes` to its fields, and whatever holds it in equilibrium.

    With "pinned", all of that is rigid and stays in place. With "movable", spheres that the disk
    can move are free rigid bodies. With "live", those of them that are live stay so.
    """
    others = [source for source in galaxy.equilibrium_sources(name) if source != name]
    parts = {other: _neighbor(galaxy, name, other, spheres) for other in others}
    plain = {"feels": None, "center": FIXED, "axis": FIXED, "quiet": QuietStart(), "smooth": False}
    fields: dict[str, Any] = _AT_REST | plain | changes
    parts[name] = replace(galaxy.components[name], **fields)
    return Galaxy(parts)


def settings_of(galaxy: Galaxy, name: str) -> list[list[Component]]:
    """All that the modes in a disk's plane depend on, as a key for `kept`."""
    settings = alone(galaxy, name, "movable").components, alone(galaxy, name, "live").components
    return [[replace(part, particles=None) for part in parts.values()] for parts in settings]


def _neighbor(galaxy: Galaxy, disk: str, name: str, spheres: Spheres) -> Component:
    part = replace(galaxy.components[name], **_AT_REST, center=FIXED, axis=FIXED, feels=None)
    part = replace(part, quiet=QuietStart(), lumps=None, prescribed=None)
    answers = not part.is_disk and feels_change(galaxy, disk, name)
    if part.rigid:
        answers &= galaxy.leader(name) is not None
    else:
        answers &= feels_change(galaxy, name, disk)
        if answers and spheres == "live" and not part.is_fitted:
            return replace(part, file=None)
    center = FOLLOW if answers and spheres == "movable" else FIXED
    bare: dict[str, Any] = {"basis": None, "particles": None, "file": None, "frozen": False}
    return replace(part, rigid=True, center=center, **bare)
