"""The force and the torque of the wake on the satellite: dynamical friction.

A block's moments q and the satellite's ψ have the energy U = −(2 − δ_m0) Re q*·ψ. The force on the
satellite is −∂U/∂x at fixed q, and on a bound orbit each of its actions changes by −∂U/∂w.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..support.numerics import Array, floats
from .blocks import Block, SphereBlock, Stars
from .excitation import Lines
from .forced import Solution
from .response import Response, SteadyResponse

# A component's name, and the label of one of its harmonics, such as "l = 2".
Harmonic = tuple[str, str]
Indices = tuple[int, int]
Key = TypeVar("Key")

# The step of finite differences, over the distance from the center.
STEP = 1e-3
# Lines that carry less than this share of the exchange are not traced to the stars' resonances.
_FAINTEST_LINE = 3e-4


@dataclass(frozen=True)
class WakeForce:
    """The wake's pull on a satellite of the mass `masses` at `positions`, in model units.

    Vectors have the shape (times, 3). `pulls` holds the acceleration that each harmonic gives. For
    a mirrored satellite it is that of the half at `positions`, and the torque is that on both.
    """

    times: Array
    positions: Array
    masses: Array
    pulls: dict[Harmonic, Array]

    @property
    def acceleration(self) -> Array:
        """The sum of `pulls`."""
        return sum(self.pulls.values(), np.zeros_like(self.positions))

    @property
    def force(self) -> Array:
        """The satellite's mass times `acceleration`."""
        return self.masses[:, None] * self.acceleration

    @property
    def torque(self) -> Array:
        """The torque about the origin."""
        return np.cross(self.positions, self.force)


@dataclass(frozen=True)
class MeanFriction:
    """What the wake gives a satellite on a bound orbit in unit time, on average over the orbit.

    `torque` is the rate of change of the size of its angular momentum, and `power` that of its
    energy. Both are negative for a drag. The torque is split up in three ways: by harmonic, by the
    satellite's line (l₁, l₂), and by the resonance (l₁, l₂) of the stars that take it up. Each
    table is in falling order of size. Faint lines are missing from the last.
    """

    torque: float
    power: float
    by_harmonic: dict[Harmonic, float]
    by_line: dict[Indices, float]
    by_resonance: dict[tuple[str, str, Indices], float]


def wake_force(response: Response, times: ArrayLike) -> WakeForce:
    """The force of the perturbation alone, without the equilibrium's, at these times."""
    solution, times = response._solution, np.atleast_1d(floats(times))
    satellite = solution.excitation.satellite
    positions = satellite.path.position(times)
    steps = probe_steps(positions, satellite.scale)
    probes = (positions + np.concatenate([steps, -steps])).reshape(-1, 3)
    pulls: dict[Harmonic, Array] = {}
    for block, moments in _pulling(solution):
        psi = block.forcing(probes, satellite.scale).reshape(2, 3, len(times), -1)
        rise = (response.at(times, moments).conj() * (psi[0] - psi[1])).real.sum(axis=-1)
        pull = (steps * (rise / (2 * (steps**2).sum(axis=-1)))[..., None]).sum(axis=0)
        pulls[block.name, block.label] = pulls.get((block.name, block.label), 0) + pull
    is_steady = isinstance(response, SteadyResponse)
    masses = np.full(len(times), satellite.mass) if is_steady else satellite.mass_at(times)
    return WakeForce(times, positions, masses, pulls)


def probe_steps(positions: Array, softening: float) -> Array:
    """Three short steps at right angles from each position, shape (3, N, 3).

    Two of them are tangential, so that few different radii have to be evaluated.
    """
    r = np.linalg.norm(positions, axis=1, keepdims=True)
    outward = np.where(r > 0, positions / np.maximum(r, 1e-300), [1.0, 0.0, 0.0])
    across = np.cross(outward, np.eye(3)[np.argmin(abs(outward), axis=1)])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    length = STEP * np.maximum(np.hypot(r, softening), 1e-30)
    return length * np.array([outward, across, np.cross(outward, across)])


def _pulling(solution: Solution) -> Iterator[tuple[Block, Array]]:
    """Each block that has gravity, and the moments that its field has, with those of −m."""
    system = solution.system
    for block, moments in solution.moments.items():
        component = system.galaxy.components[block.name]
        if component.has_field and not component.frozen:
            if isinstance(block, SphereBlock):
                moments = moments @ system.field_share(block).T
            yield block, moments * (1 + (block.m > 0))


def mean_friction(response: SteadyResponse, resonances: bool = True) -> MeanFriction:
    """The secular torque and power. Without `resonances` that table, the slow part, is empty.

    A line that exchanges A = Im q*·ψ changes the radial action by l₁A, the angular momentum by
    l₂A and the energy by ωA (Lynden-Bell & Kalnajs 1972; Tremaine & Weinberg 1984).
    """
    solution, turns = response._solution, response.lines[:, 1]
    by_harmonic: dict[Harmonic, float] = defaultdict(float)
    exchange = np.zeros(len(turns))
    for block, moments in _pulling(solution):
        own = (moments.conj() * solution.direct[block]).imag.sum(axis=1)
        by_harmonic[block.name, block.label] += float(turns @ own)
        exchange += own
    by_line: dict[Indices, float] = defaultdict(float)
    for (l1, l2), sense, share in zip(
        response.lines.tolist(), _senses(response.frequencies), turns * exchange, strict=True
    ):
        if l2:
            by_line[sense * l1, sense * l2] += float(share)
    by_resonance = _by_resonance(solution) if resonances else {}
    totals = float(turns @ exchange), float(response.frequencies @ exchange)
    return MeanFriction(*totals, _ranked(by_harmonic), _ranked(by_line), _ranked(by_resonance))


def _senses(frequencies: Array) -> list[int]:
    """A line and its opposite are the same motion. They are listed under the one with ω > 0."""
    return np.where(frequencies < 0, -1, 1).tolist()


def _by_resonance(solution: Solution) -> dict[tuple[str, str, Indices], float]:
    """Stars absorb Im q*·ψ of the whole ψ that they feel. Self-gravity only passes it around."""
    lines = solution.excitation
    assert isinstance(lines, Lines)
    absorbed: dict[Block, Array] = {}
    for block, _ in _pulling(solution):
        if isinstance(block.responder, Stars):
            exchange = (solution.moments[block].conj() * solution.felt(block)).imag.sum(axis=1)
            absorbed[block] = abs(lines.indices[:, 1] * exchange) * (1 + (block.m > 0))
    least = _FAINTEST_LINE * sum(strengths.sum() for strengths in absorbed.values())
    families: dict[tuple[str, str, Stars], list[tuple[Block, int]]] = defaultdict(list)
    for block, strengths in absorbed.items():
        stars = block.responder
        assert isinstance(stars, Stars)
        for row in np.flatnonzero(strengths > least).tolist():
            families[block.name, block.label, stars].append((block, row))

    torques: dict[tuple[str, str, Indices], float] = defaultdict(float)
    for (name, label, stars), members in families.items():
        blocks, rows = zip(*members, strict=True)
        fields = {block: solution.felt(block) for block in set(blocks)}
        felt = np.array([fields[block][row] for block, row in members]).T
        frequencies = lines.frequencies[list(rows)]
        weights = lines.indices[list(rows), 1] * [1 + (block.m > 0) for block in blocks]
        # In a sphere the opposite line is taken up by the opposite resonance.
        flipped = (frequencies < 0) & isinstance(blocks[0], SphereBlock)
        for (l1, l2), piece in stars.resonances.shares(frequencies, felt):
            shares = weights * (piece.conj() * felt).imag.sum(axis=0)
            torques[name, label, (l1, l2)] += float(shares[~flipped].sum())
            torques[name, label, (-l1, -l2)] += float(shares[flipped].sum())
    return torques


def _ranked(table: dict[Key, float]) -> dict[Key, float]:
    largest = max(map(abs, table.values()), default=0.0)
    kept = (item for item in table.items() if abs(item[1]) > 1e-9 * largest)
    return dict(sorted(kept, key=lambda item: -abs(item[1])))
