"""Functions in which a thin disk's height is expanded, and the self-gravity among them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from ...models.disks import LARGEST_HUNTER_INDEX, Disk
from ...support.numerics import Array, floats, gauss_rule


class _Orthonormal:
    """uⱼ = sᵐ × a polynomial of degree j in s², orthonormal under a quadrature rule in s.

    Stieltjes's procedure finds the recurrence s² uⱼ = βⱼ₊₁ uⱼ₊₁ + αⱼ uⱼ + βⱼ uⱼ₋₁.
    """

    def __init__(self, s: Array, weights: Array, m: int, size: int) -> None:
        self._m, self._centers, self._norms = m, np.zeros(size), np.zeros(size)
        previous, current = np.zeros_like(s), np.sqrt(weights) * s**m
        for j in range(size):
            self._norms[j] = norm = np.linalg.norm(current)
            current = current / norm
            self._centers[j] = center = s**2 @ current**2
            previous, current = current, (s**2 - center) * current - norm * previous

    def __call__(self, s: Array) -> Array:
        values = np.empty((*s.shape, len(self._norms)))
        previous, current = np.zeros_like(s), s**self._m
        for j, (center, norm) in enumerate(zip(self._centers, self._norms, strict=True)):
            values[..., j] = current = current / norm
            previous, current = current, (s**2 - center) * current - norm * previous
        return values


class HeightBasis:
    """uⱼ(R) = Rᵐ × a polynomial of degree j in R², with ∫ uᵢ uⱼ Σ 2πR dR = δᵢⱼ.

    They span the same space as Hunter & Toomre's Pₙᵐ(ξ)/ξ, but stay well conditioned where Σ is
    small. u₀ is the rigid shift for m = 0 and the rigid tilt for m = 1. `radii` and `masses` are
    rings that make a quadrature rule for the disk's mass, and `values` holds uⱼ on them.
    """

    def __init__(self, disk: Disk, m: int, size: int) -> None:
        self.disk, self.m, self.size = disk, m, size
        # Σuⱼ is then exact for every Hunter disk, and converged for an exponential one.
        self._density_terms = size + max(size // 2, LARGEST_HUNTER_INDEX)
        # In the angle of R = a sin θ, both a cusp and a square-root edge are smooth.
        angle, step = gauss_rule([0, np.pi / 2], 2 * self._density_terms + 40)
        self._scaled, self._xi, self._dxi = np.sin(angle), np.cos(angle), np.sin(angle) * step
        self.radii = disk.radius * self._scaled
        self._density = disk.surface_density(self.radii)
        self.masses = 2 * np.pi * disk.radius**2 * self._xi * self._dxi * self._density
        self._functions = _Orthonormal(self._scaled, self.masses, m, size)
        self.values = self.at(self.radii)

    def at(self, R: ArrayLike) -> Array:
        """Shape (*R.shape, size)."""
        return self._functions(floats(R) / self.disk.radius)

    def matrix_of(self, profile: Array) -> Array:
        """∫ uᵢ g uⱼ dM, for g given on `radii`."""
        return (self.values.T * (self.masses * profile)) @ self.values

    def self_gravity(self) -> Array:
        """∫ uᵢ 2π|k|(Σuⱼ) dM, from |k| Pₙᵐ(ξ) = λ Pₙᵐ(ξ)/(aξ) for odd n − m.

        λ = 2 Γ((n+m)/2 + 1) Γ((n−m)/2 + 1) / [Γ((n+m+1)/2) Γ((n−m+1)/2)], with ξ = √(1 − R²/a²)
        (Hunter 1963).
        """
        below = np.arange(self._density_terms) + 0.5
        above = below + self.m
        eigenvalues = 2 * np.exp(
            gammaln(above + 1) + gammaln(below + 1) - gammaln(above + 0.5) - gammaln(below + 0.5)
        )
        # These are Pₙᵐ/ξ. scipy's Legendre functions overflow at the degrees that are needed.
        legendre = _Orthonormal(self._scaled, self._xi**2 * self._dxi, self.m, len(below))
        series = (legendre(self._scaled).T * (self._density * self._xi * self._dxi)) @ self.values
        return 4 * np.pi**2 * self.disk.radius * (series.T * eigenvalues) @ series
