"""Which blocks have a forced response that means something, and why the others do not."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..ics.component import FOLLOW, SATELLITE
from ..ics.galaxy import Galaxy
from ..support.cache import Arrays, cached
from ..support.mpi import World
from ..support.numerics import Array
from .blocks import BEND, PLANE, Block
from .coupling import Group, System
from .roots import Function, Window, find_growing

# Growth counts from this share of the least circular frequency at a half-mass radius.
SLOWEST_GROWTH = 0.01
# The shift of a free galaxy is a double root at ω = 0, which an imperfect equilibrium splits.
_LIKE_A_SHIFT = 0.9


@dataclass(frozen=True)
class Growth:
    """`count` roots grow, of which `roots` were found. `drift` is the shift, if that grows."""

    count: int
    roots: Array
    drift: complex | None

    @property
    def fastest(self) -> float:
        """The largest growth rate among them, or 0."""
        return float(max([0, *self.roots.imag, (self.drift or 0j).imag]))


def window_of(group: Group) -> Window:
    """The part of the ω plane in which the modes of this group are sought."""
    responders = [block.responder for block in group.blocks]
    typical = min(responder.typical_frequency for responder in responders)
    highest = 2 * max(responder.highest_frequency for responder in responders)
    blur = max(responder.blur for responder in responders)
    return Window(SLOWEST_GROWTH * typical, typical, highest, blur)


def shared_determinant(group: Group, world: World) -> Function:
    """det(1 − RP) as a function of ω, whose values the ranks work out together."""
    for block in group.blocks:
        _ = block.responder  # all ranks build it together, also those that get no frequency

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
    for i, root in enumerate(roots):
        if abs(root) < window.typical and _is_shift(system.galaxy, group, root):
            return Growth(count - 1, np.delete(roots, i), complex(root))
    return Growth(count, roots, None)


def _is_shift(galaxy: Galaxy, group: Group, root: complex) -> bool:
    """Whether this mode moves each member as a whole, in a group that nothing holds in place."""
    names = {block.name for block in group.blocks}
    links = [link for name in names for link in galaxy.couplings[name] if link.source != SATELLITE]
    if not all(link.source in names and link.part == "full" for link in links):
        return False
    likenesses = []
    for block, moments in group.null_vector(root).items():
        if block.part == 1 or (block.part, block.m) in ((PLANE, 1), (BEND, 0)):
            radii = block.sample_radii
            rigid = 1 + 0 * radii if block.part == BEND else galaxy.model(block.name).dphi_dr(radii)
            shape = block.profile(radii) @ moments
            likenesses.append(abs(rigid @ shape) / np.linalg.norm(rigid) / np.linalg.norm(shape))
    return min(likenesses, default=0) > _LIKE_A_SHIFT


def describe(blocks: Iterable[Block]) -> str:
    """The components and their harmonics, for a message."""
    labels: dict[str, list[str]] = {}
    for block in blocks:
        labels.setdefault(block.name, []).append(block.label)
    return " with ".join(f"'{name}' ({', '.join(parts)})" for name, parts in labels.items())


def instability_message(group: Group, growth: Growth) -> str:
    """What to tell the user of a group with growing modes."""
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
