"""Sum the response of a component's orbits over its resonances ν = l₁Ω₁ + l₂Ω₂.

    Rᵢⱼ(ω) = −Σ c(l₂) ∫ dμ (ν ∂f/∂E + l₂ ∂f/∂L) Wᵢ Wⱼ / (ν − ω),
    Wᵢ = (1/π) ∫₀^π dw₁ cos(l₁w₁ + l₂(w₂ − ψ)) pᵢ(r).

A sphere has c = 2(2π)³ |Y_{l l₂}(π/2, 0)|²/(2l + 1), and a disk has c = 2π and l₂ = m,
or l₂ = −m for its retrograde stars.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import sph_harm_y

from ..support.cache import Arrays, cached, digest
from ..support.mpi import World
from ..support.numerics import Array
from .kernels import bin_row, pair_products, pole_integrals
from .mesh import OrbitMesh
from .panels import CARDINAL, ORDER
from .spectrum import FrequencyBins, Spectrum

_BIN_STEP = 0.015
_BIN_UNIT = 0.05


@dataclass(frozen=True)
class _Term:
    """One resonance on one row of panels: its `transforms` W, and their `strength`."""

    l1: int
    l2: int
    rows: slice
    transforms: Array
    strength: Array


class Resonances:
    """Those of one l or m, for the radial `functions` pᵢ, with |l₁| ≤ `largest`.

    With `tail`, the rest enter through Parseval's theorem: they have |ν| ≫ |ω|, and so add
    −∫ dμ ∂f/∂E (⟨pᵢpⱼ⟩ − Σ WᵢWⱼ) at every frequency.
    """

    def __init__(
        self,
        mesh: OrbitMesh,
        functions: Callable[[Array], Array],
        order: int,
        largest: int,
        tail: bool,
        fineness: float,
    ) -> None:
        self.mesh, self._functions, self._tail = mesh, functions, tail
        self._l1 = np.arange(-largest, largest + 1)
        self._mirrored = not mesh.population.is_disk
        # l₂, c(l₂), and the index of the sense of rotation.
        self._families = [(s * order, 2 * np.pi, i) for i, s in enumerate(mesh.population.senses)]
        if self._mirrored:
            # (−l₁, −l₂) mirrors (l₁, l₂) in ν, so only one of the two is worked out.
            unit = 16 * np.pi**3 / (2 * order + 1)
            self._families = [
                (l2, unit * abs(sph_harm_y(order, l2, np.pi / 2, 0)) ** 2, 0)
                for l2 in range(order % 2, order + 1, 2)
            ]
        angles = mesh.angles
        highest = (largest * angles.radial_frequency + order * angles.azimuthal_frequency).max()
        unit = _BIN_UNIT * mesh.population.typical_frequency
        self.bins = FrequencyBins(unit, _BIN_STEP / fineness, 1.2 * float(highest))
        probe = functions(angles.radius[:, :: ORDER + 1, -1])
        self.size: int = probe.shape[-1]
        self.key = digest(mesh.key, probe, order, largest, tail, self.bins.nodes)

    def transforms(self, rows: slice, l2: int, values: Array) -> Array:
        """W with the shape (orbits, l₁, functions), from the functions' `values` along them."""
        angles = self.mesh.angles
        phase, lag, weight = (
            part[rows].reshape(len(values), -1)
            for part in (angles.phase, angles.lag, angles.weight)
        )
        cosines = np.empty((len(self._l1), *phase.shape))
        cosines[:2] = weight * np.cos(self._l1[:2, None, None] * phase + l2 * lag)
        twice = 2 * np.cos(phase)
        for k in range(2, len(cosines)):
            cosines[k] = twice * cosines[k - 1] - cosines[k - 2]
        return cosines.transpose(1, 0, 2) @ values

    def _row(self, panel: int) -> tuple[list[_Term], Array]:
        """The terms of one row of panels, and its part of the constant matrix."""
        mesh, rows = self.mesh, slice(panel * ORDER, (panel + 1) * ORDER)
        count = ORDER * len(mesh.angular.nodes)
        values = self._functions(mesh.angles.radius[rows].reshape(count, -1))
        terms, constant, whole = [], np.zeros((self.size, self.size)), np.zeros(count)
        for l2, factor, sense in self._families:
            by_energy = mesh.by_energy[sense, rows].ravel()
            by_momentum = mesh.by_momentum[sense, rows].ravel()
            transforms = self.transforms(rows, l2, values)
            weights = factor * (2 if self._mirrored and l2 else 1) * by_energy
            whole += weights
            # The tail leaves these out, and the 1 in ν/(ν − ω) = 1 + ω/(ν − ω) takes them in.
            if excess := int(self._tail) - int(mesh.is_isotropic):
                constant += excess * _weighted_square(transforms, weights[:, None])
            for l1, W in zip(self._l1.tolist(), transforms.transpose(1, 0, 2), strict=True):
                if l1 == l2 == 0:  # conserves every action, and does not respond
                    constant += factor * mesh.is_isotropic * _weighted_square(W, by_energy)
                elif l2 or l1 > 0 or not self._mirrored:
                    nu = 1 if mesh.is_isotropic else self._frequencies(l1, l2, rows).ravel()
                    strength = -factor * (nu * by_energy + l2 * by_momentum)
                    terms.append(_Term(l1, l2, rows, W, strength))
        if self._tail:
            averaging = whole[:, None] * mesh.angles.weight[rows].reshape(count, -1)
            constant -= _weighted_square(values, averaging)
        return terms, constant

    def _frequencies(self, l1: int, l2: int, rows: slice) -> Array:
        angles = self.mesh.angles
        return l1 * angles.radial_frequency[rows] + l2 * angles.azimuthal_frequency[rows]

    @cached_property
    def _scratch(self) -> Array:
        return np.empty((len(self.bins.nodes), ORDER, len(self.mesh.angular.nodes)))

    def _binned(self, term: _Term) -> tuple[slice, Array]:
        """The bins that a term reaches, and the mean of each hat over each orbit's cell."""
        bins, nu = self.bins, self._frequencies(term.l1, term.l2, term.rows)
        span = slice(*bin_row(nu, CARDINAL, bins.nodes, bins.unit, bins.step, self._scratch))
        return span, self._scratch[span].reshape(-1, nu.size)

    def spectrum(self, world: World) -> Spectrum:
        """Every rank must call it; they share the rows of panels."""
        stored = cached("spectrum", self.key, lambda: self._sum(world), world)
        return Spectrum(self.bins, stored["density"], stored["constant"], self.mesh.is_isotropic)

    def _sum(self, world: World) -> Arrays:
        first, second = np.triu_indices(self.size)
        sums = np.zeros((len(self.bins.nodes) + 1, len(first)))
        for panel in range(world.rank, self.mesh.radial.count, world.size):
            terms, constant = self._row(panel)
            sums[-1] += constant[first, second]
            for term in terms:
                span, hats = self._binned(term)
                sums[span] += hats @ pair_products(term.transforms, term.strength)
        world.sum_in_place(sums)
        moments = sums[:-1]
        if self._mirrored:
            moments = moments + (1 if self.mesh.is_isotropic else -1) * moments[::-1]
        return {"density": self.bins.density(moments), "constant": sums[-1]}

    def shares(
        self, frequency: float | Array, felt: Array
    ) -> Iterator[tuple[tuple[int, int], Array]]:
        """Pieces of R(ω) times the columns of `felt`, by (l₁, l₂). The tail is not among them.

        `frequency` is one for all columns, or one for each.
        """
        poles = pole_integrals(self.bins.nodes, np.array(frequency, complex, ndmin=1)).T
        margins = ((1, 1), (0, 0))
        # The density is a symmetric solve of the moments, which can act on the poles instead.
        per_moment = np.pad(self.bins.density(np.pad(poles, margins)), margins)
        isotropic = self.mesh.is_isotropic
        images = [(1, per_moment)]
        if self._mirrored:
            images.append((-1, np.ascontiguousarray(per_moment[::-1]) * (1 if isotropic else -1)))
        for panel in range(self.mesh.radial.count):
            for term in self._row(panel)[0]:
                span, hats = self._binned(term)
                load = term.strength[:, None] * (term.transforms @ felt)
                for sign, weights in images:
                    mean = (hats.T @ weights[span].view(float)).view(complex)
                    mean = 1 + frequency * mean if isotropic else mean
                    yield (
                        (sign * term.l1, sign * term.l2),
                        term.transforms.T @ (mean * load),
                    )


def _weighted_square(values: Array, weights: Array) -> Array:
    """Σ weights × valuesᵢ valuesⱼ over all axes but the last."""
    size = values.shape[-1]
    return (values * weights[..., None]).reshape(-1, size).T @ values.reshape(-1, size)
