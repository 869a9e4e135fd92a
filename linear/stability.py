"""Which blocks have a forced response that means something, and why the others do not."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..ics.component import FOLLOW, SATELLITE
from ..ics.galaxy import Galaxy
from ..support.cache import Arrays, cached
from ..support.mpi import World
from ..support.numerics import Array
from .blocks import Block
from .coupling import Group, System
from .roots import Function, Window, find_growing

# Growth counts from this share of the least circular frequency at a half-mass radius.
SLOWEST_GROWTH = 0.01
# The shift of a free galaxy is a double root at ω = 0, which an imperfect equilibrium splits.
_LARGEST_DRIFT = 0.3


@dataclass(frozen=True)
class Growth:
    """`count` roots grow, of which `roots` were found. `drift` is the shift, if it is among them."""

    count: int
    roots: Array
    drift: complex | None

    @property
    def fastest(self) -> float:
        return float(max([0, *self.roots.imag, (self.drift or 0j).imag]))


def window_of(group: Group) -> Window:
    responders = [block.responder for block in group.blocks]
    typical = min(responder.typical_frequency for responder in responders)
    highest = 2 * max(responder.highest_frequency for responder in responders)
    return Window(SLOWEST_GROWTH * typical, typical, highest)


def shared_determinant(group: Group, world: World) -> Function:
    def determinant(frequencies: Array) -> Array:
        values, mine = np.zeros(len(frequencies), complex), slice(world.rank, None, world.size)
        if len(frequencies[mine]):
            values[mine] = group.determinant(frequencies[mine])
        world.sum_in_place(values)
        return values

    return determinant


def growth_of(system: System, group: Group, most: int = 4) -> Growth:
    """Of more than `most` roots, only the fastest are located."""
    world, window = system.components.world, window_of(group)
    poles = sum(block.responder.unstable_poles for block in group.blocks)
    if not group.coupling.any():
        return Growth(poles, np.empty(0, complex), None)

    def search() -> Arrays:
        count, roots = find_growing(shared_determinant(group, world), window, poles, most)
        return {"count": np.array(count), "roots": roots}

    stored = cached("growth", f"{group.key} {most}", search, world)
    count, roots = int(stored["count"]), stored["roots"]
    if len(roots) and _can_shift(system.galaxy, group):
        slowest = np.argmin(abs(roots))
        if abs(roots[slowest]) < _LARGEST_DRIFT * window.typical:
            return Growth(count - 1, np.delete(roots, slowest), complex(roots[slowest]))
    return Growth(count, roots, None)


def _can_shift(galaxy: Galaxy, group: Group) -> bool:
    """Whether the group holds a dipole, and feels no field that stays behind when it moves."""
    names = {block.name for block in group.blocks}
    links = [link for name in names for link in galaxy.couplings[name] if link.source != SATELLITE]
    dipole = any(
        b.part == 1 or (b.is_lopsided and b.m < 2 and isinstance(b.part, str)) for b in group.blocks
    )
    return dipole and all(link.source in names and link.part == "full" for link in links)


def describe(blocks: Iterable[Block]) -> str:
    labels: dict[str, list[str]] = {}
    for block in blocks:
        labels.setdefault(block.name, []).append(block.label)
    return " with ".join(f"'{name}' ({', '.join(parts)})" for name, parts in labels.items())


def instability_message(group: Group, growth: Growth) -> str:
    rate = ""
    if len(growth.roots):
        root = growth.roots[0]
        real = root.real if abs(root.real) > 1e-4 * abs(root) else 0
        rate = f", the fastest at ω = {real:.3g} + {root.imag:.3g}i"
    modes = "1 growing mode" if growth.count == 1 else f"{growth.count} growing modes"
    return (
        f"{describe(group.blocks)} is unstable, with {modes}{rate}. Make it hotter or rounder, "
        "or take its own perturbation out of feels."
    )


def center_problem(galaxy: Galaxy, block: Block) -> str | None:
    """A field that rides on a measured center moves in a way that linear theory does not have."""
    if not block.is_lopsided:
        return None
    for link in galaxy.couplings[block.name]:
        if link.source == SATELLITE or galaxy.leader(link.source) is None:
            continue
        source = galaxy.components[link.source]
        if source.rigid and link.source == block.name:
            continue
        if source.rigid and link.has_perturbation and (source.center != FOLLOW or source.is_disk):
            remedy = (
                "Make it live or 'fixed'" if source.is_disk else "Set it to 'follow' or 'fixed'"
            )
            return (
                f"components.{link.source}.center: the linear solver can move a rigid body only "
                f"if it is a sphere that moves by itself. {remedy}, or mirror the satellite."
            )
        if source.frozen and link.has_perturbation:
            return (
                f"components.{link.source}.center: the linear solver cannot move a frozen field. "
                "Set it to 'fixed', or mirror the satellite."
            )
    return None
