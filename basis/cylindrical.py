"""A three-dimensional disk basis: functions of (R, z), even or odd in z, times e^(imφ)."""

from math import factorial, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from ..models.meridional import DEGREE, MeridionalGrid
from ..models.thick_disk import ThickDisk
from ..support.numerics import Array, floats, gauss_rule
from . import disk_kernels
from .base import Basis, Field
from .cell_kernels import cell_finder
from .harmonics import degrees_and_orders, real_harmonics
from .shells import Shells
from .sphere_kernels import POWERS

# Degrees. The basis lies in the xy plane, and misses part of a disk that is tilted further.
TRUSTED_TILT = 3.0


class DiskBasis(Basis):
    """Make one with `disk_basis`.

    Coefficient rows are 1, cos φ, sin φ, cos 2φ, sin 2φ, … and the columns hold the functions
    that are even in z, then the odd ones. `even` and `odd` are their B-spline coefficients for
    z ≥ 0, with the shape (mmax + 1, functions, R, z). Outside the sphere that fits the grid, each
    function continues as its multipole series.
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
        self._middle = grid.shape[1] // 2
        self.arguments = (
            grid.size,
            _axis(grid.radial_knots, radial_edges),
            _axis(grid.vertical_knots, vertical_edges),
        )
        lmax = max(6, self.mmax + 2)
        self.vacuum = Shells(np.array([0, grid.size]), lmax, self.mmax, vacuum_only=True)
        self._multipoles, self._vacuum_places = self._multipole_series(lmax)
        self._table_shape = (grid.shape[0], self.shape[0], grid.shape[1])
        self.moments_shape = (prod(self._table_shape) + prod(self.vacuum.moments_shape),)

    def tables(self) -> dict[str, Any]:
        return {
            "radial_edges": self.grid.radial_edges,
            "vertical_edges": self.grid.vertical_edges,
            "even": self._halves[0],
            "odd": self._halves[1],
            "even_m": self.even_m,
        }

    def _whole_tables(self, m: int) -> Array:
        even, odd = (half[m] for half in self._halves)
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

    def _inside_and_outside(self, moments: Array) -> tuple[Array, Array]:
        size = prod(self._table_shape)
        inside, outside = moments[:size], moments[size:]
        return inside.reshape(self._table_shape), outside.reshape(self.vacuum.moments_shape)

    def deposit(self, moments: Array, center: Array, positions: Array, masses: Array) -> None:
        inside, outside = self._inside_and_outside(moments)
        if disk_kernels.deposit(inside, *self.arguments, center, positions, masses):
            self.vacuum.deposit(outside, center, positions, masses)

    def _blocks(self) -> list[tuple[slice, slice, Array, int]]:
        """Rows, columns, matrix and parity of each block of coefficients that is switched on."""
        columns = (slice(0, self.even_count), slice(self.even_count, None))
        return [
            (
                slice(max(2 * m - 1, 0), 2 * m + 1),
                columns[odd],
                half[m].reshape(len(half[m]), -1),
                odd,
            )
            for m in range(0, self.mmax + 1, 1 + self.even_m)
            for odd, half in enumerate(self._halves)
            if half.size
        ]

    def project(self, moments: Array) -> Array:
        inside, beyond = self._inside_and_outside(moments)
        grid = inside.transpose(1, 0, 2)
        upper, lower = grid[..., self._middle :], grid[..., self._middle :: -1].copy()
        lower[..., 0] = 0
        folded = [part.reshape(len(grid), -1) for part in (upper + lower, upper - lower)]
        sums = np.zeros(self.shape)
        for rows, columns, matrix, odd in self._blocks():
            sums[rows, columns] = folded[odd][rows] @ matrix.T
        if beyond.any():
            coefficient_rows, *places = self._vacuum_places
            outside = self.vacuum.by_harmonic(beyond)[tuple(places)]
            np.add.at(sums, coefficient_rows, outside[:, None] * self._multipoles)
        return np.where(self.active[:, None], -sums, 0.0)

    def field(self, coefficients: Array) -> Field:
        self._require_shape(coefficients)
        radial, vertical = self.grid.shape
        halves = np.zeros((2, self.shape[0], radial * (self._middle + 1)))
        for rows, columns, matrix, parity in self._blocks():
            halves[parity, rows] = coefficients[rows, columns] @ matrix
        even, odd = halves.reshape(2, self.shape[0], radial, -1).transpose(0, 2, 1, 3)
        table = np.empty((radial, self.shape[0], vertical))
        np.subtract(even, odd, out=table[..., self._middle :: -1])
        np.add(even, odd, out=table[..., self._middle :])

        owners, *places = self._vacuum_places
        profiles = np.zeros((self.vacuum.monomials.shape[1], self.vacuum.slabs * POWERS))
        profiles[tuple(places)] = (coefficients[owners] * self._multipoles).sum(1) * self.active[
            owners
        ]
        return _DiskField((table, *self.arguments), self.vacuum.field(profiles))


class _DiskField(Field):
    def __init__(self, arguments: tuple[Any, ...], vacuum: Field) -> None:
        self._arguments, self._vacuum = arguments, vacuum

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        if disk_kernels.add_force(*self._arguments, center, positions, accelerations, potentials):  # type: ignore[call-arg]
            self._vacuum.add_to(center, positions, accelerations, potentials)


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
