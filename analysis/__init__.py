"""Reading results, measuring warps, and drawing figures."""

from .export import to_gala, to_galpy
from .field_orbits import integrate_orbits
from .results import Results, SeriesResults, SimulationResults

__all__ = [
    "Results",
    "SeriesResults",
    "SimulationResults",
    "integrate_orbits",
    "to_gala",
    "to_galpy",
]
