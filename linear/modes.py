"""The modes of a group of blocks: the zeros of det(1 − RP) that do not move with resolution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BarycentricInterpolator

from ..support.errors import InputError
from ..support.numerics import Array, floats
from .blocks import Block
from .coupling import Group, System
from .roots import Function, Window, local_minima, polish
from .stability import growth_of, shared_determinant, window_of

# A root is kept if it moves by less than this share of its growth or damping rate. The second
# is for a sum over random orbits.
_LARGEST_MOVE, _LARGEST_NOISY_MOVE = 0.1, 1.0
# Damped roots are sought down to this share of the typical frequency.
_DEEPEST = 0.5
_MOST_ROOTS = 16


@dataclass(frozen=True)
class Mode:
    """A perturbation ∝ exp(imφ − iωt). `error` is how far ω moves at the coarser resolution."""

    omega: complex
    error: float
    _moments: dict[Block, Array]

    @property
    def frequency(self) -> float:
        """Re ω, in radians per unit of time. The pattern speed is this over m."""
        return self.omega.real

    @property
    def growth_rate(self) -> float:
        """Im ω, per unit of time. It is negative for a damped mode."""
        return self.omega.imag

    def shape(
        self, radii: ArrayLike, name: str | None = None, label: str | None = None
    ) -> tuple[Array, Array]:
        """The complex potential and density of one of the search's `members`, by default its first.

        A sphere's are factors of Y_lm, and a disk's of e^(imφ); a bend has its height in place of
        the potential. The first member's potential is 1 where it is largest.
        """
        for block, moments in self._moments.items():
            if name in (None, block.name) and label in (None, block.label):
                at = np.atleast_1d(floats(radii))
                return block.profile(at) @ moments, block.density(at) @ moments
        raise InputError(f"'{name}' ({label or 'any harmonic'}) takes no part in this mode.")


@dataclass(frozen=True)
class ModeSearch:
    """`modes` come fastest growing first. Of a pair ω and −ω*, only the first is listed.

    `members` are the (name, label) of the harmonics that act on each other. By the argument
    principle, `count` roots grow faster than `slowest_growth` and than `blur` × |Re ω|, pairs
    counting twice. `discarded`
    roots moved with the resolution. `drift` is the shift of a free galaxy, if errors make it grow.
    `typical_frequency` is the least circular frequency at a half-mass radius.
    """

    modes: list[Mode]
    count: int
    discarded: list[complex]
    drift: complex | None
    slowest_growth: float
    blur: float
    typical_frequency: float
    members: list[tuple[str, str]]
    _determinant: Function

    def determinant(self, frequencies: ArrayLike) -> Array:
        """det(1 − RP) at any complex ω, in an array of any shape. Every rank must call it."""
        omega = np.asarray(frequencies, complex)
        return self._determinant(omega.ravel()).reshape(omega.shape)


def search(
    system: System, group: Group, coarse_group: Group, first: Block, damped: bool
) -> tuple[ModeSearch, int]:
    """The search, and how many of the counted roots it could not find."""
    world, window = system.components.world, window_of(group)
    determinant, rough = (shared_determinant(g, world) for g in (group, coarse_group))
    growth = growth_of(system, group, _MOST_ROOTS)
    roots = growth.roots
    if damped and group.coupling.any():
        roots = np.r_[roots, damped_roots(group, determinant, window)]
    if first.m == 0 or all(isinstance(block.part, int) for block in group.blocks):
        roots = np.where(abs(roots.real) < 1e-4 * abs(roots), 1j * roots.imag, roots)
        roots = roots[roots.real >= 0]

    modes, discarded = [], []
    is_sampled = any(block.responder.is_sampled for block in group.blocks)
    for root in roots:
        lowest = 0.0 if root.imag > window.floor(root) else -2 * _DEEPEST * window.typical
        moved = polish(rough, np.array([root]), lowest, window.highest)
        error = float(abs(moved - root).min(initial=np.inf))
        if error < (_LARGEST_NOISY_MOVE if is_sampled else _LARGEST_MOVE) * abs(root.imag):
            modes.append(Mode(complex(root), error, _normalized(group, root, first)))
        else:
            discarded.append(complex(root))
    modes.sort(key=lambda mode: -mode.growth_rate)
    members = [first, *(block for block in group.blocks if block is not first)]
    result = ModeSearch(
        modes=modes,
        count=growth.count,
        discarded=discarded,
        drift=growth.drift,
        slowest_growth=window.slowest,
        blur=window.blur,
        typical_frequency=window.typical,
        members=[(block.name, block.label) for block in members],
        _determinant=determinant,
    )
    return result, growth.count - len(growth.roots)


def damped_roots(group: Group, determinant: Function, window: Window) -> Array:
    """The zeros that can be found below the real axis. Nothing counts them."""
    deepest = _DEEPEST * window.typical
    depths = np.geomspace(0.1 * window.slowest, deepest, 12)
    grid = window.real_parts(0.06) - 1j * depths[:, None]
    roots = polish(determinant, local_minima(determinant, grid), -2 * deepest, window.highest)
    roots = roots[(roots.imag > -deepest) & (roots.imag <= window.floor(roots))]
    return roots[np.array([_shows_from_above(group, root) for root in roots], bool)]


def _shows_from_above(group: Group, root: complex) -> bool:
    """Whether a cubic through values above the real axis leads to this root too.

    The rational fit draws a branch cut as a string of poles, and puts false zeros beside them.
    """
    left, _, right = np.linalg.svd(group.dispersion(np.array([root]))[0])
    heights = np.array([0.25, 0.75, 1.25, 1.75]) * abs(root.imag)
    values = left[:, -1].conj() @ group.dispersion(root.real + 1j * heights) @ right[-1].conj()
    predicted = BarycentricInterpolator(heights, values)(root.imag)
    return bool(abs(predicted) < 0.25 * abs(values[0]))


def _normalized(group: Group, root: complex, first: Block) -> dict[Block, Array]:
    parts = group.null_vector(root)
    potential = first.profile(first.sample_radii) @ parts[first]
    peak = potential[np.argmax(abs(potential))]
    return {block: parts[block] / peak for block in [first, *group.blocks]}
