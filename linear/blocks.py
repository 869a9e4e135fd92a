"""The parts of the coupled system, and those of them that are spheres.

A block is one harmonic of one component, with the factor e^(imφ) and m ≥ 0. It feels a potential
Σ ψᵢ pᵢ, and answers with the moments qᵢ = −∫ δρ pᵢ* d³x = Σ Rᵢⱼ(ω) ψⱼ.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import sph_legendre_p

from ..basis.base import Basis
from ..basis.spherical import SphericalBasis
from ..models.spheres import Sphere
from ..support.cache import digest
from ..support.errors import InputError
from ..support.mpi import World
from ..support.numerics import Array, gauss_rule
from .resonances import Resonances

PLANE, BEND = "plane", "bend"
# Potentials at R and z, along a new last axis, as factors of e^(imφ)/√(2π).
Meridional = Callable[[Array, Array], Array]
# The rows of a basis that hold cos mφ and sin mφ, and the matrix that takes q to them.
Projection = tuple[int, int, Array]

SAMPLE_SHARES = (np.arange(32) + 0.5) / 32


class Responder(ABC):
    """R(ω), which the blocks of one sphere and l have in common. `key` stands for its content.

    Growth slower than `blur` × |Re ω| is not resolved. One that `is_sampled` is a sum over random
    orbits, and has their noise.
    """

    key: str
    typical_frequency: float
    highest_frequency: float
    blur: float = 0.0
    is_sampled = False
    unstable_poles: int = 0

    @abstractmethod
    def __call__(self, frequencies: Array) -> Array:
        """Shape (ω, n, n)."""


class Stars(Responder):
    """R(ω) as a sum over the resonances of a DF."""

    def __init__(self, resonances: Resonances, world: World) -> None:
        self.resonances, self.spectrum = resonances, resonances.spectrum(world)
        self.key = resonances.key
        self.typical_frequency = resonances.mesh.population.typical_frequency
        self.highest_frequency = resonances.bins.highest
        self.blur = resonances.bins.step

    def __call__(self, frequencies: Array) -> Array:
        return self.spectrum(frequencies)


class Oscillator(Responder):
    """R = strength/(stiffness − ω²)."""

    def __init__(self, strength: float, stiffness: float) -> None:
        self._strength, self._stiffness = strength, stiffness
        self.key = digest(strength, stiffness)
        self.typical_frequency = self.highest_frequency = float(np.sqrt(strength + abs(stiffness)))
        self.unstable_poles = int(stiffness < 0)

    def __call__(self, frequencies: Array) -> Array:
        return (self._strength / (self._stiffness - frequencies**2))[:, None, None]


class Block(ABC):
    """`part` is a sphere's l, or PLANE or BEND. `sample_radii` split the mass evenly."""

    name: str
    part: int | str
    m: int
    size: int
    sample_radii: Array
    holds_own_gravity = False

    @property
    @abstractmethod
    def responder(self) -> Responder:
        """Worked out when first asked for, by all ranks together."""

    @property
    def key(self) -> tuple[str, int | str, int]:
        """What names the block at every resolution."""
        return self.name, self.part, self.m

    @property
    def label(self) -> str:
        """The harmonic as summaries name it, such as "l = 2" or "m = 1 bending"."""
        if isinstance(self.part, int):
            return f"l = {self.part}"
        return f"m = {self.m}" + " bending" * (self.part == BEND)

    @property
    def is_lopsided(self) -> bool:
        """Whether it changes sign under x → −x, so that a mirrored satellite does not drive it."""
        order = self.part if isinstance(self.part, int) else self.m + (self.part == BEND)
        return order % 2 == 1

    @abstractmethod
    def forcing(self, positions: Array, softening: float) -> Array:
        """ψ of a unit Plummer mass at each position: shape (positions, size)."""

    @abstractmethod
    def projections(self, basis: Basis) -> list[Projection]:
        """How q enters the coefficients of `basis`."""

    @abstractmethod
    def profile(self, radii: Array) -> Array:
        """For each unit q, the potential, or the height of a bend: shape (radii, size)."""

    @abstractmethod
    def density(self, radii: Array) -> Array:
        """Likewise the density. A disk's is per area, and a bend has none."""


@dataclass(frozen=True)
class RadialSet:
    """Biorthogonal radial functions of one l, which are smooth between `edges`."""

    potentials: Callable[[Array], Array]
    densities: Callable[[Array], Array]
    edges: Array

    @classmethod
    def of(cls, basis: SphericalBasis, l: int) -> "RadialSet":
        """Those of one l of a basis."""
        return cls(
            lambda r: basis.radial_potentials(l, r),
            lambda r: basis.radial_densities(l, r),
            basis.edges,
        )

    @classmethod
    def shifted(cls, model: Sphere) -> "RadialSet":
        """The one dipole of a body that moves as a whole: p ∝ dΦ/dr and d ∝ dρ/dr."""
        inner, outer = model.radius_enclosing([1e-14, 1 - 1e-9])
        edges = np.r_[0, np.geomspace(inner, outer, 200)]
        r, dr = gauss_rule(edges, 6)
        norm = 1 / np.sqrt(4 * np.pi * (model.density(r) * r) ** 2 @ dr)
        return cls(
            lambda r: norm * model.dphi_dr(r)[..., None],
            lambda r: (
                norm * (model.density_slope(np.minimum(r, edges[-1])) * (r < edges[-1]))[..., None]
            ),
            edges,
        )

    def expand(self, potentials: Callable[[Array], Array], edges: Array | None = None) -> Array:
        """−∫ dᵢ Φⱼ r² dr, with `edges` where the potentials need them."""
        joint = (
            self.edges if edges is None else np.union1d(self.edges, edges[edges < self.edges[-1]])
        )
        r, dr = gauss_rule(joint, 8)
        return -(self.densities(r).T * r**2 * dr) @ potentials(r)

    def softened(self, l: int, radii: Array, softening: float) -> Array:
        """The potentials smoothed over a Plummer sphere.

        The l part of 1/√(|x − s|² + ε²) is that of two points whose radii have the product rs
        and the sum of squares r² + s² + ε².
        """

        def multipole(r: Array) -> Array:
            inner = r[:, None]
            greater = (np.hypot(inner + radii, softening) + np.hypot(inner - radii, softening)) / 2
            return 4 * np.pi / (2 * l + 1) * (inner * radii / greater**2) ** l / greater

        crowded = np.linspace(max(radii.min() - softening, 0), radii.max() + softening, 100)
        return self.expand(multipole, crowded).T

    @cached_property
    def dipoles(self) -> Array:
        """∫ dᵢ r³ dr."""
        return -self.expand(lambda r: r)


def polar_factor(l: int, m: int, R: Array, z: Array) -> Array:
    """Y_lm at φ = 0, without the Condon-Shortley sign."""
    return (-1) ** m * sph_legendre_p(l, m, np.arctan2(R, z))[0]


def spherical_projections(basis: SphericalBasis, l: int, m: int) -> tuple[int, int] | None:
    """The rows of this harmonic, or None if the basis lacks it."""
    if l > basis.lmax or not basis.active[l * (l + 1) + m]:
        return None
    return l * (l + 1) + m, l * (l + 1) - m


def meridional(radial: Callable[[Array], Array], l: int, m: int) -> Meridional:
    """Radial functions times Y_lm, as functions of R and z."""

    def potentials(R: Array, z: Array) -> Array:
        angular = np.sqrt(2 * np.pi) * polar_factor(l, m, R, z)
        return radial(np.hypot(R, z)) * angular[..., None]

    return potentials


class SphereBlock(Block):
    """pᵢ = uᵢ(r) Y_lm. The functions are biorthogonal, so q are also the field's coefficients."""

    def __init__(
        self,
        name: str,
        l: int,
        m: int,
        functions: RadialSet,
        sample_radii: Array,
        make_responder: Callable[[], Responder],
    ) -> None:
        self.name, self.part, self.l, self.m = name, l, l, m
        self.functions, self.sample_radii, self._make = functions, sample_radii, make_responder
        self.size = functions.potentials(sample_radii[:1]).shape[-1]
        # A point mass puts a kink in the wake. Cut off sharply, the series would ring far from it.
        self._taper = np.exp(-8 * (np.arange(self.size) / self.size) ** 12)
        self.potentials = meridional(self.profile, l, m)

    @cached_property
    def responder(self) -> Responder:
        return self._make()

    def forcing(self, positions: Array, softening: float) -> Array:
        x, y, z = positions.T
        r = np.linalg.norm(positions, axis=1)
        if softening:
            # An orbit's torus repeats each radius many times, to within round-off.
            radii, places = np.unique(r.astype(np.float32).astype(float), return_inverse=True)
            pieces = np.array_split(radii, 1 + len(radii) // 512)
            radial = np.concatenate([self.functions.softened(self.l, s, softening) for s in pieces])
            radial = radial[places]
        else:
            radial = self.functions.potentials(r)
        angular = polar_factor(self.l, self.m, np.hypot(x, y), z)
        return -radial * (angular * np.exp(-1j * self.m * np.arctan2(y, x)))[:, None]

    def projections(self, basis: Basis) -> list[Projection]:
        if not isinstance(basis, SphericalBasis):
            raise InputError(f"'{self.name}' is a sphere, and needs a spherical basis.")
        rows = spherical_projections(basis, self.l, self.m)
        if rows is None:
            return []
        other = RadialSet.of(basis, self.l)
        return [(*rows, self.functions.expand(other.potentials, other.edges).T)]

    def profile(self, radii: Array) -> Array:
        return self.functions.potentials(radii) * self._taper

    def density(self, radii: Array) -> Array:
        return self.functions.densities(radii) * self._taper
