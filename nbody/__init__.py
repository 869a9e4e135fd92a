"""The MPI-parallel self-consistent-field N-body engine."""

from .simulation import Simulation

__all__ = ["Simulation"]
