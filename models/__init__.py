"""Density-potential pairs, orbits, satellite paths and units. G = 1."""

from .disks import Disk, Exponential, Hunter, HunterToomre
from .mestel import Mestel
from .numerical_spheres import NFW, King, Truncated
from .paths import FlyBy, TabulatedPath
from .satellite import Satellite, SatelliteOrbit
from .spheres import Hernquist, Isochrone, Plummer, Sphere
from .table import TableModel
from .thick_disk import ThickDisk
from .units import Units

__all__ = [
    "NFW",
    "Disk",
    "Exponential",
    "FlyBy",
    "Hernquist",
    "Hunter",
    "HunterToomre",
    "Isochrone",
    "King",
    "Mestel",
    "Plummer",
    "Satellite",
    "SatelliteOrbit",
    "Sphere",
    "TableModel",
    "TabulatedPath",
    "ThickDisk",
    "Truncated",
    "Units",
]
