"""Turn a checked run file into the plain objects that the engines take, and back."""

from .components import build_basis, default_basis, fitted_model
from .galaxy import build_galaxy, build_schedule

__all__ = ["build_basis", "build_galaxy", "build_schedule", "default_basis", "fitted_model"]
