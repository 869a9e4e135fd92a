"""Functions of radius times spherical harmonics, in the form that the kernels read."""

import math
from copy import copy
from typing import Any

import numpy as np

from ..support.numerics import Array
from . import sphere_kernels
from .base import Field
from .block_kernels import padded, power_of_two, scaled, unit_of
from .cell_kernels import cell_finder
from .harmonics import monomial_matrix
from .sphere_kernels import POWERS

# The kernels work in powers of cos θ, which cost about 0.4 l digits of accuracy.
LARGEST_MIXED_LMAX = 10


class Shells:
    """Radial cells between `edges`, and the vacuum beyond them. One edge gives the vacuum alone.

    A profile is an array (harmonics, `length`) of the polynomial coefficients of each slab in
    turn; see `sphere_kernels`. `even_l` and `even_m` leave out the other harmonics.
    """

    def __init__(
        self, edges: Array, lmax: int, mmax: int, even_l: bool = False, even_m: bool = False
    ) -> None:
        self.cells = len(edges) - 1
        # The deposit writes eight numbers where it has six.
        self.length = padded((self.cells + (lmax + 1) // POWERS + 1) * POWERS + 2)
        highest = lmax - (even_l and lmax % 2)
        self.harmonics = highest, min(mmax, highest), 1 + even_l, 1 + even_m
        monomials = monomial_matrix(*self.harmonics)
        self.monomials = np.pad(monomials, [(0, 0), (0, (lmax + 1) ** 2 - monomials.shape[1])])
        self.moments_shape = (len(self.monomials), self.length)
        self.unit = power_of_two(math.sqrt(edges[min(1, self.cells)]) * math.sqrt(edges[-1]))
        self.edges = np.array(edges, dtype=float) / self.unit
        self.finder = cell_finder(self.edges**2)

    def in_mixed_precision(self) -> "Shells":
        """The same cells for the kernels of single precision, unless lmax is too high for those."""
        if self.harmonics[0] > LARGEST_MIXED_LMAX:
            return self
        twin = copy(self)
        twin.finder = cell_finder(self.edges**2, np.float32)
        return twin

    def vacuum_column(self, l: Array | int) -> Array | int:
        """Where a profile holds the coefficient of (edge/r)^(l+1)."""
        return self.cells * POWERS + l + 1

    def deposit(self, moments: Array, center: Array, positions: Array, masses: Array) -> None:
        """Add particles at `positions`, shape (N, 3), to `moments`."""
        cells = self.harmonics, self.unit, self.edges, *self.finder
        sphere_kernels.deposit(moments, *cells, center, positions, masses)

    def by_harmonic(self, moments: Array) -> Array:
        """Σ m Y tʲ, with the shape of a profile."""
        return self.monomials.T @ moments

    def field(self, profiles: Array) -> Field:
        """The field whose potential has these profiles."""
        return _ShellField(self, self.monomials @ profiles)


class _ShellField(Field):
    def __init__(self, shells: Shells, table: Array) -> None:
        self._shells, self._table = shells, table
        gain, like = unit_of(table.ravel()), shells.finder[1]
        if shells.harmonics[0]:
            cells = shells.harmonics, shells.unit, shells.edges
            rounded = scaled(table.ravel(), 1 / gain, like).reshape(table.shape)
            self._arguments: tuple[Any, ...] = (rounded, gain, *cells, *shells.finder)
        else:
            rows = np.zeros((len(shells.edges), 8), like.dtype)
            rows[:, :POWERS] = table[0, : POWERS * len(rows)].reshape(-1, POWERS) / gain
            rows[:, POWERS], rows[:-1, POWERS + 1] = shells.edges, 1 / np.diff(shells.edges)
            self._arguments = (rows, gain, shells.unit, *shells.finder)

    def in_mixed_precision(self) -> Field:
        return _ShellField(self._shells.in_mixed_precision(), self._table)

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        is_round = not self._shells.harmonics[0]
        add: Any = sphere_kernels.add_monopole_force if is_round else sphere_kernels.add_force
        add(*self._arguments, center, positions, accelerations, potentials)
