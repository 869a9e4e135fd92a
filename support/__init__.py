"""What every other package needs and that is not physics: errors, files, MPI, compilation."""

from .errors import HalowakeWarning, InputError

__all__ = ["HalowakeWarning", "InputError"]
