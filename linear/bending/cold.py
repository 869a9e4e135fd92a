"""Bending of a cold, razor-thin disk (Hunter & Toomre 1969).

The height is Re[h(R, t) e^(imφ)] and the vertical force per unit mass is Re[F(R, t) e^(imφ)]:

    (∂/∂t + imΩ)² h + (ν_d² + ν_s²) h + 2π|k|(Σh) = F.

ν_d² = −(1/R) dV_d²/dR belongs to the disk, ν_s² to the spheres, and Ω to both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg import expm, solve

from ...ics.component import SATELLITE
from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...models.spheres import Sphere
from ...models.spheroid import Spheroid
from ...support.errors import InputError
from ...support.numerics import Array, floats
from .basis import HeightBasis

DEFAULT_FUNCTIONS = 200


@dataclass(frozen=True)
class ColdDisk:
    """A disk among rigid spheres, each paired with the axis ratio q of its equipotentials.

    Φ(√(R² + z²/q²)) keeps the sphere's rotation curve, and has ν² = Φ′/(q²R). A `Spheroid`, whose
    density is flattened, gives its own Ω² and ν².
    """

    model: Disk
    spheres: Sequence[tuple[Sphere | Spheroid, float]] = ()
    self_gravity: bool = True

    def __post_init__(self) -> None:
        if not np.isfinite(self.model.radius):
            raise InputError("bending needs a disk with an edge. Choose another kind of model.")
        if not (self.spheres or self.self_gravity):
            raise InputError("nothing binds the disk. Let it feel itself or a sphere.")

    @classmethod
    def of(
        cls, galaxy: Galaxy, name: str, flattening: Mapping[str, float] | None = None
    ) -> "ColdDisk":
        """A component in the equilibrium that it feels.

        `flattening` gives q by name, in place of the galaxy's own `potential_flattening`.
        """
        flattening = galaxy.flattening if flattening is None else flattening
        model = galaxy.model(name)
        if not isinstance(model, Disk):
            raise InputError(f"'{name}' is not a disk, and only disks bend.")
        cold, spheres, own = cls(model), [], set()
        for link in galaxy.couplings[name]:
            if link.source == name:
                own.add(link.part)
            elif link.source != SATELLITE and galaxy.components[link.source].is_disk:
                raise InputError(
                    f"the bending theory has room for one disk, and '{name}' feels "
                    f"'{link.source}'. Take that out of components.{name}.feels."
                )
            elif link.has_equilibrium:
                shape = galaxy.shapes.asked(link.source)
                sphere = shape if isinstance(shape, Sphere | Spheroid) else shape.model
                spheres.append((sphere, flattening.get(link.source, 1.0)))
        if len(own) == 1 and own != {"full"}:
            raise InputError(
                f"'{name}' feels only its own {own.pop()}, whose vertical force is singular in a "
                f"thin disk. In components.{name}.feels, write '{name}' or leave the disk out."
            )
        return replace(cold, spheres=tuple(spheres), self_gravity=bool(own))

    @property
    def is_round(self) -> bool:
        """Whether the surroundings exert no torque on a tilted disk."""
        return all(q == 1 and isinstance(sphere, Sphere) for sphere, q in self.spheres)

    def sphere_terms(self, R: Array) -> tuple[Array, Array]:
        """The spheres' parts of Ω² and ν²."""
        rotation = vertical = 0 * R
        for sphere, q in self.spheres:
            if isinstance(sphere, Spheroid):
                along, across = sphere.squared_frequencies(R)
            else:
                along = across = sphere.dphi_dr(R) / R
            rotation, vertical = rotation + along, vertical + across / q**2
        return rotation, vertical

    def own_terms(self, R: Array) -> tuple[Array, Array]:
        """The disk's parts of Ω² and ν²."""
        if not self.self_gravity:
            return 0 * R, 0 * R
        pull = self.model.dphi_dr(R) / R
        return pull, -self.model.d2phi_dr2(R) - pull

    def frequencies(self, R: ArrayLike) -> tuple[Array, Array]:
        """Ω and ν², which is negative where the disk's density is high."""
        rotation, vertical = np.add(self.sphere_terms(floats(R)), self.own_terms(floats(R)))
        return np.sqrt(rotation), vertical


class Bending:
    """The Galerkin form for one m, with h = Σ cⱼ uⱼ and f = ∫ u F dM:

        (∂/∂t + Γ + iG)² c + (K + G²) c = f,      G = ∫ u mΩ u dM.

    Waves that run into a soft edge grow ever shorter and never return. Γ absorbs them as they
    reach the highest functions, so it retreats to the edge as `functions` grows.

    Forces are given along their last axis, on `radii`, or on `force_radii` for a spline to join.
    Coefficients come back along the last axis too.
    """

    def __init__(
        self,
        disk: ColdDisk,
        m: int,
        functions: int = DEFAULT_FUNCTIONS,
        force_radii: Array | None = None,
    ) -> None:
        if m < 0 or functions < 4:
            raise InputError(f"bending needs m ≥ 0 and 4 or more functions, not {m}, {functions}.")
        self.disk, self.m, self.size = disk, m, functions
        self.basis = basis = HeightBasis(disk.model, m, functions)
        self.radii, self.masses = basis.radii, basis.masses
        self._loads = self.masses[:, None] * basis.values
        if force_radii is not None:
            spread = CubicSpline(force_radii, np.eye(len(force_radii)))(self.radii)
            self._loads = spread.T @ self._loads
        rotation, vertical = disk.sphere_terms(self.radii)
        own_rotation, own_vertical = disk.own_terms(self.radii)
        spin = basis.matrix_of(np.sqrt(rotation + own_rotation))
        self.rotation = m * spin

        # For m > 0, the Ω² within ν² enters as the square of Ω's matrix. Then the tilt costs
        # exactly nothing, and a cusp, where ν ≈ Ω, brings no false growing modes.
        turns = min(m, 1)
        own = basis.matrix_of(own_vertical - turns * own_rotation)
        if disk.self_gravity:
            own += basis.self_gravity()
        # A disk exerts no force or torque on itself. What is left is the error of quadrature.
        self.symmetry_error = float(abs(own[0]).max()) if m < 2 else 0.0
        if m < 2:
            own[0], own[:, 0] = 0, 0
        self.restoring = own + basis.matrix_of(vertical - turns * rotation) + turns * spin @ spin
        self.stiffness = self.restoring - self.rotation @ self.rotation
        self.is_free = disk.is_round if m == 1 else m == 0 and not disk.spheres
        self._damping = self._absorber()

    def _absorber(self) -> Array:
        edge_rotation, _ = self.disk.frequencies(self.disk.model.radius)
        reach = np.clip((np.arange(self.size) / self.size - 0.05) / 0.95, 0, None)
        absorber = np.diag(0.7 * edge_rotation * reach**3)
        if self.m != 1:
            return absorber
        # Sparing Gu₀ as well as u₀ keeps the disk's angular momentum exact.
        spin = np.r_[0, self.rotation[0, 1:]]
        length = np.linalg.norm(spin)
        if length < 1e-12 * self.rotation[0, 0]:
            return absorber
        spare = np.eye(self.size) - np.outer(spin, spin) / length**2
        return spare @ absorber @ spare

    def project(self, force: ArrayLike) -> Array:
        """f = ∫ u F dM."""
        return np.asarray(force) @ self._loads

    def height(self, coefficients: Array, R: ArrayLike | None = None) -> Array:
        """h on `radii`, or at R. Times `masses`, the former is Σh 2πR dR."""
        return coefficients @ (self.basis.values if R is None else self.basis.at(R)).T

    def without_rigid_part(self, coefficients: Array) -> Array:
        """The bend: less the mass-weighted best plane, a shift for m = 0 and a tilt for m = 1."""
        return coefficients * (np.arange(self.size) > 0) if self.m < 2 else coefficients

    def slope(self, coefficients: Array) -> Array:
        """The complex tilt s of the mass-weighted best plane, h = sR, for m = 1."""
        edge = self.disk.model.radius
        return coefficients[..., 0] * self.basis.at(edge)[0] / edge

    @cached_property
    def _advection(self) -> Array:
        return self._damping + 1j * self.rotation

    @cached_property
    def _static_operator(self) -> Array:
        return self._advection @ self._advection + self.restoring

    @cached_property
    def generator(self) -> Array:
        """A of dy/dt = Ay + (0, f). The first half of the state y is c."""
        return np.block(
            [[-self._advection, np.eye(self.size)], [-self.restoring, -self._advection]]
        )

    @cached_property
    def growth_rate(self) -> float:
        """That of the fastest free motion. A forced response means something only if it is 0."""
        return float(np.linalg.eigvals(self.generator).real.max())

    def respond(self, frequency: complex, force: ArrayLike) -> Array:
        """The coefficients that the force F e^(−iωt) drives, for Im ω ≥ 0.

        A steady force makes a free disk drift; what is returned then is the shape that it holds
        meanwhile, without a rigid part. `drift` has the rest.
        """
        load = self.project(force)
        if frequency == 0 and self.is_free:
            return self._steady(load)[0]
        operator = (
            self._static_operator
            - 2j * frequency * self._advection
            - frequency**2 * np.eye(self.size)
        )
        return np.linalg.solve(operator, load.T).T

    def drift(self, force: ArrayLike) -> Array:
        """dc/dt under a steady force: secular precession, for m = 1 in round surroundings."""
        load = self.project(force)
        return self._steady(load)[1] if self.is_free and self.m == 1 else 0j * load

    def _steady(self, load: Array) -> tuple[Array, Array]:
        """c = shape + t × drift. The drift of the tilt is the torque over the angular momentum."""
        if not self.disk.self_gravity:
            return 0j * load, solve(2j * self.rotation, load.T).T
        # The unknown rigid amplitude, which costs nothing, gives its place to the rate of drift.
        operator = self._static_operator.copy()
        operator[:, 0] = 2j * self.rotation[0] if self.m else np.eye(self.size)[0]
        solution = np.linalg.solve(operator, load.T).T
        shape = self.without_rigid_part(solution)
        return shape, solution - shape

    def propagators(self, step: float) -> tuple[Array, Array, Array]:
        """E, B₀ and B₁ of y(t + step) = E y(t) + B₀ f(t) + B₁ f(t + step).

        They are exact for a force that is linear over the step, however long.
        """
        n = self.size
        # Two more blocks carry the force and its rise.
        augmented = np.zeros((4 * n, 4 * n), complex)
        augmented[: 2 * n, : 2 * n] = step * self.generator
        augmented[n : 3 * n, 2 * n :] = np.diag(np.repeat([step, 1.0], n))
        state, level, rise = np.split(expm(augmented)[: 2 * n], [2 * n, 3 * n], axis=1)
        return np.ascontiguousarray(state), level - rise, np.ascontiguousarray(rise)

    def evolve(self, step: float, force: ArrayLike) -> Array:
        """The coefficients of a disk that starts flat. `force` has shape (times, ..., radii)."""
        advance, early, late = self.propagators(step)
        load = self.project(force)
        history = np.zeros(load.shape, complex)
        state = np.zeros((*load.shape[1:-1], 2 * self.size), complex)
        for i, push in enumerate(load[:-1] @ early.T + load[1:] @ late.T, start=1):
            state = state @ advance.T + push
            history[i] = state[..., : self.size]
        return history
