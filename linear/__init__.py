"""The matrix method: linear response and modes of the galaxy that the N-body engine runs."""

from .modes import Mode, ModeSearch
from .resolution import Resolution
from .response import EvolvingResponse, Response, SteadyResponse
from .solver import LinearSolver

__all__ = [
    "EvolvingResponse",
    "LinearSolver",
    "Mode",
    "ModeSearch",
    "Resolution",
    "Response",
    "SteadyResponse",
]
