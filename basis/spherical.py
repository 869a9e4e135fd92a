"""A spherical basis: tabulated radial functions u_ln(r) times real spherical harmonics."""

from copy import copy
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ..models.spheres import Sphere
from ..support.errors import InputError
from ..support.numerics import Array, floats, gauss_rule
from . import profile_kernels
from .base import CompiledBasis, Field, Frame, as_points
from .harmonics import degrees_and_orders, real_harmonics
from .program import Program
from .row_kernels import MASS
from .shells import ShellField, Shells
from .sphere_kernels import POWERS
from .tabulate import interpolate, tabulate

# The kernels work in powers of cos θ, which cost about 0.4 l digits of accuracy.
LARGEST_LMAX = 24
LARGEST_NMAX = 128


class RadialPairs(Protocol):
    """A family of radial functions. Arrays have the shape (lmax + 1, nmax, radii)."""

    def potentials(self, r: Array) -> tuple[Array, Array]:
        """Values and slopes."""

    def densities(self, r: Array) -> Array: ...


class SphericalBasis(CompiledBasis):
    """Make one with `sturm_liouville`, `hernquist_ostriker`, `clutton_brock` or `bessel`.

    `potentials` and `densities` hold a quintic for each l, n and cell between `edges`. Beyond the
    last edge the densities are zero and the potentials fall as r^(−l−1). Harmonics that `even_l`
    or `even_m` switch off keep their rows, filled with zeros.
    """

    order_name = "l"

    def __init__(
        self,
        edges: Array,
        potentials: Array,
        densities: Array,
        even_l: bool = False,
        even_m: bool = False,
    ) -> None:
        self.edges, self._potentials, self._densities = edges, potentials, densities
        self.even_l, self.even_m = bool(even_l), bool(even_m)
        self.lmax, self.nmax = len(potentials) - 1, potentials.shape[1]
        self.radius = float(edges[-1])
        self.orders, m = degrees_and_orders(self.lmax)
        self.shape = (len(m), self.nmax)
        self.active = ~((self.even_l & (self.orders % 2 == 1)) | (self.even_m & (m % 2 == 1)))

        self._shells = Shells(edges, self.lmax, self.lmax, self.even_l, self.even_m)
        self.moments_shape = self._shells.moments_shape
        self._edge_values = potentials[:, :, -1].sum(axis=-1)
        self._profiles = np.zeros((self.lmax + 1, self.nmax, self._shells.length))
        for l, profile in enumerate(self._profiles):
            profile[:, : self._shells.cells * POWERS] = potentials[l].reshape(self.nmax, -1)
            profile[:, self._shells.vacuum_column(l)] = self._edge_values[l]

    def __repr__(self) -> str:
        switches = ", even_l=True" * self.even_l + ", even_m=True" * self.even_m
        return f"SphericalBasis(lmax={self.lmax}, nmax={self.nmax}{switches})"

    def in_mixed_precision(self) -> "SphericalBasis":
        """The same basis, with its harmonics summed in single precision unless lmax is high."""
        twin = copy(self)
        twin._shells = self._shells.in_mixed_precision()
        return twin

    def tables(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {
            "edges": self.edges,
            "potentials": self._potentials,
            "densities": self._densities,
            "even_l": self.even_l,
            "even_m": self.even_m,
        }

    def add_deposit(self, program: Program, frame: Frame, weights: int = MASS) -> None:
        """Let a pass deposit the row `weights` into its sum "moments"."""
        place = program.sum("moments", self.moments_shape)
        self._shells.add_deposit(program, frame, weights, place)

    def project(self, moments: Array) -> Array:
        """The coefficients of what was deposited, shape (harmonics, nmax)."""
        return profile_kernels.project(self._profiles, self.active, self._shells.monomials, moments)

    def field(self, coefficients: Array) -> Field:
        """The field of coefficients of the shape (harmonics, nmax)."""
        given = self._checked(coefficients)
        profiles, is_wider = profile_kernels.add_up(self._profiles, self.active, given)
        shells = Shells(self.edges, self.lmax, self.lmax) if is_wider else self._shells
        return shells.field(profiles)

    def renewed(self, field: Field, coefficients: Array) -> Field:
        """Like `field`, but it may overwrite and return this earlier one. Unchecked."""
        profiles, is_wider = profile_kernels.add_up(self._profiles, self.active, coefficients)
        if is_wider or not (isinstance(field, ShellField) and field.shells is self._shells):
            return self.field(coefficients)
        field.renew(profiles)
        return field

    def monopole_field(self, coefficients: Array) -> Field:
        """The l = 0 part of `field`, at a fraction of its cost."""
        spherical = SphericalBasis(self.edges, self._potentials[:1], self._densities[:1])
        return spherical.field(coefficients[:1])

    def radial_potentials(self, l: int, r: ArrayLike, derivative: bool = False) -> Array:
        """u_ln(r), or its slope, with the shape (*r.shape, nmax)."""
        r = floats(r)
        inside = self._piecewise(self._potentials[l])(np.minimum(r, self.radius), int(derivative))
        far = np.maximum(r, self.radius)[..., None]
        outside = self._edge_values[l] * (self.radius / far) ** (l + 1)
        return np.where(far > self.radius, outside * (-(l + 1) / far if derivative else 1), inside)

    def radial_densities(self, l: int, r: ArrayLike) -> Array:
        """The densities that belong to `radial_potentials`."""
        inside = self._piecewise(self._densities[l])(np.minimum(r, self.radius))
        return inside * (floats(r) <= self.radius)[..., None]

    def _piecewise(self, polynomials: Array) -> PPoly:
        in_radius = polynomials / np.diff(self.edges)[:, None] ** np.arange(POWERS)
        return PPoly(in_radius.T[::-1], self.edges)

    def density(self, coefficients: Array, positions: ArrayLike) -> Array:
        """The expansion's density at positions relative to its center."""
        coefficients = self._checked(coefficients)
        points = as_points(positions)
        r, harmonics = np.linalg.norm(points, axis=1), real_harmonics(self.lmax, points)
        total = np.zeros(len(points))
        for l in range(self.lmax + 1):
            rows = slice(l**2, (l + 1) ** 2)
            total += (coefficients[rows] @ self.radial_densities(l, r).T * harmonics[rows]).sum(0)
        return total

    def biorthogonality_error(self) -> float:
        """The largest error in ∫∇pᵢ·∇pⱼ d³x / 4π = δᵢⱼ, for the functions as tabulated."""
        r, dr = gauss_rule(self.edges, POWERS + 1)
        worst = 0.0
        for l, edge_value in enumerate(self._edge_values):
            u, slope = self.radial_potentials(l, r), self.radial_potentials(l, r, derivative=True)
            inside = (slope.T * r**2 * dr) @ slope + l * (l + 1) * (u.T * dr) @ u
            outside = (l + 1) * self.radius * np.outer(edge_value, edge_value)
            worst = np.maximum(
                worst, abs((inside + outside) / (4 * np.pi) - np.eye(self.nmax)).max()
            )
        return float(worst)


def tabulated_basis(
    pairs: RadialPairs, innermost: float, edge: float, even_l: bool, even_m: bool
) -> SphericalBasis:
    """Tabulate a family of pairs, and verify that the tables are biorthogonal."""
    edges, potentials = tabulate(pairs.potentials, innermost, edge)
    basis = SphericalBasis(edges, potentials, interpolate(pairs.densities, edges), even_l, even_m)
    error = basis.biorthogonality_error()
    if not error < 1e-4:
        raise InputError(
            f"the basis functions miss biorthogonality by {error:.1g}. Lower nmax or lmax."
        )
    return basis


def require_orders(lmax: int, nmax: int) -> None:
    if not 0 <= lmax <= LARGEST_LMAX:
        raise InputError(f"lmax must be from 0 to {LARGEST_LMAX}, not {lmax}.")
    if not 1 <= nmax <= LARGEST_NMAX:
        raise InputError(f"nmax must be from 1 to {LARGEST_NMAX}, not {nmax}.")


def sphere_field(model: Sphere) -> Field:
    """The field of a smooth model, tabulated for the kernels."""

    def monopole(r: Array) -> tuple[Array, Array]:
        return model.potential(r)[None, None], model.dphi_dr(r)[None, None]

    edges, potentials = tabulate(monopole, 1e-6 * model.scale, min(model.radius, 1e7 * model.scale))
    basis = SphericalBasis(edges, potentials, np.zeros_like(potentials))
    return basis.field(np.full((1, 1), np.sqrt(4 * np.pi)))
