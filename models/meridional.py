"""Poisson's equation for one azimuthal harmonic, by cubic B-spline finite elements in (R, z)."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, NdBSpline
from scipy.sparse.linalg import splu

from ..support.numerics import Array, gauss_rule

DEGREE = 3
# Cells that grow to a million times the box stand in for the space around it.
_OUTER_EDGES = np.cumprod(np.minimum(1.15 * 1.06 ** np.arange(28), 2.0))
_NODES_PER_CELL = 5


def sinh_edges(finest_scale: float, size: float, step: float) -> Array:
    """Edges from 0 to `size`: `step × finest_scale` apart at first, then geometric."""
    reach = np.arcsinh(size / finest_scale)
    edges = finest_scale * np.sinh(np.linspace(0, reach, int(np.ceil(reach / step)) + 1))
    edges[-1] = size
    return edges


class MeridionalGrid:
    """A box R ≤ size, |z| ≤ size, cut at `radial_edges` and at ± `vertical_edges`.

    Densities are given on the quadrature nodes `R` × `z`, for z > 0 only: they are even or odd.
    A potential is a table of B-spline coefficients of shape `shape`, valid inside the box.
    """

    def __init__(self, radial_edges: Array, vertical_edges: Array) -> None:
        self.radial_edges, self.vertical_edges = radial_edges, vertical_edges
        self.size = float(radial_edges[-1])
        self.R, self.dR = gauss_rule(radial_edges, _NODES_PER_CELL)
        self.z, self.dz = gauss_rule(vertical_edges, _NODES_PER_CELL)

        self._all_radial_edges = np.r_[radial_edges, self.size * _OUTER_EDGES]
        upper = np.r_[vertical_edges, self.size * _OUTER_EDGES]
        self._all_vertical_edges = np.r_[-upper[:0:-1], upper]
        self._radial = _splines(self._all_radial_edges)
        self._vertical = _splines(self._all_vertical_edges)
        outer = len(_OUTER_EDGES)
        self.radial_knots: Array = self._radial.t[:-outer]
        self.vertical_knots: Array = self._vertical.t[outer:-outer]
        self.shape = (len(self.radial_knots) - DEGREE - 1, len(self.vertical_knots) - DEGREE - 1)

    @property
    def volume(self) -> Array:
        """R dR dz at the nodes, for both signs of z."""
        return 2 * np.outer(self.R * self.dR, self.dz)

    def spline(self, table: Array) -> NdBSpline:
        """A table of coefficients as a function of points (R, z)."""
        return NdBSpline((self.radial_knots, self.vertical_knots), table, DEGREE)

    def evaluate(self, tables: Array, R: Array, z: Array) -> Array:
        """Tables of shape (..., *shape) on the mesh of R and z."""
        radial = BSpline.design_matrix(R, self.radial_knots, DEGREE).toarray()
        vertical = BSpline.design_matrix(z, self.vertical_knots, DEGREE).toarray()
        return radial @ tables @ vertical.T

    def poisson_solver(self, m: int, odd: bool) -> Callable[[Array], Array]:
        """A function from densities ρ(R, z) e^(imφ), shape (n, R, z), to tables of potentials."""
        radial_space = _regular_on_axis(self._radial.c.shape[0], m)
        vertical_space = _with_parity(self._vertical.c.shape[0], odd)
        R, dR = gauss_rule(self._all_radial_edges, _NODES_PER_CELL)
        z, dz = gauss_rule(self._all_vertical_edges, _NODES_PER_CELL)
        radial, radial_slope = self._radial(R) @ radial_space, self._radial(R, 1) @ radial_space
        vertical, vertical_slope = (self._vertical(z, nu) @ vertical_space for nu in (0, 1))
        radial_stiffness = _products(radial_slope, R * dR) + m**2 * _products(radial, dR / R)
        stiffness = sparse.kron(radial_stiffness, _products(vertical, dz)) + sparse.kron(
            _products(radial, R * dR), _products(vertical_slope, dz)
        )
        # Cell sizes span many decades, so equilibrate before factoring.
        scaling = 1 / np.sqrt(stiffness.diagonal())
        factors = splu(
            (sparse.diags(scaling) @ stiffness @ sparse.diags(scaling)).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
        )
        radial_test = self._radial(self.R) @ radial_space
        vertical_test = self._vertical(self.z) @ vertical_space
        outer, volume = len(_OUTER_EDGES), self.volume

        def solve(densities: Array) -> Array:
            load = -4 * np.pi * radial_test.T @ (densities * volume) @ vertical_test
            flat = factors.solve((scaling * load.reshape(len(load), -1)).T).T * scaling
            return radial_space[:-outer] @ flat.reshape(load.shape) @ vertical_space[outer:-outer].T

        return solve


def _splines(edges: Array) -> BSpline:
    knots = np.r_[[edges[0]] * DEGREE, edges, [edges[-1]] * DEGREE]
    return BSpline(knots, np.eye(len(edges) + DEGREE - 1), DEGREE)


def _products(functions: Array, weights: Array) -> sparse.csr_array:
    return sparse.csr_array(functions.T @ (weights[:, None] * functions))


def _regular_on_axis(count: int, m: int) -> Array:
    """Columns that span the splines which vanish far away and go as 1, R or R² on the axis."""
    space = np.eye(count)[:, (1 if m < 2 else 2) : -1]
    if m == 0:
        space[0, 0] = 1.0
    return space


def _with_parity(count: int, odd: bool) -> Array:
    """Columns that span the even or odd splines which vanish far away."""
    identity = np.eye(count)
    mirrored = identity - identity[::-1] if odd else identity + identity[::-1]
    return mirrored[:, count // 2 + odd : -1]
