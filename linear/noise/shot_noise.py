"""The shot noise of particles that move on their unperturbed orbits.

For one real harmonic of a sphere, the moments qᵢ = −Σ m pᵢ(x) have the covariance

    ⟨qᵢ(t) qⱼ(0)⟩ = Σ |Y_{l l₂}(π/2, 0)|²/(2l + 1) ∫ dM m Wᵢ Wⱼ cos νt,

with the resonances ν and the transforms W of the response matrix (Weinberg 1998, MNRAS 297, 101).
The term l₁ = l₂ = 0 never decays: every particle keeps its orbit's plane.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import sph_harm_y

from ...support.cache import Arrays, cached, digest
from ...support.mpi import World
from ...support.numerics import Array
from ..kernels import bin_row, pair_products
from ..mesh import OrbitMesh
from ..panels import CARDINAL, ORDER
from ..resonances import Resonances


class ShotNoise:
    """The covariance of one l, split by frequency, for particles with the masses `masses`.

    Those are given on the mesh of `resonances`, which must be of the same `functions`.
    """

    def __init__(
        self, resonances: Resonances, functions: Callable[[Array], Array], l: int, masses: Array
    ) -> None:
        self._resonances, self._functions, self._l = resonances, functions, l
        self._mesh: OrbitMesh = resonances.mesh
        self._squared_masses = self._mesh.masses[0] * masses

    @cached_property
    def _sums(self) -> Arrays:
        key = digest(self._resonances.key, self._squared_masses)
        return cached("shot-noise", key, self._sum, World())

    @property
    def total(self) -> Array:
        """The Poisson level ⟨qᵢqⱼ⟩."""
        return self._sums["total"]

    @property
    def static(self) -> Array:
        """The part that never changes."""
        return self._sums["static"]

    def between(self, edges: Array) -> Array:
        """The rest, in bands of |ν| from 0 up. The last band takes all that is left."""
        nodes, moments = self._resonances.bins.nodes, self._sums["moments"]
        middle = len(nodes) // 2
        folded = moments[middle:] + moments[middle::-1]
        folded[0] /= 2
        borders = np.r_[0, (nodes[middle:-1] + nodes[middle + 1 :]) / 2]
        below = np.cumsum(folded, axis=0) - folded
        below = make_interp_spline(borders, below, k=1)(np.minimum(edges[:-1], borders[-1]))
        return np.diff(below, axis=0, append=(self.total - self.static)[None])

    def _sum(self) -> Arrays:
        resonances, angles, l = self._resonances, self._mesh.angles, self._l
        bins, size = resonances.bins, resonances.size
        first, second = np.triu_indices(size)
        packed = np.zeros((len(bins.nodes), len(first)))
        total, static = np.zeros((2, size, size))
        hats = np.empty((len(bins.nodes), ORDER, len(self._mesh.angular.nodes)))
        for panel in range(self._mesh.radial.count):
            rows = slice(panel * ORDER, (panel + 1) * ORDER)
            weights = self._squared_masses[rows].ravel()
            values = self._functions(angles.radius[rows].reshape(len(weights), -1))
            dwelling = weights[:, None] * angles.weight[rows].reshape(len(weights), -1)
            flat = values.reshape(-1, size)
            total += (flat.T * dwelling.ravel()) @ flat / (4 * np.pi)
            for l2 in range(l % 2, l + 1, 2):
                strength = weights * abs(sph_harm_y(l, l2, np.pi / 2, 0)) ** 2 / (2 * l + 1)
                transforms = resonances.transforms(rows, l2, values).transpose(1, 0, 2)
                for l1, W in enumerate(transforms, start=-(len(transforms) // 2)):
                    if l1 == l2 == 0:
                        static += (W.T * strength) @ W
                    elif l2 or l1 > 0:  # each stands for (−l₁, −l₂) too
                        nu = l1 * angles.radial_frequency + l2 * angles.azimuthal_frequency
                        span = slice(
                            *bin_row(nu[rows], CARDINAL, bins.nodes, bins.unit, bins.step, hats)
                        )
                        shares = hats[span].reshape(-1, len(weights))
                        packed[span] += shares @ pair_products(W, 2 * strength)
        moments = np.empty((len(packed), size, size))
        moments[:, first, second] = moments[:, second, first] = packed
        return {"moments": moments, "total": total, "static": static}
