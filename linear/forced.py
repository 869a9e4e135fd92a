"""Solve the coupled system for a satellite, at one resolution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from ..support.errors import InputError
from ..support.mpi import World
from ..support.numerics import Array
from .blocks import Block, Responder
from .coupling import System
from .excitation import Excitation
from .shift_check import shift_error
from .stability import center_problem, describe, growth_of, instability_message

BlockKey = tuple[str, int | str, int]

_FREQUENCIES_AT_ONCE = 128
_DOUBTFUL_SHIFT, _WRONG_SHIFT = 0.15, 0.5


@dataclass
class Plan:
    """The blocks to solve for, why others are withheld, and the fastest growth among the first."""

    solved: set[BlockKey] = field(default_factory=set)
    withheld: dict[Block, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    growth_rate: float = 0.0


def make_plan(system: System, mirrored: bool, allow_unstable: bool) -> Plan:
    """Count the growing modes of every group that the satellite reaches."""
    plan = Plan()
    for blocks in (blocks for m in system.orders for blocks in system.groups(m)):
        sources = [source for block in blocks for source in system.sources(block)]
        inherited = [plan.withheld[source] for source in sources if source in plan.withheld]
        direct = any(system.feels_satellite(block.name) for block in blocks) and not (
            mirrored and blocks[0].is_lopsided
        )
        if not (direct or inherited or any(source.key in plan.solved for source in sources)):
            continue
        problems = [*inherited, *filter(None, (center_problem(system.galaxy, b) for b in blocks))]
        if not problems:
            try:
                group = system.group(blocks)
                growth = growth_of(system, group)
            except InputError as error:  # such as a disk that has no DF, and can still bend
                problems.append(str(error))
        if not problems and growth.count:
            followed = allow_unstable and len(growth.roots) == growth.count
            (plan.notes if followed else problems).append(instability_message(group, growth))
        for block in () if problems else blocks:
            if (miss := shift_error(system, block) or 0.0) > _DOUBTFUL_SHIFT:
                (problems if miss > _WRONG_SHIFT else plan.notes).append(
                    f"the m = 1 response in the plane of '{block.name}' misses a rigid shift by "
                    f"{miss:.0%}. Raise the resolution, fix the center of its bulge, or mirror the "
                    "satellite."
                )
        if problems:
            plan.withheld.update(dict.fromkeys(blocks, problems[0]))
            continue
        if growth.drift is not None:
            plan.notes.append(
                f"a shift of {describe(blocks)} as a whole should be neutral, but the equilibrium "
                f"is not exact, and it grows at the rate {growth.drift.imag:.2g}."
            )
        plan.growth_rate = max(plan.growth_rate, growth.fastest)
        plan.solved.update(block.key for block in blocks)
    return plan


@dataclass(frozen=True)
class Solution:
    """For each block, the samples of its moments q and of the satellite's ψ."""

    system: System
    excitation: Excitation
    moments: dict[Block, Array]
    direct: dict[Block, Array]

    def blocks_of(self, name: str) -> list[Block]:
        """That component's blocks among those that were solved."""
        return [block for block in self.moments if block.name == name]

    def felt(self, block: Block) -> Array:
        """The samples of the whole ψ."""
        total = self.direct[block]
        for source in self.system.sources(block):
            if source in self.moments:
                total = total + self.moments[source] @ self.system.coupling(block, source).T
        return total

    def alone(self, block: Block, felt: Array) -> Array:
        """The samples of q under its own gravity and each given ψ: shape (samples, cases, n)."""
        excitation, group = self.excitation, self.system.group((block,))
        outside = np.stack([excitation.to_frequencies(psi) for psi in felt.swapaxes(0, 1)], -1)
        for start in range(0, len(outside), _FREQUENCIES_AT_ONCE):
            rows = slice(start, start + _FREQUENCIES_AT_ONCE)
            matrices = block.responder(excitation.frequencies[rows])
            dispersion = np.eye(block.size) - matrices @ group.coupling
            outside[rows] = np.linalg.solve(dispersion, matrices @ outside[rows])
        return np.stack([excitation.to_samples(q) for q in np.moveaxis(outside, -1, 0)], axis=1)


def solve(system: System, excitation: Excitation, wanted: set[BlockKey]) -> Solution:
    """Every rank must call it; they share the frequencies."""
    groups = [
        system.group(blocks)
        for m in system.orders
        for blocks in system.groups(m)
        if blocks[0].key in wanted
    ]
    blocks = [block for group in groups for block in group.blocks]
    direct = {
        block: excitation.samples(block.forcing) * system.feels_satellite(block.name)
        for block in blocks
    }
    outside = {block: excitation.to_frequencies(direct[block]) for block in blocks}
    moments = {block: np.zeros(outside[block].shape, complex) for block in blocks}
    for block in blocks:
        _ = block.responder  # all ranks build it together, so before they part ways
    world = system.components.world

    for lopsided, rows in _my_batches(excitation, world):
        matrices = cache(partial(_evaluate, excitation.frequencies[rows]))
        for group in (group for group in groups if group.blocks[0].is_lopsided == lopsided):
            felt = [
                outside[block][rows] + _from_others(system, block, group.blocks, moments, rows)
                for block in group.blocks
            ]
            for block, answer in zip(group.blocks, group.solve(matrices, felt), strict=True):
                moments[block][rows] = answer
    for block in blocks:
        world.sum_in_place(moments[block])
    samples = {block: excitation.to_samples(moments[block]) for block in blocks}
    return Solution(system, excitation, samples, direct)


def _my_batches(excitation: Excitation, world: World) -> Iterator[tuple[bool, Array]]:
    for lopsided in (False, True):
        mine = excitation.driving(lopsided)[world.rank :: world.size]
        for start in range(0, len(mine), _FREQUENCIES_AT_ONCE):
            yield lopsided, mine[start : start + _FREQUENCIES_AT_ONCE]


def _evaluate(frequencies: Array, responder: Responder) -> Array:
    return responder(frequencies)


def _from_others(
    system: System, block: Block, group: Sequence[Block], moments: dict[Block, Array], rows: Array
) -> Array | int:
    sources = [s for s in system.sources(block) if s in moments and s not in group]
    return sum(moments[source][rows] @ system.coupling(block, source).T for source in sources)
