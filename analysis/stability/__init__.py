"""Foresee whether a disk will form a bar, go lopsided or buckle, and prevent it."""

from .forecast import Forecast, Instability, foresee, warn_of_instabilities
from .stabilize import stabilized

__all__ = ["Forecast", "Instability", "foresee", "stabilized", "warn_of_instabilities"]
