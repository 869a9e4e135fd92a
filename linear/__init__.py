"""The matrix method: linear response and modes of the galaxy that the N-body engine runs."""

from .bending import Bending, ColdDisk
from .bending_modes import BendingSpectrum, bending_modes
from .modes import Mode, ModeSearch
from .resolution import Resolution
from .response import EvolvingResponse, Response, SteadyResponse
from .solver import LinearSolver
from .warp import Warp, find_warp

__all__ = [
    "Bending",
    "BendingSpectrum",
    "ColdDisk",
    "EvolvingResponse",
    "LinearSolver",
    "Mode",
    "ModeSearch",
    "Resolution",
    "Response",
    "SteadyResponse",
    "Warp",
    "bending_modes",
    "find_warp",
]
