"""The MPI-parallel self-consistent-field N-body engine."""

from .options import Options
from .simulation import Simulation

__all__ = ["Options", "Simulation"]
