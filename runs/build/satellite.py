"""The satellite, from its keys."""

from ... import models
from ...ics.galaxy import Galaxy
from ...models.satellite import SatellitePath
from ...support.errors import InputError, concerning, suggestion
from ..schema.satellite import SatelliteTable
from .objects import registered


def build_satellite(table: SatelliteTable, galaxy: Galaxy) -> models.Satellite:
    path = _path(table, galaxy)
    periods = table.ramp * path.radial_period if isinstance(path, models.SatelliteOrbit) else 0.0
    ramp_time = table.ramp_time or periods
    return models.Satellite(table.mass, path, table.scale, table.mirrored, ramp_time, table.live)


def _path(table: SatelliteTable, galaxy: Galaxy) -> SatellitePath:
    if table.object:
        return registered(table.object)
    if table.file:
        with concerning("satellite.file"):
            return models.TabulatedPath.read(table.file, galaxy.units, table.start or 0.0)
    massive = [name for name, component in galaxy.components.items() if component.has_field]
    hosts = table.orbits_in or massive or list(galaxy.components)
    with concerning("satellite.orbits_in"):
        for name in hosts:
            if name not in galaxy.components:
                raise InputError(
                    f"there is no component '{name}'. {suggestion(name, galaxy.components)}"
                )
        potential = galaxy.spherical_potential(dict.fromkeys(hosts))
    assert table.pericenter is not None
    with concerning("satellite"):
        plane = table.inclination, table.node, table.argument, table.reverse
        if table.apocenter is not None:
            return models.SatelliteOrbit(potential, table.pericenter, table.apocenter, *plane)
        assert table.speed is not None and table.pericenter_time is not None
        deflector = None if table.orbits_in == [] else potential
        return models.FlyBy(deflector, table.pericenter, table.speed, table.pericenter_time, *plane)
