"""Reading results, measuring warps, and drawing figures."""

from .results import SimulationResults

__all__ = ["SimulationResults"]
