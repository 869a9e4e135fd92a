"""The matrix method: linear response and modes of the galaxy that the N-body engine runs."""

import sys

from .bending.cold import Bending, ColdDisk
from .bending.modes import BendingSpectrum, bending_modes
from .bending.warp import Warp, find_warp
from .friction import mean_friction, wake_force
from .modes import Mode, ModeSearch
from .resolution import Resolution
from .response import EvolvingResponse, Response, SteadyResponse
from .sinking import Sinking, sink
from .solver import LinearSolver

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
    "Sinking",
    "SteadyResponse",
    "Warp",
    "bending_modes",
    "find_warp",
    "mean_friction",
    "sink",
    "wake_force",
]

# The module's earlier path. Importing it later would put the module in the function's place.
sys.modules[f"{__name__}.bending_modes"] = sys.modules[bending_modes.__module__]
