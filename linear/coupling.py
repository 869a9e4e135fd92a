"""The blocks of one m, and the matrices P through which they feel each other.

q_α = R_α(ω) ψ_α,        ψ_α = b_α + Σ_β P_αβ q_β.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..basis.base import Basis
from ..basis.spherical import SphericalBasis
from ..ics.component import SATELLITE
from ..support.cache import digest
from ..support.numerics import Array
from .bending.warm import WarmBendBlock
from .blocks import PLANE, Block, Meridional, RadialSet, Responder, SphereBlock, meridional
from .components import Components
from .disk_blocks import BendBlock, DiskBlock, PlaneBlock

Matrices = Callable[[Responder], Array]


@dataclass(frozen=True)
class Group:
    """Blocks that all act on each other, directly or through others. `coupling` is their P."""

    blocks: tuple[Block, ...]
    coupling: Array

    @cached_property
    def places(self) -> list[slice]:
        """Each block's rows in `coupling`."""
        ends = np.cumsum([block.size for block in self.blocks])
        return [slice(end - block.size, end) for end, block in zip(ends, self.blocks, strict=True)]

    @cached_property
    def key(self) -> str:
        """It stands for the content, in caches."""
        return digest(self.coupling, *(block.responder.key for block in self.blocks))

    def loop(self, matrices: Matrices) -> Array:
        """RP, with the shape (ω, n, n)."""
        rows = zip(self.blocks, self.places, strict=True)
        return np.concatenate(
            [_times_real(matrices(b.responder), self.coupling[p]) for b, p in rows], 1
        )

    def dispersion(self, frequencies: Array) -> Array:
        """1 − RP, which is singular at the modes."""
        return np.eye(len(self.coupling)) - self.loop(lambda responder: responder(frequencies))

    def determinant(self, frequencies: Array) -> Array:
        """det(1 − RP) at each ω."""
        pieces = np.array_split(frequencies, 1 + len(frequencies) // 128)
        return np.concatenate([np.linalg.det(self.dispersion(piece)) for piece in pieces])

    def null_vector(self, root: complex) -> dict[Block, Array]:
        """Each block's q in the mode of this frequency."""
        vector = np.linalg.svd(self.dispersion(np.array([root]))[0])[2][-1].conj()
        return {block: vector[place] for block, place in zip(self.blocks, self.places, strict=True)}

    def solve(self, matrices: Matrices, felt: list[Array]) -> list[Array]:
        """q of each block, from the ψ that comes from outside the group. Shapes are (ω, n)."""
        pairs = zip(self.blocks, felt, strict=True)
        bare = np.concatenate([matrices(b.responder) @ psi[..., None] for b, psi in pairs], axis=1)
        if self.coupling.any():
            bare = np.linalg.solve(np.eye(len(self.coupling)) - self.loop(matrices), bare)
        return [bare[:, place, 0] for place in self.places]


def _times_real(matrices: Array, real: Array) -> Array:
    rows = matrices.reshape(-1, len(real))
    product = np.ascontiguousarray(rows.real) @ real + 1j * (np.ascontiguousarray(rows.imag) @ real)
    return product.reshape(*matrices.shape[:2], -1)


class System:
    """All the blocks of a galaxy, at one resolution."""

    def __init__(self, components: Components) -> None:
        self.components, self.galaxy = components, components.galaxy
        self.blocks = cache(self._blocks)
        self.coupling = cache(self._coupling)
        self.groups = cache(self._groups)
        self.group = cache(self._group)
        self.field_share = cache(self._field_share)
        self.flattening = cache(self._flattening)

    @property
    def orders(self) -> range:
        """Every m that some component has."""
        return range(max(map(self.components.highest_order, self.galaxy.components)) + 1)

    def _blocks(self, m: int) -> list[Block]:
        return [
            block for name in self.galaxy.components for block in self.components.blocks(name, m)
        ]

    def feels_satellite(self, name: str) -> bool:
        """Read from `feels` itself, since the satellite need not be the galaxy's own."""
        feels = self.galaxy.components[name].feels
        return feels is None or SATELLITE in (entry.strip() for entry in feels)

    def sources(self, target: Block) -> list[Block]:
        """The blocks whose perturbations `target` feels."""
        return [block for block in self.blocks(target.m) if self._feels(target, block)]

    def _feels(self, target: Block, source: Block) -> bool:
        component, links = self.galaxy.components[source.name], self.galaxy.couplings[target.name]
        if component.frozen or not any(
            k.source == source.name and k.has_perturbation for k in links
        ):
            return False
        if target.name == source.name and (component.rigid or source.holds_own_gravity):
            return False  # a rigid body exerts no force on itself
        if isinstance(target, SphereBlock) and isinstance(source, SphereBlock):
            return target.l == source.l
        return _is_odd_in_z(target) == _is_odd_in_z(source)

    def _truncating_basis(self, name: str) -> Basis | None:
        is_cut = self.components.resolution.run_basis and not self.galaxy.components[name].rigid
        return self.galaxy.basis(name) if is_cut else None

    def _field_share(self, source: Block) -> Array:
        """What takes a block's q to the coefficients of its field, in its own functions."""
        if isinstance(source, WarmBendBlock):
            return source.responder.own_gravity
        if (basis := self._truncating_basis(source.name)) is None:
            return source.own_gravity if isinstance(source, PlaneBlock) else np.eye(source.size)
        kept = [matrix.T @ matrix for *_, matrix in source.projections(basis)]
        return sum(kept, np.zeros((source.size, source.size)))

    def field_of(self, source: SphereBlock) -> Meridional:
        """The potential that others feel, for each unit q."""
        if (basis := self._truncating_basis(source.name)) is None:
            return source.potentials
        ((*_, matrix),) = source.projections(basis)
        assert isinstance(basis, SphericalBasis)
        radial = RadialSet.of(basis, source.l).potentials
        return meridional(lambda r: radial(r) @ matrix, source.l, source.m)

    def _coupling(self, target: Block, source: Block) -> Array:
        if target is source:
            return self.field_share(source)
        if isinstance(source, SphereBlock):
            if isinstance(target, DiskBlock):
                return target.feel(self.field_of(source))
            assert isinstance(target, SphereBlock)
            overlap = target.functions.expand(source.functions.potentials, source.functions.edges)
            return overlap @ self.field_share(source)
        if isinstance(target, SphereBlock):
            assert isinstance(source, DiskBlock)
            return source.feel(target.potentials).T  # P_hd is the adjoint of P_dh
        assert isinstance(target, PlaneBlock)
        assert isinstance(source, PlaneBlock)
        return target.gravity_of(source)

    def _groups(self, m: int) -> list[tuple[Block, ...]]:
        """Each group comes after all that it feels."""
        blocks = self.blocks(m)
        if not blocks:
            return []
        links = np.array([[self._feels(target, source) for source in blocks] for target in blocks])
        labels = connected_components(links, connection="strong")[1]
        felt = {
            label: sorted(set(labels[links[labels == label].any(axis=0)]) - {label})
            for label in sorted(set(labels))
        }
        return [
            tuple(block for block, own in zip(blocks, labels, strict=True) if own == label)
            for label in TopologicalSorter(felt).static_order()
        ]

    def _assemble(self, targets: Iterable[Block], sources: list[Block]) -> Array:
        return np.block(
            [
                [
                    self.coupling(t, s) if self._feels(t, s) else np.zeros((t.size, s.size))
                    for s in sources
                ]
                for t in targets
            ]
        )

    def _group(self, blocks: tuple[Block, ...]) -> Group:
        group = Group(blocks, self._assemble(blocks, list(blocks)))
        for block, place in zip(blocks, group.places, strict=True):
            if isinstance(block, BendBlock):
                springs: list[Callable[[Array], Array]] = []
                if isinstance(block, WarmBendBlock):
                    springs.append(block.flattening)
                if block in self.blocks(block.m):
                    springs += self.flattening(block.name).values()
                for stiffness in springs:
                    profile = stiffness(block.radii)[:, None] * block.profile(block.radii)
                    group.coupling[place, place] -= block.loads @ profile
        return group

    def _flattening(self, name: str) -> Mapping[str, Callable[[Array], Array]]:
        """By sphere, the ν²(R) that it gains when the disk's equilibrium flattens it.

        A sphere's DF is built in the disk's monopole, so this is missing from its potential. It
        is also what keeps a slow tilt of the two together free: ν²R must cancel the force of
        the sphere's static wake on a disk with the height R.
        """
        bends = [b for b in self.blocks(1) if b.name == name and isinstance(b, BendBlock)]
        if not bends:
            return {}
        bend = bends[0]
        spheres = [
            block
            for block in next(blocks for blocks in self.groups(1) if bend in blocks)
            if isinstance(block, SphereBlock)
        ]
        if not spheres:
            return {}
        felt = [
            self.coupling(block, bend)[None, :, 0]
            if any(
                k.source == name and k.has_equilibrium for k in self.galaxy.couplings[block.name]
            )
            else np.zeros((1, block.size))
            for block in spheres
        ]
        alone = Group(tuple(spheres), self._assemble(spheres, list(spheres)))
        wakes = alone.solve(lambda responder: responder(np.zeros(1)), felt)
        loads: dict[str, Array] = {}
        for block, wake in zip(spheres, wakes, strict=True):
            if self._feels(bend, block):
                load = self.coupling(bend, block) @ wake[0].real
                loads[block.name] = loads.get(block.name, 0) + load

        def stiffness(load: Array) -> Callable[[Array], Array]:
            force = np.linalg.lstsq(bend.loads @ bend.profile(bend.radii), load)[0]

            def at(R: Array) -> Array:
                heights = bend.profile(np.clip(R, bend.radii[0], bend.radii[-1]))
                return heights @ force / heights[:, 0]

            return at

        return {sphere: stiffness(load) for sphere, load in loads.items()}


def _is_odd_in_z(block: Block) -> bool:
    if isinstance(block.part, int):
        return (block.part - block.m) % 2 == 1
    return block.part != PLANE
