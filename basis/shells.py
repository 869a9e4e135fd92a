"""Functions of radius times spherical harmonics, in the form that the kernels read."""

import numpy as np

from ..support.numerics import Array
from . import sphere_kernels
from .base import Field
from .block_kernels import padded
from .cell_kernels import cell_finder
from .harmonics import monomial_matrix
from .sphere_kernels import POWERS


class Shells:
    """Radial cells between `edges`, and the vacuum beyond them.

    A profile is an array (harmonics, `length`) of the polynomial coefficients of each slab in
    turn; see `sphere_kernels`. With `vacuum_only`, particles inside the last edge are left alone.
    """

    def __init__(self, edges: Array, lmax: int, mmax: int, vacuum_only: bool = False) -> None:
        self.cells = len(edges) - 1
        # The deposit writes eight numbers where it has six.
        self.length = padded((self.cells + (lmax + 1) // POWERS + 1) * POWERS + 2)
        self.monomials = monomial_matrix(lmax, mmax)
        self.moments_shape = (len(self.monomials), self.length)
        edges = np.array(edges, dtype=float)
        self.arguments = (lmax, mmax, edges, *cell_finder(edges**2), vacuum_only)

    def vacuum_column(self, l: Array | int) -> Array | int:
        """Where a profile holds the coefficient of (edge/r)^(l+1)."""
        return self.cells * POWERS + l + 1

    def deposit(self, moments: Array, center: Array, positions: Array, masses: Array) -> None:
        sphere_kernels.deposit(moments, *self.arguments, center, positions, masses)

    def by_harmonic(self, moments: Array) -> Array:
        """Σ m Y tʲ, with the shape of a profile."""
        return self.monomials.T @ moments

    def field(self, profiles: Array) -> Field:
        return _ShellField(self, self.monomials @ profiles)


class _ShellField(Field):
    def __init__(self, shells: Shells, table: Array) -> None:
        self._arguments = (table, *shells.arguments)

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        sphere_kernels.add_force(*self._arguments, center, positions, accelerations, potentials)
