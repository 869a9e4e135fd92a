"""The response of a galaxy to a satellite, and what can be read from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..basis.base import Basis
from ..basis.series import CoefficientSeries
from ..basis.smooth import mass_points
from ..ics.component import SATELLITE
from ..ics.galaxy import Galaxy
from ..support.errors import InputError, suggestion, warn
from ..support.numerics import Array, floats
from .blocks import BEND, PLANE, Block, SphereBlock, Stars
from .disk_blocks import BendBlock, vertical_force
from .excitation import History, Lines
from .forced import Solution
from .rings import body_vertical_force


def require_component(galaxy: Galaxy, name: str) -> None:
    """Raise an InputError, with a suggestion, if the galaxy has no such component."""
    if name not in galaxy.components:
        raise InputError(f"there is no component '{name}'. {suggestion(name, galaxy.components)}")


@dataclass(frozen=True)
class Response:
    """The perturbation, about the origin of an inertial frame.

    `errors[name][label]` is the relative rms change, at the coarser resolution, of the potential
    (or height) of that harmonic, such as "l = 2", "m = 1" or "m = 1 bending". `withheld` is laid
    out likewise, and says why a harmonic has no answer. `notes` are the warnings that were given.
    `coarse` is the response at that resolution, from which any other error can be estimated.

    Profiles are complex, with a row for each sample: a line of a `SteadyResponse`, or a time of an
    `EvolvingResponse`. The quantity itself is Re[at(t, profile) e^(imφ)].
    """

    _solution: Solution
    _reasons: Mapping[Block, str]
    errors: dict[str, dict[str, float]]
    notes: list[str]
    coarse: Self | None

    @property
    def withheld(self) -> dict[str, dict[str, str]]:
        """Why each missing harmonic is missing, by component and then by label."""
        reasons: dict[str, dict[str, str]] = {}
        for block, reason in self._reasons.items():
            reasons.setdefault(block.name, {})[block.label] = reason
        return reasons

    @property
    def error(self) -> float:
        """The largest of `errors`."""
        return max((e for parts in self.errors.values() for e in parts.values()), default=0.0)

    @property
    def _galaxy(self) -> Galaxy:
        return self._solution.system.galaxy

    def orders(self, name: str, bending: bool = False) -> list[int]:
        """The l of a sphere, or the m in a disk's plane, that were driven and not withheld.

        With `bending`, the m of a disk's height.
        """
        blocks = [b for b in self._solution.blocks_of(name) if (b.part == BEND) == bending]
        return sorted({b.l if isinstance(b, SphereBlock) else b.m for b in blocks})

    def at(self, times: ArrayLike, profile: Array) -> Array:
        """Turn a profile's rows from samples into these times."""
        return self._solution.excitation.at(times, profile)

    def basis(self, name: str) -> Basis:
        """A disk's own basis, and with `run_basis` a sphere's; otherwise the solver's."""
        require_component(self._galaxy, name)
        components, component = self._solution.system.components, self._galaxy.components[name]
        if component.rigid:
            raise InputError(f"'{name}' is rigid, and has no coefficients.")
        if not (component.is_disk or components.resolution.run_basis):
            return components.sphere_basis(name)
        if (basis := self._galaxy.basis(name)) is None:
            raise InputError(f"'{name}' has no basis, and so no coefficients. Give it one.")
        return basis

    def series(
        self, name: str, times: ArrayLike, basis: Basis | None = None, equilibrium: bool = False
    ) -> CoefficientSeries:
        """The coefficients in `basis`, or in `self.basis(name)`; with `equilibrium`, on top of it.

        Harmonics that are withheld are zero, with a warning.
        """
        require_component(self._galaxy, name)
        basis, times = basis or self.basis(name), np.atleast_1d(floats(times))
        if name in self.withheld:
            warn(f"the series of '{name}' lacks {', '.join(self.withheld[name])}, as withheld.")
        coefficients = np.zeros((len(times), *basis.shape))
        for block in self._solution.blocks_of(name):
            moments = self.at(times, self._solution.moments[block]) * np.sqrt(1 + (block.m > 0))
            for cosine, sine, matrix in block.projections(basis):
                coefficients[:, cosine] += moments.real @ matrix.T
                if block.m:
                    coefficients[:, sine] -= moments.imag @ matrix.T
        if equilibrium:
            points = mass_points(self._galaxy.smooth_model(name), 2 * int(basis.orders.max()) + 2)
            coefficients += basis.coefficients(*points)
        return CoefficientSeries(basis, times, coefficients, np.zeros((len(times), 3)))

    def _find(self, name: str, part: int | str, m: int) -> tuple[Block, Array]:
        require_component(self._galaxy, name)
        solution = self._solution
        blocks = solution.system.blocks(m) if m in solution.system.orders else []
        for block in blocks:
            if block.key == (name, part, m):
                return block, self._moments(block)
        kind = {PLANE: "motion in a plane", BEND: "bending"}.get(str(part), f"l = {part}")
        raise InputError(f"'{name}' has no {kind} with m = {m} in this solution.")

    def _moments(self, block: Block) -> Array:
        """They count the conjugate harmonic −m too."""
        if block in self._reasons:
            raise InputError(f"the response is withheld: {self._reasons[block]}")
        excitation = self._solution.excitation
        count = len(excitation.times if isinstance(excitation, History) else excitation.frequencies)
        moments = self._solution.moments.get(block, np.zeros((count, block.size), complex))
        return moments * (1 + (block.m > 0))

    def wake(self, name: str, l: int, m: int, r: ArrayLike) -> tuple[Array, Array]:
        """A sphere's potential and density, as factors of Y_lm(θ, 0) (no Condon-Shortley sign)."""
        block, moments = self._find(name, l, m)
        return moments @ block.profile(_radii(r)).T, moments @ block.density(_radii(r)).T

    def surface_density(self, name: str, m: int, R: ArrayLike) -> Array:
        """A disk's δΣ."""
        block, moments = self._find(name, PLANE, m)
        return moments @ block.density(_radii(R)).T

    def height(self, name: str, m: int, R: ArrayLike) -> Array:
        """A disk's height, tilt included; in a steady state, less its drift."""
        block, moments = self._find(name, BEND, m)
        return moments @ block.profile(_radii(R)).T

    def vertical_force(self, name: str, m: int, R: ArrayLike) -> dict[str, Array]:
        """The force per unit mass on a disk at z = 0, from the satellite and from each sphere.

        Only what the disk feels is there. A sphere that feels the bend includes its answer to it.
        """
        require_component(self._galaxy, name)
        return self._forces(name, m, _radii(R), None)

    def _loads(self, block: BendBlock) -> dict[str, Array]:
        """The samples of ψ, by source."""
        return self._forces(block.name, block.m, block.radii, block)

    def _forces(self, name: str, m: int, R: Array, bend: BendBlock | None) -> dict[str, Array]:
        solution, links = self._solution, self._galaxy.couplings[name]
        spread = np.eye(len(R)) if bend is None else bend.loads.T
        felt = {link.source for link in links if link.has_perturbation}
        forces: dict[str, Array] = {}
        satellite, system = solution.excitation.satellite, solution.system
        if system.feels_satellite(name):
            pull = solution.excitation.samples(partial(body_vertical_force, m, R)) @ spread
            forces[SATELLITE] = pull * (1 + (m > 0)) * (not satellite.mirrored or m % 2 == 1)
        for block in system.blocks(m) if m in system.orders else []:
            is_source = block.name in felt and not self._galaxy.components[block.name].frozen
            if is_source and isinstance(block, SphereBlock) and (block.l - m) % 2:
                field = system.field_of(block)
                unit = vertical_force(field, R, 0 * R) if bend is None else bend.feel(field)
                forces[block.name] = forces.get(block.name, 0) + self._moments(block) @ unit.T
        if any(block.key == (name, BEND, m) for block in solution.moments):
            for sphere, stiffness in system.flattening(name).items():
                pull = stiffness(R) * self.height(name, m, R) @ spread
                forces[sphere] = forces.get(sphere, 0) - pull
        return forces

    def center_of_mass(self, name: str, times: ArrayLike) -> Array:
        """A live or rigid sphere's, with the shape (times, 3)."""
        parts = []
        for m in (0, 1):
            block, moments = self._find(name, 1, m)
            assert isinstance(block, SphereBlock)
            parts.append(self.at(np.atleast_1d(times), moments @ block.functions.dipoles))
        vertical, planar = parts[0], parts[1] / np.sqrt(2)
        moment = np.c_[planar.real, -planar.imag, vertical.real]
        return np.sqrt(4 * np.pi / 3) * moment / self._galaxy.model(name).mass


def _radii(radii: ArrayLike) -> Array:
    return np.atleast_1d(floats(radii))


@dataclass(frozen=True)
class SteadyResponse(Response):
    """What is left long after a slow turn-on: a sum of lines e^(−iωt), with ω = l₁Ω₁ + l₂Ω₂."""

    @property
    def lines(self) -> Array:
        """The satellite's (l₁, l₂) of each sample."""
        assert isinstance(self._solution.excitation, Lines)
        return self._solution.excitation.indices

    @property
    def frequencies(self) -> Array:
        """ω of each sample, in radians per unit of time: shape (samples,)."""
        return self._solution.excitation.frequencies

    def resonance_shares(
        self, name: str, order: int, line: tuple[int, int] | None = None
    ) -> tuple[tuple[int, int], dict[tuple[int, int], complex]]:
        """For a sphere's l or a disk's m: the line, by default the strongest, and who drives it.

        Each resonance (l₁, l₂) of the stars adds qᵣ to the response q. Its share is ⟨q, qᵣ⟩/⟨q, q⟩
        in the energy product, so the shares sum to 1, less that of the tail.
        """
        require_component(self._galaxy, name)
        is_disk = self._galaxy.components[name].is_disk
        keys = [(PLANE, order)] if is_disk else [(order, m) for m in range(order + 1)]
        solution = self._solution
        self._find(name, *keys[0])
        blocks = [b for b in [*solution.blocks_of(name), *self._reasons] if b.name == name]
        blocks = [b for b in blocks if (b.part, b.m) in keys]
        if not blocks or not isinstance(stars := blocks[0].responder, Stars):
            raise InputError(f"no stars of '{name}' respond at that order.")
        # A sphere's m < 0 is the conjugate of m > 0 at the opposite line.
        moments, felt = [], []
        for block in blocks:
            self._moments(block)
            q, psi = solution.moments[block], solution.felt(block)
            for image in range(1 + (block.m > 0 and not is_disk)):
                moments.append(q[::-1].conj() if image else q)
                felt.append(psi[::-1].conj() if image else psi)
        metric = getattr(blocks[0], "own_gravity", np.eye(blocks[0].size))
        duals = np.conj(moments) @ metric
        energies = (duals * moments).real.sum(axis=(0, 2))
        if line is None:
            row = int(np.argmax(energies * (is_disk | (self.frequencies >= 0))))
        elif len(rows := np.flatnonzero((self.lines == line).all(axis=1))):
            row = rows[0]
        else:
            raise InputError(f"the satellite's series has no line {line}.")
        if energies[row] <= 1e-24 * energies.max():
            raise InputError(f"the line {line} does not drive that harmonic.")
        shares: dict[tuple[int, int], complex] = {}
        for key, piece in stars.resonances.shares(self.frequencies[row], np.array(felt)[:, row].T):
            shares[key] = shares.get(key, 0) + complex(
                (duals[:, row].T * piece).sum() / energies[row]
            )
        ranked = dict(sorted(shares.items(), key=lambda item: -abs(item[1])))
        return (int(self.lines[row, 0]), int(self.lines[row, 1])), ranked


@dataclass(frozen=True)
class EvolvingResponse(Response):
    """The response of a galaxy that is undisturbed at t = 0."""

    @property
    def times(self) -> Array:
        """Those of the samples, evenly spaced."""
        assert isinstance(self._solution.excitation, History)
        return self._solution.excitation.times
