"""Reading results, measuring warps, and drawing figures."""

from .results import Results, SeriesResults, SimulationResults

__all__ = ["Results", "SeriesResults", "SimulationResults"]
