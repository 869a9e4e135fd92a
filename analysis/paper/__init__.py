"""The figures and claims of Weinberg (1998, MNRAS 299, 499), worked out again.

Each topic is a module with a `TITLE`, and the functions `claims` and `views` of a `Study`.
"""

from . import in_plane, model, modes, trends, wake, warp
from .study import Study

TOPICS = (model, wake, modes, warp, trends, in_plane)

__all__ = ["TOPICS", "Study"]
