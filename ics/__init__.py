"""Galaxies in equilibrium: distribution functions, sampling and particle files."""

from ..formats.coefficient_file import read_field
from ..formats.particle_file import ParticleFile, read_particles
from ..formats.particles import Particles
from .component import Component
from .disk_df import DiskDF, DiskDFOptions
from .galaxy import Galaxy
from .sphere_df import sphere_df

__all__ = [
    "Component",
    "DiskDF",
    "DiskDFOptions",
    "Galaxy",
    "ParticleFile",
    "Particles",
    "read_field",
    "read_particles",
    "sphere_df",
]
