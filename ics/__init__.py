"""Galaxies in equilibrium: distribution functions, sampling and particle files."""

from .component import Component
from .disk_df import DiskDF, DiskDFOptions
from .galaxy import Galaxy
from .particles import Particles
from .sphere_df import sphere_df

__all__ = ["Component", "DiskDF", "DiskDFOptions", "Galaxy", "Particles", "sphere_df"]
