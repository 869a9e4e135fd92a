"""A disk's two blocks for each m: motion in its plane, and bending."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..basis.base import Basis
from ..basis.cylindrical import DiskBasis
from ..basis.spherical import SphericalBasis
from ..basis.thin import RingGrid
from ..models.thick_disk import ThickDisk
from ..support.cache import digest
from ..support.numerics import Array, gauss_rule
from .bending.cold import Bending
from .blocks import (
    BEND,
    PLANE,
    Block,
    Meridional,
    Projection,
    RadialSet,
    Responder,
    meridional,
    spherical_projections,
)
from .rings import body_potential, body_vertical_force, ring_kernel

NEARLY_STATIC = 1e-7j
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


def column(disk: ThickDisk | None, R: Array) -> tuple[Array, Array]:
    """Heights and weights, of shape (R, z), that average over the disk's thickness."""
    if disk is None:
        return np.zeros((len(R), 1)), np.ones((len(R), 1))
    height, weight = gauss_rule(np.sinh(np.linspace(-2.8, 2.8, 9)), 4)
    z = disk.rms_height(R)[:, None] * height
    weights = disk.vertical_profile(R[:, None], z) * weight
    return z, weights / weights.sum(axis=1, keepdims=True)


def mean_separation(thick: ThickDisk, R: Array) -> Array:
    """The mean of |z − z′| in each column, as twice the integral of F(1 − F)."""
    z = thick.rms_height(R)[:, None] * np.linspace(-9, 9, 181)
    profile = thick.vertical_profile(R[:, None], z)
    below = np.cumsum(profile, axis=1) / profile.sum(axis=1, keepdims=True)
    return 2 * (below * (1 - below)).sum(axis=1) * (z[:, 1] - z[:, 0])


class DiskBlock(Block):
    """One m of a disk. `thick` is None if the disk is razor-thin."""

    thick: ThickDisk | None

    @abstractmethod
    def feel(self, potentials: Meridional, through_column: bool = False) -> Array:
        """ψ of each of the potentials: shape (size, potentials)."""

    def projections(self, basis: Basis) -> list[Projection]:
        m = self.m
        if isinstance(basis, SphericalBasis):
            degrees = range(m + (self.part == BEND), basis.lmax + 1, 2)
            return [
                (*rows, self.feel(meridional(RadialSet.of(basis, l).potentials, l, m), True).T)
                for l in degrees
                if (rows := spherical_projections(basis, l, m))
            ]
        assert isinstance(basis, DiskBasis)
        if m > basis.mmax or not basis.active[2 * m]:
            return []

        def potentials(R: Array, z: Array) -> Array:
            inside = np.minimum(R, basis.radius), np.clip(z, -basis.radius, basis.radius)
            return np.sqrt(np.pi * (1 + (m == 0))) * basis.meridional_potentials(m, *inside)

        return [(max(2 * m - 1, 0), 2 * m, self.feel(potentials, True).T)]


class PlaneBlock(DiskBlock):
    """pᵢ = φᵢ(R) e^(imφ)/√(2π), so that δΣ = −w Σ qᵢ pᵢ. A thick disk keeps its profile in z."""

    def __init__(
        self,
        name: str,
        m: int,
        grid: RingGrid,
        thick: ThickDisk | None,
        sample_radii: Array,
        make_responder: Callable[[Callable[[Array], Array]], Responder],
    ) -> None:
        self.name, self.part, self.m, self.grid, self.thick = name, PLANE, m, grid, thick
        self.sample_radii, self._make = sample_radii, make_responder
        self._functions = grid.functions(m)
        self._expansion = self._functions(grid.radii).T * grid.measure
        self.size = len(self._expansion)
        self._column = column(thick, grid.radii)

    @cached_property
    def responder(self) -> Responder:
        return self._make(self._functions)

    def feel(self, potentials: Meridional, through_column: bool = False) -> Array:
        z, weights = self._column
        values = potentials(self.grid.radii[:, None] + 0 * z, z)
        return self._expansion @ np.einsum("rz,rzp->rp", weights, values)

    def forcing(self, positions: Array, softening: float) -> Array:
        potential = body_potential(self.m, self.grid.radii, positions, softening)
        return _ROOT_TWO_PI * potential @ self._expansion.T

    @cached_property
    def _separation(self) -> Array:
        R = self.grid.radii
        return np.zeros_like(R) if self.thick is None else mean_separation(self.thick, R)

    def gravity_of(self, source: "PlaneBlock") -> Array:
        """ψ here for each unit q of `source`.

        Two columns are separated as two sech² layers are, with the true mean separation. A ring
        feels itself at the distance that makes the sum over rings exact for a logarithm.
        """
        R, widths = self.grid.radii, self.grid.widths
        mean = np.hypot(self._separation[:, None], source._separation) / np.sqrt(2)
        kernel = np.zeros_like(mean)
        for gap, weight in zip(*(_layer_gaps() if mean.any() else ([0.0], [1.0])), strict=True):
            height = gap * mean
            own = np.maximum(2 * np.pi * np.diag(height) / widths, 1e-9)
            np.fill_diagonal(height, widths / (2 * np.pi) * own / -np.expm1(-own))
            kernel += weight * ring_kernel(self.m, R[:, None], R, height**2)
        return self._expansion @ kernel @ source._expansion.T

    @cached_property
    def own_gravity(self) -> Array:
        """ψ for each unit q.

        A disk that moves sideways takes its flaring along, which columns of a fixed shape cannot
        do. So that one distortion gets its true field, and those orthogonal to it keep theirs.
        """
        gravity = self.gravity_of(self)
        if self.m != 1 or (thick := self.thick) is None:
            return gravity
        shift = self.shift
        dual = gravity @ shift / (shift @ gravity @ shift)
        missing = self._feel_shifted(lambda R, z: thick.gradient_at(R, z)[0])
        missing -= gravity @ shift
        correction = np.outer(missing - dual * (missing @ shift) / 2, dual)
        return gravity + correction + correction.T

    @cached_property
    def shift(self) -> Array:
        """The q with which a thick disk's stars follow a shift of the whole potential, for m = 1.

        Their Σ differs from the model's by a percent or so. That would leave the disk a net force
        on itself, which is not small beside the pull of a halo.
        """
        thick, stars = self.thick, self.responder
        assert thick is not None
        felt = self._feel_shifted(lambda R, z: thick.felt_gradient(R, z)[0])
        return stars(np.array([NEARLY_STATIC * stars.typical_frequency]))[0].real @ felt

    def _feel_shifted(self, slope: Meridional) -> Array:
        """ψ of ∂Φ/∂R times Y₁₁ in the plane."""
        return np.sqrt(3) / 2 * self.feel(lambda R, z: slope(R, z)[..., None])[:, 0]

    def profile(self, radii: Array) -> Array:
        return self._functions(radii) @ self.own_gravity / _ROOT_TWO_PI

    def density(self, radii: Array) -> Array:
        return -self._functions(radii) * self.grid.weight(radii)[:, None] / _ROOT_TWO_PI


def _layer_gaps() -> tuple[Array, Array]:
    """A quadrature rule for |z − z′| over its mean, in a sech² layer."""
    gap, step = gauss_rule([0, 0.25, 1.5, 7], 4)
    weight = step * (gap / np.tanh(gap) - 1) / np.sinh(gap) ** 2
    weight /= weight.sum()
    return gap / (weight @ gap), weight


class _Membrane(Responder):
    """The inverse of the bending equation, as a sum of poles."""

    def __init__(self, bending: Bending) -> None:
        size = bending.size
        self.key = digest(bending.generator)
        self._poles, vectors = np.linalg.eig(1j * bending.generator)
        self._shapes, self._loads = vectors[:size], -1j * np.linalg.inv(vectors)[:, size:]
        self._static = bending.respond(0, bending.basis.values.T).T
        self.typical_frequency = float(bending.disk.frequencies(bending.disk.model.radius / 2)[0])
        self.highest_frequency = float(abs(self._poles).max())
        self.unstable_poles = int((self._poles.imag > 1e-3 * self.typical_frequency).sum())

    def __call__(self, frequencies: Array) -> Array:
        # At ω = 0 a free disk drifts, and the shape that it holds meanwhile is what counts.
        still = frequencies == 0
        weights = 1 / np.where(still[:, None], 1, self._poles - frequencies[:, None])
        rows = (self._shapes * weights[:, None]).reshape(-1, len(self._poles))
        matrices = (rows @ self._loads).reshape(-1, *self._static.shape)
        matrices[still] = self._static
        return matrices


class BendBlock(DiskBlock):
    """The height is Σ qᵢ uᵢ(R) e^(imφ), and ψᵢ = ∫ uᵢ F dM for the vertical force F e^(imφ).

    For m = 0 and 1, u₀ is the rigid shift or tilt.
    """

    part = BEND

    @property
    @abstractmethod
    def radii(self) -> Array:
        """The rings on which forces are given."""

    @property
    @abstractmethod
    def loads(self) -> Array:
        """The matrix that takes F on those rings to ψ."""

    def feel(self, potentials: Meridional, through_column: bool = False) -> Array:
        z, weights = column(self.thick if through_column else None, self.radii)
        force = vertical_force(potentials, self.radii[:, None] + 0 * z, z)
        return self.loads @ np.einsum("rz,rzp->rp", weights, force)

    def forcing(self, positions: Array, softening: float) -> Array:
        return body_vertical_force(self.m, self.radii, positions, softening) @ self.loads.T

    def density(self, radii: Array) -> Array:
        return np.zeros((len(radii), self.size))


class ColdBendBlock(BendBlock):
    """The bend of a cold, razor-thin disk. Its R holds its own gravity."""

    holds_own_gravity = True

    def __init__(
        self, name: str, bending: Bending, thick: ThickDisk | None, sample_radii: Array
    ) -> None:
        self.name, self.m, self.size = name, bending.m, bending.size
        self.bending, self.thick, self.sample_radii = bending, thick, sample_radii

    @property
    def radii(self) -> Array:
        return self.bending.radii

    @cached_property
    def loads(self) -> Array:
        return self.bending.basis.values.T * self.bending.masses

    @cached_property
    def responder(self) -> Responder:
        return _Membrane(self.bending)

    def profile(self, radii: Array) -> Array:
        edge = self.bending.disk.model.radius
        return self.bending.basis.at(np.minimum(radii, edge)) * (radii <= edge)[:, None]


def vertical_force(potentials: Meridional, R: Array, z: Array) -> Array:
    """−∂Φ/∂z as the factor of e^(imφ), by a central difference."""
    step = 1e-5 * np.where(R > 0, R, 1e-3)
    fall = potentials(R, z - step) - potentials(R, z + step)
    return fall / (2 * _ROOT_TWO_PI * step[..., None])
