"""Biorthogonal bases, their kernels, and series of coefficients."""

from .analytic import bessel, clutton_brock, hernquist_ostriker
from .base import Basis, Field
from .disk_functions import DiskBasisOptions, disk_basis
from .sturm_liouville import sturm_liouville

__all__ = [
    "Basis",
    "DiskBasisOptions",
    "Field",
    "bessel",
    "clutton_brock",
    "disk_basis",
    "hernquist_ostriker",
    "sturm_liouville",
]
