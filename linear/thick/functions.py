"""The ways in which a thick disk can be distorted, and the potential that each of them adds."""

from math import factorial

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, PchipInterpolator
from scipy.linalg import solve_triangular

from ...ics.disk_df import DiskDF
from ...models.meridional import DEGREE, MeridionalGrid
from ...models.thick_disk import ThickDisk
from ...support.numerics import Array, floats
from .orbit_kernels import Axis

# Waves end at the radius that holds this share of the mass.
_WAVY_MASS = 0.9997
_CELLS_PER_HALF_WAVE = 3
# The layers' shapes are polynomials in tanh(z/w), where w is this many rms heights.
_LAYER_WIDTH = 1.65
_POINTS, _STEP = 240, 1e-4


def bump_count(waves: int) -> int:
    """How many functions the height has beside so many waves."""
    return 3 * waves // 2 + 1


class Waves:
    """Rᵐ cos(nπx), where x rises from 0 at the center to 1 near the edge, and stays there.

    `grid` resolves them, and is twice as fine in z as the disk's own. `wavenumber` is that of the
    shortest, at the half-mass radius. `surface` is Σ of the DF on the grid's nodes. Its stars spill
    over the model's edge, and that is where a bend is largest.
    """

    def __init__(self, thick: ThickDisk, df: DiskDF, count: int) -> None:
        self.thick, self.count, self._core = thick, count, 2 * thick.half_mass_radius
        R = 1.5 * thick.disk.radius * np.linspace(0, 1, _POINTS)[1:] ** 1.5
        surface = df.surface_density(R)
        enclosed = np.cumsum(surface * R * np.gradient(R))
        self._edge = float(np.interp(_WAVY_MASS * enclosed[-1], enclosed, R))
        self._end = float(np.arcsinh(self._edge / self._core))
        self.wavenumber = np.pi * count / self._end / np.hypot(thick.half_mass_radius, self._core)
        self.grid = grid = self._grid(thick)
        self.surface = PchipInterpolator(R, surface)(np.minimum(grid.R, R[-1])) * (grid.R < R[-1])
        self.surface *= thick.mass / (2 * np.pi * (grid.R * grid.dR) @ self.surface)

    def density(self, z: Array) -> Array:
        """ρ at these heights above each of the grid's radii: shape (R, z)."""
        return self.surface[:, None] * self.thick.vertical_profile(self.grid.R[:, None], z)

    def __call__(self, m: int, R: ArrayLike) -> Array:
        """Shape (*R.shape, count)."""
        R = floats(R)[..., None]
        return R**m * np.cos(np.pi * np.arange(self.count) * self._place(R))

    def bumps(self, m: int, R: ArrayLike) -> Array:
        """Rᵐ, and then Rᵐ times quadratic B-splines in x: shape (*R.shape, `bump_count(count)`)."""
        R, size = floats(R), bump_count(self.count)
        knots = np.r_[0, 0, np.linspace(0, 1, size - 1), 1, 1]
        values = BSpline(knots, np.eye(size), 2)(self._place(R))
        values[..., 0] = 1
        return R[..., None] ** m * values

    def _place(self, R: Array) -> Array:
        return np.minimum(np.arcsinh(R / self._core) / self._end, 1)

    def _grid(self, thick: ThickDisk) -> MeridionalGrid:
        step, edges = self._end / self.count / _CELLS_PER_HALF_WAVE, [0.0]
        while (R := edges[-1]) < thick.grid.size:
            finest = min(step * np.hypot(R, self._core), 0.09 * np.hypot(R, self._core / 8))
            edges.append(R + finest + 0.25 * max(R - 1.1 * self._edge, 0))
        heights = thick.grid.vertical_edges
        halved = np.union1d(heights, (heights[1:] + heights[:-1]) / 2)
        return MeridionalGrid(np.array([*edges[:-2], thick.grid.size]), halved)


def axis_of(knots: Array) -> Axis:
    """The cubic B-splines on these knots, as the kernels take them."""
    count = len(knots) - DEGREE - 1
    splines, starts = BSpline(knots, np.eye(count), DEGREE), knots[DEGREE:count]
    cells = np.arange(len(starts))[:, None]
    polynomials = [
        splines(starts, power)[cells, cells + np.arange(DEGREE + 1)] / factorial(power)
        for power in range(DEGREE + 1)
    ]
    return np.array(knots[DEGREE : count + 1]), np.stack(polynomials, axis=1)


class Bends:
    """Displacements u = wₙ(R) sₖ(z) e^(imφ) along z, and the potentials of δρ = −∇·(ρu).

    The first layer, s₀ = 1, lifts whole columns. The others have no mean, and change the shape of
    a column. For m = 0 and 1 the rigid shift or tilt takes the place of the first function. It has
    no table, and `rigid` is the matrix that takes (1, x, y, z) to its displacement.

    `tables` begins with `count` further potentials, −z hₙ(R). Forces from outside act through
    them, and their moments are the disk's height. The hₙ are splines, since waves would spread
    the large, ragged height of the edge over the whole disk.
    """

    def __init__(self, waves: Waves, m: int, layers: int, self_gravity: bool) -> None:
        self.m, self.layers, self.count, self._waves = m, layers, bump_count(waves.count), waves
        self.thick, self.grid = thick, grid = waves.thick, waves.grid
        self.rigid = _RIGID.get(m) if self_gravity else None
        R, column = grid.R, thick.vertical_profile(grid.R[:, None], grid.z) * grid.dz
        column /= column.sum(axis=1, keepdims=True)
        self._means = (self._polynomials(R[:, None], grid.z) * column[..., None]).sum(axis=1)
        # Orthogonal under the energy of a long wave, so that little is lost to round-off.
        energy = waves.surface**2 / thick.rms_height(R) * R * grid.dR
        self._wave_mixing = _orthogonalizer(waves(m, R), 8 * energy)
        self._bump_mixing = _orthogonalizer(waves.bumps(m, R), waves.surface * R * grid.dR)

        shift = _STEP * grid.z
        below, above = (self._layered_density(grid.z + sign * shift) for sign in (-1, 1))
        profiles = np.moveaxis(below - above, -1, 0) / (2 * shift)
        densities = profiles[:, None] * self._radial(R).T[:, :, None]
        densities = densities.reshape(-1, *profiles.shape[1:])[self.rigid is not None :]
        self._potentials = grid.poisson_solver(m, odd=True)(densities)
        self.tables = np.concatenate([self._lifting_potentials(), self._potentials])

    def _lifting_potentials(self) -> Array:
        grid = self.grid
        radial = BSpline.design_matrix(grid.R, grid.radial_knots, DEGREE).toarray()
        heights = np.linalg.lstsq(radial, self.heights(grid.R))[0]
        # The coefficients of z itself are the running means of the knots.
        z = np.convolve(grid.vertical_knots[1:-1], np.ones(DEGREE) / DEGREE, "valid")
        return -heights.T[:, :, None] * z

    def heights(self, R: ArrayLike) -> Array:
        """The hₙ, with the shape (*R.shape, count). The first is Rᵐ."""
        return self._waves.bumps(self.m, R) @ self._bump_mixing

    def _radial(self, R: Array) -> Array:
        return self._waves(self.m, R) @ self._wave_mixing

    def _polynomials(self, R: Array, z: Array) -> Array:
        argument = np.tanh(z / (_LAYER_WIDTH * self.thick.rms_height(R)))
        return legendre.legvander(argument, 2 * self.layers - 2)[..., ::2]

    def _shapes(self, R: Array, z: Array) -> Array:
        """The sₖ on the mesh of R and z: shape (R, z, layers)."""
        means = np.array([np.interp(R, self.grid.R, mean) for mean in self._means.T]).T
        return self._polynomials(R[:, None], z) - means[:, None] * (np.arange(self.layers) > 0)

    def _layered_density(self, z: Array) -> Array:
        return self._waves.density(z)[..., None] * self._shapes(self.grid.R, z)

    def energy(self, R: Array, z: Array, masses: Array) -> Array:
        """−Σ m uᵢ·∇pⱼ among the tabulated displacements, for masses on the mesh of R and z.

        A star that rides on a displacement then reproduces its coefficient exactly, so the noise
        of the orbits cancels between this matrix and their response.
        """
        grid = self.grid
        radial = BSpline.design_matrix(R, grid.radial_knots, DEGREE).toarray()
        slopes = BSpline(grid.vertical_knots, np.eye(grid.shape[1]), DEGREE)(z, 1)
        weights = np.moveaxis(masses[..., None] * self._shapes(R, z), -1, 0) @ slopes
        pulls = np.einsum("krb,jrb->krj", weights, radial @ self._potentials)
        matrix = -np.concatenate(self._radial(R).T @ pulls)[self.rigid is not None :]
        # Between two layers, the lower one's displacement is the one that stars follow.
        layer = np.repeat(np.arange(self.layers), self._waves.count)[self.rigid is not None :]
        matrix *= (1 + np.sign(layer - layer[:, None])) / 2
        return matrix + matrix.T


def _orthogonalizer(values: Array, weights: Array) -> Array:
    """The matrix that makes the columns orthonormal, but leaves the first as it is."""
    triangle = np.linalg.qr(values * np.sqrt(weights)[:, None], mode="r")
    mixing = solve_triangular(triangle, np.eye(len(triangle)))
    mixing[0, 0] = 1
    return mixing


_RIGID = {
    0: np.array([[0, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 0]], complex),
    1: np.array([[0, 0, 0, -1], [0, 0, 0, -1j], [0, 1, 1j, 0]]),
}
