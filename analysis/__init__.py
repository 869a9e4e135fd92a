"""Reading results, measuring warps, and drawing figures."""

from .ensemble import read_member
from .export import to_gala, to_galpy
from .field_orbits import integrate_orbits
from .mssa import SingularSpectrum
from .results import Results, SeriesResults, SimulationResults

__all__ = [
    "Results",
    "SeriesResults",
    "SimulationResults",
    "SingularSpectrum",
    "integrate_orbits",
    "read_member",
    "to_gala",
    "to_galpy",
]
