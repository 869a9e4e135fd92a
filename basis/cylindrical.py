"""A three-dimensional disk basis: functions of (R, z), even or odd in z, times e^(imφ)."""

from copy import copy
from math import factorial, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from ..models.meridional import DEGREE, MeridionalGrid
from ..models.thick_disk import ThickDisk
from ..support.numerics import Array, floats, gauss_rule
from . import disk_kernels, node_kernels, profile_kernels
from .base import CompiledBasis, CompiledField, Field, Frame
from .block_kernels import in_large_pages, padded, power_of_two
from .cell_kernels import cell_finder
from .disk_kernels import Axis
from .harmonics import degrees_and_orders, real_harmonics
from .node_kernels import Layout
from .program import Program
from .row_kernels import MASS, Placement
from .shells import ShellField, Shells

# Degrees. The basis lies in the xy plane, and misses part of a disk that is tilted further.
TRUSTED_TILT = 3.0


class DiskBasis(CompiledBasis):
    """Make one with `disk_basis`.

    Coefficient rows are 1, cos φ, sin φ, cos 2φ, sin 2φ, … and the columns hold the functions
    that are even in z, then the odd ones. `even` and `odd` are their B-spline coefficients for
    z ≥ 0, with the shape (mmax + 1, functions, R, z), in single or double precision. Outside the
    sphere that fits the grid, each function continues as its multipole series.
    """

    order_name = "m"

    def __init__(
        self,
        radial_edges: Array,
        vertical_edges: Array,
        even: Array,
        odd: Array,
        even_m: bool = False,
    ) -> None:
        self.grid = grid = MeridionalGrid(radial_edges, vertical_edges)
        self._halves = (np.ascontiguousarray(even), np.ascontiguousarray(odd))
        self.even_m = bool(even_m)
        self.mmax = len(even) - 1
        self.even_count = even.shape[1]
        self.orders = (np.arange(2 * self.mmax + 1) + 1) // 2
        self.shape = (len(self.orders), even.shape[1] + odd.shape[1])
        self.active = ~(self.even_m & (self.orders % 2 == 1))
        self.radius = grid.size
        step = 1 + self.even_m
        # The kernels see only the orders that are switched on.
        self._matrices = _flattened(even[::step], 1), _flattened(odd[::step], -1)
        orders, side = len(self._matrices[0]), self._matrices[0].shape[2]
        self._largest = power_of_two(float(max(abs(half).max(initial=0) for half in self._halves)))
        self._mesh = _Mesh(grid, (even.shape[3] + 1, side, step, orders // 2), np.float64)
        lmax = max(6, self.mmax + 2)
        self._vacuum = Shells(np.array([grid.size]), lmax, self.mmax, even_m=self.even_m)
        self._multipoles = self._multipole_series(lmax)
        self._halves_shape = (2, 1 + orders // 2 * 4, side)
        self.moments_shape = (prod(self._halves_shape) + prod(self._vacuum.moments_shape),)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A rank that is sent the basis would read the matrices across cache lines."""
        self.__dict__.update(state)
        self._matrices = _aligned(self._matrices[0]), _aligned(self._matrices[1])

    def __repr__(self) -> str:
        return (
            f"DiskBasis(mmax={self.mmax}, functions={self.shape[1]}{', even_m=True' * self.even_m})"
        )

    def in_mixed_precision(self) -> "DiskBasis":
        """The same basis, with its splines and waves summed in single precision."""
        twin = copy(self)
        twin._mesh = _Mesh(self.grid, self._mesh.layout, np.float32)
        twin._vacuum = self._vacuum.in_mixed_precision()
        return twin

    def tables(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {
            "radial_edges": self.grid.radial_edges,
            "vertical_edges": self.grid.vertical_edges,
            "even": self._halves[0],
            "odd": self._halves[1],
            "even_m": self.even_m,
        }

    def _whole_tables(self, m: int) -> Array:
        even, odd = (floats(half[m]) for half in self._halves)
        lower = np.concatenate([even[..., :0:-1], -odd[..., :0:-1]])
        return np.concatenate([lower, np.concatenate([even, odd])], axis=-1)

    def meridional_potentials(self, m: int, R: ArrayLike, z: ArrayLike, nu: Any = (0, 0)) -> Array:
        """The functions of order m inside the grid, or their derivative `nu` in (R, z).

        The shape is (*R.shape, functions).
        """
        points = np.stack(np.broadcast_arrays(floats(R), floats(z)), axis=-1)
        return self.grid.spline(np.moveaxis(self._whole_tables(m), 0, -1))(points, nu=nu)

    def _multipole_series(self, lmax: int) -> tuple[Array, Array]:
        """Each function's series on the bounding sphere, as `vacuum_profiles` takes it."""
        cosine, weight = gauss_rule([-1, 1], 4 * lmax)
        meridian = np.c_[np.sqrt(1 - cosine**2), 0 * cosine, cosine]
        harmonics = real_harmonics(lmax, meridian)
        l, m = degrees_and_orders(lmax)
        kept = np.flatnonzero((abs(m) <= self.mmax) & (m % (1 + self.even_m) == 0))
        l, m = l[kept], m[kept]
        on_sphere = [
            self.meridional_potentials(order, self.radius * meridian[:, 0], self.radius * cosine)
            for order in range(self.mmax + 1)
        ]
        series = [
            np.pi * (1 + (order == 0)) * (harmonics[row] * weight) @ on_sphere[order]
            for row, order in zip(l * (l + 1) + abs(m), abs(m), strict=True)
        ]
        rows = 2 * abs(m) - (m > 0)
        return np.array(series), np.column_stack([rows, kept, self._vacuum.vacuum_column(l)])

    def add_deposit(self, program: Program, frame: Frame, weights: int = MASS) -> None:
        """Let a pass deposit the row `weights` into its sum "moments"."""
        place, mesh = program.sum("moments", self.moments_shape), self._mesh
        grids = program.room(node_kernels.grids_room(mesh.layout))
        program.add(disk_kernels.deposit, place, *mesh.placed(frame), weights, grids)
        self._vacuum.add_deposit(program, frame, weights, place + prod(self._halves_shape))

    def project(self, moments: Array) -> Array:
        """The coefficients of what was deposited, shape (2 mmax + 1, functions)."""
        end, sums = prod(self._halves_shape), np.zeros(self.shape)
        halves, like = moments[:end].reshape(self._halves_shape), self._mesh.radial[2]
        node_kernels.project(*self._matrices, halves, 1 + self.even_m, like, sums)
        profile_kernels.project_vacuum(
            *self._multipoles, self._vacuum.monomials, moments[end:], sums
        )
        return sums

    def field(self, coefficients: Array) -> Field:
        """The field of coefficients of the shape (2 mmax + 1, functions)."""
        return _DiskField(self, self._checked(coefficients).copy())

    def renewed(self, field: Field, coefficients: Array) -> Field:
        """Like `field`, but it overwrites and returns this earlier one. Unchecked."""
        assert isinstance(field, _DiskField)
        field.renew(coefficients)
        return field

    def _vacuum_profiles(self, coefficients: Array) -> Array:
        shape = self._vacuum.monomials.shape[1], self._vacuum.length
        return profile_kernels.vacuum_profiles(*self._multipoles, coefficients, shape)


class _Mesh:
    """A grid as the kernels of one precision read it."""

    def __init__(self, grid: MeridionalGrid, layout: Layout, dtype: type) -> None:
        self.layout, self._unit = layout, power_of_two(grid.size)
        self.radial = _axis(grid.radial_knots / self._unit, grid.radial_edges / self._unit, dtype)
        # B₀ is exactly 1 on the axis. Any round-off in it would be divided by R.
        self.radial[0][0, 2] = 1
        self._vertical = _axis(
            grid.vertical_knots / self._unit, grid.vertical_edges / self._unit, dtype
        )

    def placed(self, frame: Frame) -> tuple[Layout, Axis, Axis, Placement]:
        """The arguments that the deposit and the force share."""
        return self.layout, self.radial, self._vertical, frame.placement(self._unit)


class _DiskField(CompiledField):
    def __init__(self, basis: DiskBasis, coefficients: Array) -> None:
        self._basis, self._coefficients = basis, coefficients
        self._tables = node_kernels.empty_tables(basis._mesh.layout, basis._mesh.radial[2])
        self._vacuum = ShellField(basis._vacuum, basis._vacuum_profiles(coefficients))
        self._add_up()

    def renew(self, coefficients: Array) -> None:
        self._coefficients = coefficients
        self._vacuum.renew(self._basis._vacuum_profiles(coefficients))
        self._add_up()

    def _add_up(self) -> None:
        basis = self._basis
        functions = *basis._matrices, basis._largest, basis._mesh.layout
        node_kernels.add_up(self._tables, *functions, self._coefficients)

    def in_mixed_precision(self) -> Field:
        return _DiskField(self._basis.in_mixed_precision(), self._coefficients)

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        program.add(disk_kernels.add_force, *self._tables, factor, *self._basis._mesh.placed(frame))
        self._vacuum.add_stages(program, frame, factor)


def _flattened(half: Array, parity: int) -> Array:
    """Each function on the nodes of one side, which begin with the mirror image of the second."""
    nodes = np.concatenate([parity * half[..., 1:2], half], axis=-1)
    count = prod(nodes.shape[2:])
    flat = nodes.reshape(*nodes.shape[:2], count)
    return _aligned(np.pad(flat, [(0, 0), (0, 0), (0, padded(count) - count)]))


def _aligned(matrices: Array) -> Array:
    if not matrices.ctypes.data % 64:
        return matrices
    moved = in_large_pages(matrices.size, matrices.dtype).reshape(matrices.shape)
    moved[:] = matrices
    return moved


def _axis(knots: Array, edges: Array, dtype: type) -> Axis:
    """The cells between `edges`, and a last row that holds only the outer edge."""
    splines = BSpline(knots, np.eye(len(knots) - DEGREE - 1), DEGREE)
    cells, widths = np.arange(len(edges) - 1)[:, None], np.diff(edges)
    own = len(splines.c) - len(edges) - 2 + cells + np.arange(4)
    in_t = [
        splines(edges[:-1], power)[cells, own] * widths[:, None] ** power / factorial(power)
        for power in range(DEGREE + 1)
    ]
    table = np.zeros((len(edges), 8))
    table[:, 0] = edges
    columns = 1 / widths, in_t[0][:, 0], in_t[3][:, 3], *(c[:, 2] + c[:, 3] for c in in_t)
    table[:-1, 1:] = np.transpose(columns)
    return table.astype(dtype), *cell_finder(edges[:-1], dtype)


def upper_half(tables: Array) -> Array:
    """The nodes at z ≥ 0, along the last axis."""
    return tables[..., tables.shape[-1] // 2 :]


def thick_disk_field(disk: ThickDisk) -> Field:
    """The field of a smooth disk, tabulated for the kernels."""
    even = upper_half(disk.potential_table)[None, None]
    basis = DiskBasis(disk.grid.radial_edges, disk.grid.vertical_edges, even, even[:, :0])
    return basis.field(np.ones((1, 1)))
