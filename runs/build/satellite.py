"""The satellite, from its keys."""

from typing import Any

from ... import models
from ...ics.galaxy import Galaxy
from ...models.arrival import Arrival
from ...models.satellite import SatellitePath
from ...models.sky import from_sky
from ...support.errors import InputError, concerning, suggestion
from ..schema.satellite import SatelliteTable, TodayTable
from .objects import registered


def build_satellite(
    table: SatelliteTable, galaxy: Galaxy, end: float | None = None
) -> models.Satellite:
    """`galaxy` is its host, and `end` is the run's last time."""
    path = _path(table, galaxy, end)
    periods = table.ramp * path.radial_period if isinstance(path, models.SatelliteOrbit) else 0.0
    ramp_time = table.ramp_time or periods
    return models.Satellite(table.mass, path, table.scale, table.mirrored, ramp_time, table.live)


def _path(table: SatelliteTable, galaxy: Galaxy, end: float | None) -> SatellitePath:
    if table.object:
        return registered(table.object)
    if table.file:
        with concerning("satellite.file"):
            return models.TabulatedPath.read(table.file, galaxy.units, table.start or 0.0)
    massive = [
        name
        for name, component in galaxy.components.items()
        if component.has_field and not component.is_displaced
    ]
    hosts = table.orbits_in or massive or list(galaxy.components)
    with concerning("satellite.orbits_in"):
        for name in hosts:
            if name not in galaxy.components:
                raise InputError(
                    f"there is no component '{name}'. {suggestion(name, galaxy.components)}"
                )
        potential = galaxy.spherical_potential(dict.fromkeys(hosts))
    if table.today:
        with concerning("satellite.today"):
            if (time := end if table.today.time is None else table.today.time) is None:
                raise InputError("time is missing, and there is no time.end. Give one of them.")
            return Arrival(potential, *_place(table.today, galaxy.units), time, end)
    assert table.pericenter is not None
    with concerning("satellite"):
        plane = table.inclination, table.node, table.argument, table.reverse
        if table.apocenter is not None:
            return models.SatelliteOrbit(potential, table.pericenter, table.apocenter, *plane)
        assert table.speed is not None and table.pericenter_time is not None
        deflector = None if table.orbits_in == [] else potential
        return models.FlyBy(deflector, table.pericenter, table.speed, table.pericenter_time, *plane)


def _place(today: TodayTable, units: models.Units | None) -> tuple[Any, Any]:
    if today.position is not None:
        return today.position, today.velocity
    if units is None:
        raise InputError("a place on the sky needs physical units. Add a [units] table.")
    seen: Any = today.ra, today.dec, today.distance, today.proper_motion, today.radial_velocity
    return from_sky(*seen, units=units)  # type: ignore[misc]
