"""Density-potential pairs, orbits, satellite paths and units. G = 1."""

from .disks import Disk, Exponential, Hunter, HunterToomre
from .mestel import Mestel
from .miyamoto_nagai import MiyamotoNagai
from .numerical_spheres import King, Truncated
from .paths import FlyBy, TabulatedPath
from .power_laws import NFW, DoublePowerLaw
from .satellite import Satellite, SatelliteOrbit
from .spheres import Hernquist, Isochrone, Plummer, Sphere
from .table import TableModel
from .thick_disk import ThickDisk
from .units import Units

__all__ = [
    "NFW",
    "Disk",
    "DoublePowerLaw",
    "Exponential",
    "FlyBy",
    "Hernquist",
    "Hunter",
    "HunterToomre",
    "Isochrone",
    "King",
    "Mestel",
    "MiyamotoNagai",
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
