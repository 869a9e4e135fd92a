"""A disk's vertical structure, in equilibrium with its own gravity and its surroundings."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline

from ..support.cache import remembered
from ..support.errors import InputError, require_positive
from ..support.numerics import Array, floats, gauss_rule
from .disks import Disk
from .meridional import MeridionalGrid, sinh_edges
from .potential import RadialPotential, SplinePotential

_BOX_IN_DISK_RADII = 3.0
_MOST_ITERATIONS = 200


class Axisymmetric(Protocol):
    """Anything with a potential that depends on R and z alone."""

    def potential_at(self, R: ArrayLike, z: ArrayLike) -> Array:
        """Φ, with R and z broadcast together."""

    def gradient_at(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        """∂Φ/∂R and ∂Φ/∂z."""


class ThickDisk:
    """ρ(R, z) = Σ(R) × a vertical profile.

    With `sigma_z` the profile is isothermal, ∝ exp(−Φ(R, z)/σ_z²), in the sum of the
    `surroundings` and (with `self_gravity`) the disk's own potential, found by iteration.
    With `sigma_z_scale` the dispersion falls outward: σ_z(R) = sigma_z exp(−R/sigma_z_scale).
    With `scale_height` h it is sech²(z/h)/2h at all radii.
    """

    def __init__(
        self,
        disk: Disk,
        surroundings: Sequence[Axisymmetric] = (),
        sigma_z: float | None = None,
        scale_height: float | None = None,
        self_gravity: bool = True,
        sigma_z_scale: float | None = None,
    ) -> None:
        require_positive(sigma_z=sigma_z, scale_height=scale_height, sigma_z_scale=sigma_z_scale)
        if (sigma_z is None) == (scale_height is None):
            raise InputError("give the disk a thickness with either sigma_z or scale_height.")
        self.disk, self.mass = disk, disk.mass
        self.sigma_z, self.scale_height = sigma_z, scale_height
        self.sigma_z_scale = sigma_z_scale or np.inf
        self._felt: list[Axisymmetric] = [*surroundings, *([self] if self_gravity else [])]
        self.half_mass_radius = float(disk.radius_enclosing(0.5))
        self._thinnest = scale_height or self._thinnest_isothermal(surroundings, self_gravity)
        if self._thinnest < 1e-5 * disk.radius:
            raise InputError(
                f"the disk would be only {self._thinnest:.2g} thick, under 1e-5 of its radius. "
                "Raise sigma_z or scale_height."
            )
        self.grid = self.make_grid()
        solved = remembered("thick-disk", self, lambda: {"table": self._solve_own_potential()})
        self.potential_table = solved["table"]
        self._potential = self.grid.spline(self.potential_table)

        self._radii = sinh_edges(1e-3 * self.half_mass_radius, 0.85 * self.grid.size, 0.04)
        z, dz = gauss_rule(sinh_edges(0.02 * self._thinnest, self.grid.size, 0.3), 4)
        shape = self._shape(self._radii[:, None], z)
        self._log_column = CubicSpline(self._radii, np.log(2 * shape @ dz))
        weights = shape * dz / (shape @ dz)[:, None]
        self._rms_height = CubicSpline(self._radii, np.sqrt(weights @ z**2))
        self._mean_height = CubicSpline(self._radii, weights @ z)
        radial, vertical = self.felt_gradient(self._radii[:, None], z)
        self._mean_slope = (weights * radial).sum(axis=1)
        # Beyond the edge of a very thin, lone disk, the table's pull may have either sign.
        least = 0.01 * self.mass / self.grid.size**3 * (weights @ z**2)
        pressure = np.maximum((weights * vertical) @ z, least)
        self._log_pressure = CubicSpline(self._radii, np.log(pressure))
        if self.rms_height(self.half_mass_radius) > self.half_mass_radius:
            raise InputError(
                "the disk would be thicker than it is wide. Lower sigma_z or scale_height; "
                "both are in model units."
            )

    def _thinnest_isothermal(self, surroundings: Sequence[Axisymmetric], own: bool) -> float:
        """Roughly the least scale height, leaving aside the innermost hundredth of the mass."""
        R = self.disk.radius_enclosing([0.01, 0.1, 0.5, 0.9, 0.99])[:, None]
        z = self.disk.radius * np.geomspace(1e-7, 1, 200)
        rise = own * np.pi * self.disk.surface_density(R) * z
        for part in surroundings:
            rise = rise + part.potential_at(R, z) - part.potential_at(R, 0.0)
        steepest = (rise / self._isothermal_dispersion(R) ** 2).max(axis=0)
        return float(np.interp(1.0, np.maximum.accumulate(steepest), z))

    def _isothermal_dispersion(self, R: ArrayLike) -> Array:
        assert self.sigma_z is not None
        return self.sigma_z * np.exp(-np.minimum(R, self.disk.radius) / self.sigma_z_scale)

    def make_grid(self, radial_step: float = 0.09, vertical_step: float = 0.25) -> MeridionalGrid:
        """A grid that resolves this disk and ends well outside it."""
        size = _BOX_IN_DISK_RADII * self.disk.radius
        return MeridionalGrid(
            sinh_edges(self.half_mass_radius / 4, size, radial_step),
            sinh_edges(self._thinnest, size, vertical_step),
        )

    def _solve_own_potential(self) -> Array:
        grid, R = self.grid, self.grid.R[:, None]
        solve = grid.poisson_solver(m=0, odd=False)
        surface = self.disk.surface_density(R)
        surface *= self.mass / (2 * np.pi * (grid.R * grid.dR) @ surface)

        def own_table(shape: Array) -> Array:
            return solve((surface * shape / (2 * shape @ grid.dz)[:, None])[None])[0]

        if self.sigma_z is None:
            return own_table(self._shape(R, grid.z))
        table = own_table(_sech_squared(grid.z / self._thinnest) * np.ones_like(R))
        heights = np.r_[0, grid.z]
        others = sum(part.potential_at(R, heights) for part in self._felt if part is not self)
        for _ in range(_MOST_ITERATIONS):
            potential = others + (self in self._felt) * grid.evaluate(table, grid.R, heights)
            rise = potential[:, 1:] - potential[:, :1]
            previous, table = table, own_table(np.exp(-rise / self._isothermal_dispersion(R) ** 2))
            if abs(table - previous).max() < 1e-9 * abs(table).max():
                return table
        raise InputError("the isothermal disk does not settle. Lower sigma_z.")

    def _shape(self, R: ArrayLike, z: ArrayLike) -> Array:
        """The density over that of the midplane."""
        if self.sigma_z is None:
            return _sech_squared(floats(z) / self._thinnest) * np.ones(np.shape(R))
        rise = sum(part.potential_at(R, z) - part.potential_at(R, 0.0) for part in self._felt)
        return np.exp(-rise / self._isothermal_dispersion(R) ** 2)

    def felt_potential(self, R: ArrayLike, z: ArrayLike) -> Array:
        """The potential that the disk's stars move in: the surroundings' and, if felt, its own."""
        return np.sum([part.potential_at(R, z) for part in self._felt], axis=0)

    def felt_gradient(self, R: ArrayLike, z: ArrayLike) -> Array:
        """∂Φ/∂R and ∂Φ/∂z of `felt_potential`, along a new first axis."""
        return np.sum([part.gradient_at(R, z) for part in self._felt], axis=0)

    def vertical_profile(self, R: ArrayLike, z: ArrayLike) -> Array:
        """ρ/Σ. It is defined beyond the disk's edge too, since a few orbits go there."""
        R = np.minimum(R, self._radii[-1])
        inside = np.abs(z) <= self.grid.size
        return inside * self._shape(R, inside * floats(z)) * np.exp(-self._log_column(R))

    def density(self, R: ArrayLike, z: ArrayLike) -> Array:
        """ρ, with R and z broadcast together."""
        return self.disk.surface_density(R) * self.vertical_profile(R, z)

    def rms_height(self, R: ArrayLike) -> Array:
        """√⟨z²⟩ of the column at R."""
        return self._rms_height(np.minimum(R, self._radii[-1]))

    def mean_height(self, R: ArrayLike) -> Array:
        """⟨|z|⟩ of the column at R."""
        return self._mean_height(np.minimum(R, self._radii[-1]))

    def rms_vertical_speed(self, R: ArrayLike) -> Array:
        """The σ_z that holds up the column at R, by the virial theorem: √⟨z ∂Φ/∂z⟩."""
        return np.exp(self._log_pressure(np.minimum(R, self._radii[-1])) / 2)

    def vertical_dispersion(self, R: Array, z: Array) -> Array:
        """σ_z on the mesh of R and z, where z rises from 0 to well above the disk.

        At a fixed height it follows from the Jeans equation ρσ_z² = ∫_z^∞ ρ ∂Φ/∂z dz.
        """
        if self.sigma_z is not None:
            return self._isothermal_dispersion(R) * np.ones_like(z)
        shape = self._shape(R, z)
        weight = shape * self.felt_gradient(R, z)[1]
        pressure = cumulative_simpson(weight[:, ::-1], x=-z[..., ::-1], initial=0)[:, ::-1]
        return np.sqrt(np.maximum(pressure, 0) / np.maximum(shape, 1e-300))

    def vertical_frequency(self, R: ArrayLike) -> Array:
        """Of small oscillations about the midplane."""
        z = 0.01 * self.rms_height(R)
        return np.sqrt(np.maximum(self.felt_gradient(R, z)[1] / z, 0))

    @cached_property
    def planar_potential(self) -> RadialPotential:
        """The potential that guides motion in the plane: its slope is ⟨∂Φ/∂R⟩ over the column.

        A DF built in it satisfies the vertically integrated Jeans equation of the thick disk.
        """
        return SplinePotential(self._radii, self._mean_slope, self.disk.scale)

    def potential_at(self, R: ArrayLike, z: ArrayLike) -> Array:
        """The disk's own potential, continued as a monopole outside its grid."""
        points, shrink = self._pulled_inside(R, z)
        return self._potential(points) * shrink

    def gradient_at(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        """∂Φ/∂R and ∂Φ/∂z of the disk's own potential."""
        points, shrink = self._pulled_inside(R, z)
        radial, vertical = (self._potential(points, nu=nu) for nu in ((1, 0), (0, 1)))
        return radial * shrink**2, vertical * shrink**2

    def _pulled_inside(self, R: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
        points = np.stack(np.broadcast_arrays(floats(R), floats(z)), axis=-1)
        shrink = self.grid.size / np.maximum(abs(points).max(axis=-1), self.grid.size)
        return points * shrink[..., None], shrink

    def rings(self) -> tuple[Array, Array, Array]:
        """R, z and mass of rings that make a quadrature rule for the disk's mass."""
        R, dR = gauss_rule(self.disk.radius * np.sin(np.linspace(0, np.pi / 2, 33)) ** 2, 4)
        height, weight = gauss_rule(np.sinh(np.linspace(-3.2, 3.2, 17)), 4)
        z = self.rms_height(R)[:, None] * height
        column = self.vertical_profile(R[:, None], z) * weight
        annuli = 2 * np.pi * R * dR * self.disk.surface_density(R)
        masses = column * (annuli / column.sum(axis=1))[:, None]
        return np.repeat(R, len(height)), z.ravel(), masses.ravel()


def _sech_squared(x: Array) -> Array:
    decay = np.exp(-2 * abs(x))
    return 4 * decay / (1 + decay) ** 2
