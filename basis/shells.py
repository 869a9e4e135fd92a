"""Functions of radius times spherical harmonics, in the form that the kernels read."""

import math
from copy import copy

import numpy as np

from ..support.numerics import Array
from . import sphere_kernels
from .base import CompiledField, Field, Frame
from .block_kernels import aligned_empty, padded, power_of_two, unit_of
from .cell_kernels import cell_finder
from .harmonics import monomial_matrix
from .page_kernels import sorter_room
from .profile_kernels import fill_table
from .program import Program
from .row_kernels import Placement
from .sphere_kernels import POWERS, Cells

# The kernels work in powers of cos θ, which cost about 0.4 l digits of accuracy.
LARGEST_MIXED_LMAX = 10


class Shells:
    """Radial cells between `edges`, and the vacuum beyond them. One edge gives the vacuum alone.

    A profile is an array (harmonics, `length`) of the polynomial coefficients of each slab in
    turn; see `sphere_kernels`. `even_l` and `even_m` leave out the other harmonics. The vacuum
    alone serves a disk, and meets only the particles that the disk's stage has just left out.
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
        self._room = sorter_room(len(edges))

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

    def placed(self, program: Program, frame: Frame) -> tuple[Cells, Placement, int, bool]:
        """The arguments that the deposit and the force share, with room of their own to sort in."""
        cells = self.harmonics, self.edges, *self.finder
        return cells, frame.placement(self.unit), program.room(self._room), not self.cells

    def add_deposit(self, program: Program, frame: Frame, weights: int, place: int) -> None:
        """Let a pass deposit the row `weights` into its sums from `place` on."""
        program.add(
            sphere_kernels.deposit, weights, place, self.length, *self.placed(program, frame)
        )

    def field(self, profiles: Array) -> Field:
        """The field whose potential has these profiles."""
        return (ShellField if self.harmonics[0] else _RoundField)(self, profiles)


class ShellField(CompiledField):
    """The field of profiles on `shells`."""

    def __init__(self, shells: Shells, profiles: Array) -> None:
        self.shells, self._gain = shells, np.empty(1)
        flat = aligned_empty(math.prod(shells.moments_shape), shells.finder[1])
        self._table = flat.reshape(shells.moments_shape)
        self.renew(profiles)

    def renew(self, profiles: Array) -> None:
        """Become the field of other profiles."""
        self._profiles = profiles
        fill_table(self._table, self._gain, self.shells.monomials, profiles)

    def in_mixed_precision(self) -> Field:
        """The same, in single precision."""
        return self.shells.in_mixed_precision().field(self._profiles)

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        """Let a pass add factor × the field."""
        shells, table = self.shells, (self._table, self._gain, factor)
        placed = shells.placed(program, frame)
        program.add(sphere_kernels.add_force, *table, *placed, surveys=shells.cells > 0)


class _RoundField(CompiledField):
    def __init__(self, shells: Shells, profiles: Array) -> None:
        self._shells, self._profiles = shells, profiles
        polynomials = (shells.monomials @ profiles)[0, : POWERS * len(shells.edges)]
        self._gain = unit_of(polynomials)
        self._rows = rows = np.zeros((len(shells.edges), 8), shells.finder[1].dtype)
        rows[:, :POWERS] = polynomials.reshape(-1, POWERS) / self._gain
        rows[:, POWERS], rows[:-1, POWERS + 1] = shells.edges, 1 / np.diff(shells.edges)

    def in_mixed_precision(self) -> Field:
        return self._shells.in_mixed_precision().field(self._profiles)

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        shells, table = self._shells, (self._rows, factor * self._gain)
        placement = frame.placement(shells.unit)
        program.add(sphere_kernels.add_monopole_force, *table, *shells.finder, placement)
