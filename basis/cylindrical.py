"""A three-dimensional disk basis: functions of (R, z), even or odd in z, times e^(imφ)."""

from collections.abc import Callable
from functools import cached_property, partial
from math import factorial, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from ..models.meridional import DEGREE, MeridionalGrid
from ..models.thick_disk import ThickDisk
from ..support.numerics import Array, floats, gauss_rule
from . import block_kernels, disk_kernels
from .base import Basis, Field
from .cell_kernels import cell_finder
from .harmonics import degrees_and_orders, real_harmonics
from .shells import Shells

# Degrees. The basis lies in the xy plane, and misses part of a disk that is tilted further.
TRUSTED_TILT = 3.0


class DiskBasis(Basis):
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
        self._matrices = [_flattened(half) for half in self._halves]
        ends = [(2 * m + 1) * self.active[2 * m] for m in range(self.mmax + 1)]
        self._rows = np.array([(max(2 * m - 1, 0), end) for m, end in enumerate(ends)])
        self.arguments = (
            grid.size,
            _axis(grid.radial_knots, radial_edges),
            _axis(grid.vertical_knots, vertical_edges),
        )
        lmax = max(6, self.mmax + 2)
        self.vacuum = Shells(np.array([0, grid.size]), lmax, self.mmax, vacuum_only=True)
        self._multipoles, self._vacuum_places = self._multipole_series(lmax)
        self._wave_columns = block_kernels.padded(2 * self.mmax)
        inside = prod(grid.shape) * (1 + self._wave_columns)
        self.moments_shape = (inside + prod(self.vacuum.moments_shape),)

    def tables(self) -> dict[str, Any]:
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

    def _multipole_series(self, lmax: int) -> tuple[Array, tuple[Array, Array, Array]]:
        """Each function's series on the bounding sphere, and where it goes in a vacuum profile."""
        cosine, weight = gauss_rule([-1, 1], 4 * lmax)
        meridian = np.c_[np.sqrt(1 - cosine**2), 0 * cosine, cosine]
        harmonics = real_harmonics(lmax, meridian)
        l, m = degrees_and_orders(lmax)
        kept = np.flatnonzero(abs(m) <= self.mmax)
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
        return np.array(series), (rows, kept, np.asarray(self.vacuum.vacuum_column(l)))

    def _tables_in(self, flat: Array) -> tuple[Array, Array, Array]:
        """The kernels' `plain` and `waves`, and the moments of the vacuum."""
        nodes = prod(self.grid.shape)
        start, end = nodes * self._wave_columns, nodes * (self._wave_columns + 1)
        waves = flat[:start].reshape(*self.grid.shape, self._wave_columns)
        beyond = flat[end:].reshape(self.vacuum.moments_shape)
        return flat[start:end].reshape(self.grid.shape), waves, beyond

    def deposit(self, moments: Array, center: Array, positions: Array, masses: Array) -> None:
        plain, waves, beyond = self._tables_in(moments)
        if disk_kernels.deposit(plain, waves, *self.arguments, center, positions, masses):
            self.vacuum.deposit(beyond, center, positions, masses)

    def _empty_halves(self) -> Array:
        shape = (2, self.shape[0], self._matrices[0].shape[2])
        return block_kernels.aligned_zeros(prod(shape)).reshape(shape)

    def project(self, moments: Array) -> Array:
        plain, waves, beyond = self._tables_in(moments)
        halves = self._empty_halves()
        block_kernels.fold(plain.reshape(*plain.shape, 1), 0, 1, halves)
        block_kernels.fold(waves, 1, 2 * self.mmax, halves)
        parts = [np.zeros((self.shape[0], matrices.shape[1])) for matrices in self._matrices]
        for matrices, half, part in zip(self._matrices, halves, parts, strict=True):
            block_kernels.project(matrices, self._rows, half, part)
        sums = np.hstack(parts)
        if beyond.any():
            coefficient_rows, *places = self._vacuum_places
            outside = self.vacuum.by_harmonic(beyond)[tuple(places)]
            np.add.at(sums, coefficient_rows, outside[:, None] * self._multipoles)
        return np.where(self.active[:, None], -sums, 0.0)

    def field(self, coefficients: Array) -> Field:
        coefficients = self._checked(coefficients)
        halves = self._empty_halves()
        parts = coefficients[:, : self.even_count], coefficients[:, self.even_count :]
        for matrices, half, part in zip(self._matrices, halves, parts, strict=True):
            block_kernels.add_up(matrices, self._rows, part.copy(), half)
        plain, waves, _ = self._tables_in(block_kernels.aligned_zeros(*self.moments_shape))
        block_kernels.unfold(plain.reshape(*plain.shape, 1), 0, 1, halves)
        block_kernels.unfold(waves, 1, 2 * self.mmax, halves)
        vacuum = partial(self._vacuum_field, coefficients.copy())
        return _DiskField((plain, waves, *self.arguments), vacuum)

    def _vacuum_field(self, coefficients: Array) -> Field:
        owners, *places = self._vacuum_places
        profiles = np.zeros((self.vacuum.monomials.shape[1], self.vacuum.length))
        amplitudes = (coefficients[owners] * self._multipoles).sum(1)
        profiles[tuple(places)] = amplitudes * self.active[owners]
        return self.vacuum.field(profiles)


class _DiskField(Field):
    def __init__(self, arguments: tuple[Any, ...], make_vacuum: Callable[[], Field]) -> None:
        self._arguments, self._make_vacuum = arguments, make_vacuum

    @cached_property
    def _vacuum(self) -> Field:
        return self._make_vacuum()

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        particles = center, positions, accelerations, potentials
        if disk_kernels.add_force(*self._arguments + particles):
            self._vacuum.add_to(*particles)


def _flattened(half: Array) -> Array:
    nodes = prod(half.shape[2:])
    flat = half.reshape(*half.shape[:2], nodes)
    return np.pad(flat, [(0, 0), (0, 0), (0, block_kernels.padded(nodes) - nodes)])


def _axis(knots: Array, edges: Array) -> disk_kernels.Axis:
    count = len(knots) - DEGREE - 1
    splines = BSpline(knots, np.eye(count), DEGREE)
    inner_edges = np.array(knots[DEGREE:count])
    cells = np.arange(len(inner_edges))[:, None]
    polynomials = [
        splines(inner_edges, power)[cells, cells + np.arange(4)] / factorial(power)
        for power in range(DEGREE + 1)
    ]
    return inner_edges, *cell_finder(edges[:-1]), np.stack(polynomials, axis=1)


def upper_half(tables: Array) -> Array:
    return tables[..., tables.shape[-1] // 2 :]


def thick_disk_field(disk: ThickDisk) -> Field:
    """The field of a smooth disk, tabulated for the kernels."""
    even = upper_half(disk.potential_table)[None, None]
    basis = DiskBasis(disk.grid.radial_edges, disk.grid.vertical_edges, even, even[:, :0])
    return basis.field(np.ones((1, 1)))
