"""A response matrix at every frequency, from its spectral density.

    R(ω) = C + ∫ S(ν) dν/(ν − ω),        or        R(ω) = C + ω ∫ T(ν) dν/(ν − ω).

The density is piecewise linear in ν, so the pole is integrated exactly, and a new frequency is one
matrix product. The second form is for isotropic spheres, where it makes R(0) free of binning.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solveh_banded

from ..support.numerics import Array
from .continuation import RationalFit
from .kernels import pole_integrals

# Empty bins at each end, over which the projection's ringing dies away.
_MARGIN = 10
# Each stretch of this many bins is continued by a fit that reaches as far again on both sides.
_TILE = 40


@dataclass(frozen=True)
class FrequencyBins:
    """Nodes at ν = unit × sinh(step × an integer), which reach beyond ±`highest`."""

    unit: float
    step: float
    highest: float

    @cached_property
    def nodes(self) -> Array:
        """In rising order, and symmetric about 0."""
        count = int(np.arcsinh(self.highest / self.unit) / self.step) + _MARGIN
        return self.unit * np.sinh(self.step * np.arange(-count, count + 1))

    def width_at(self, frequency: Array) -> Array:
        """That of the bin at each real frequency."""
        return self.step * np.hypot(self.unit, frequency)

    def density(self, moments: Array) -> Array:
        """At the inner nodes, the broken line whose integrals with each hat are `moments`."""
        widths = np.diff(self.nodes)
        overlaps = np.array([widths[:-1] / 6, (widths[:-1] + widths[1:]) / 3])
        return np.ascontiguousarray(solveh_banded(overlaps, moments[1:-1]))


class Spectrum:
    """`constant` and each row of `density` hold the upper triangle of a symmetric matrix."""

    def __init__(
        self, bins: FrequencyBins, density: Array, constant: Array, times_omega: bool
    ) -> None:
        self.bins, self._density, self._constant = bins, density, constant
        self._times_omega = times_omega
        self._fits: dict[tuple[int, int], RationalFit] = {}
        self.size = int(np.sqrt(2 * len(constant)))
        rows, columns = np.triu_indices(self.size)
        self._places = np.empty((self.size, self.size), int)
        self._places[rows, columns] = self._places[columns, rows] = np.arange(len(rows))

    def __call__(self, frequencies: Array) -> Array:
        """Shape (ω, n, n). Below the real axis this is the continuation on the Landau contour."""
        damped = frequencies.imag < 0
        packed = np.empty((len(frequencies), len(self._constant)), complex)
        packed[~damped] = self._above(frequencies[~damped])
        packed[damped] = self._below(frequencies[damped], height=2)
        return packed[:, self._places]

    def _above(self, frequencies: Array) -> Array:
        poles = pole_integrals(self.bins.nodes, frequencies.astype(complex))
        if self._times_omega:
            poles *= frequencies[:, None]
        real, imaginary = np.split(np.concatenate([poles.real, poles.imag]) @ self._density, 2)
        return self._constant + real + 1j * imaginary

    def continuation_error(self, frequencies: Array) -> Array:
        """For damped frequencies, the relative change when the fit is made higher up."""
        near, far = (self._below(frequencies, height) for height in (2, 3))
        return np.linalg.norm(near - far, axis=1) / np.linalg.norm(near, axis=1)

    def _below(self, frequencies: Array, height: int) -> Array:
        """From fits `height` bins above the axis, where the broken line's corners do not show."""
        nodes = self.bins.nodes
        packed = np.empty((len(frequencies), len(self._constant)), complex)
        tiles = np.searchsorted(nodes, frequencies.real) // _TILE
        for tile in np.unique(tiles):
            if (tile, height) not in self._fits:
                points = nodes[max(tile - 1, 0) * _TILE : (tile + 2) * _TILE]
                points = points + 1j * height * self.bins.width_at(points)
                self._fits[tile, height] = RationalFit(points, self._above(points))
            packed[tiles == tile] = self._fits[tile, height](frequencies[tiles == tile])
        return packed
