"""Free bending modes, and the continuum that they must be told from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...support.numerics import Array
from .cold import DEFAULT_FUNCTIONS, Bending, ColdDisk

# A frequency counts as settled if it moves by less than this part of Ω at the edge.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class BendingMode:
    """h(R) exp(imφ − iωt). `error` is how far ω moves when a third of the functions are dropped."""

    frequency: complex
    error: float
    coefficients: Array
    bending: Bending

    def shape(self, R: ArrayLike) -> Array:
        """h(R), with a mass-weighted mean square of 1."""
        return np.sqrt(self.bending.disk.model.mass) * self.bending.height(self.coefficients, R)

    @property
    def order(self) -> float:
        """The mean degree of its functions, which is about its number of nodes."""
        return float(abs(self.coefficients) ** 2 @ np.arange(len(self.coefficients)))


@dataclass(frozen=True)
class BendingSpectrum:
    """`modes` are discrete: the fastest growing first, then the smoothest.

    `continuum` lists intervals of ω. `unsettled` counts the eigenvalues outside them that moved
    with the resolution and were discarded, and `eigenvalues` has all of them.
    """

    modes: list[BendingMode]
    continuum: list[tuple[float, float]]
    unsettled: int
    eigenvalues: Array


def bending_modes(disk: ColdDisk, m: int, functions: int = DEFAULT_FUNCTIONS) -> BendingSpectrum:
    """Solve (−ω² + 2ωG + K) c = 0, without the absorber, at two resolutions."""
    fine, coarse = Bending(disk, m, functions), Bending(disk, m, max(4, 2 * functions // 3))
    frequencies, vectors = np.linalg.eig(_first_order(fine))
    others = np.linalg.eigvals(_first_order(coarse))
    intervals = continuum(disk, m)
    scale = float(disk.frequencies(disk.model.radius)[0])
    # Rounding splits a double root, such as the free fall of a lone disk, by √ε.
    floor = 1e-7 * scale if fine.is_free and m == 0 else 1e-13 * abs(frequencies).max()

    modes: list[BendingMode] = []
    unsettled = 0
    for frequency, vector in zip(frequencies.astype(complex), vectors.T, strict=True):
        error = float(max(abs(others - frequency).min(), floor))
        is_real = abs(frequency.imag) <= floor
        if is_real and any(
            low - floor <= frequency.real <= high + floor for low, high in intervals
        ):
            continue
        # In a crowded spectrum, some coarse eigenvalue is always near.
        distances = abs(frequencies - frequency)
        spacing = distances[distances > 10 * floor].min()
        if error > max(min(_TOLERANCE * scale, 0.01 * spacing), 0.1 * abs(frequency.imag), floor):
            unsettled += 1
        # Damped roots mirror the growing ones, and for m = 0 so does −ω mirror ω.
        elif frequency.imag >= -floor and (m > 0 or frequency.real >= -floor):
            real = frequency.real if abs(frequency.real) > floor else 0.0
            value = complex(real, 0.0 if is_real else frequency.imag)
            if value != 0 or all(mode.frequency != 0 for mode in modes):
                modes.append(BendingMode(value, error, _normalized(vector[:functions]), fine))
    modes.sort(key=lambda mode: (-mode.frequency.imag, round(mode.order, 6), mode.frequency.real))
    return BendingSpectrum(modes, intervals, unsettled, frequencies)


def _first_order(bending: Bending) -> Array:
    """The real matrix whose eigenvalues are ω, acting on c and (ω − G)c."""
    return np.block(
        [[bending.rotation, np.eye(bending.size)], [bending.restoring, bending.rotation]]
    )


def _normalized(vector: Array) -> Array:
    largest = vector[np.argmax(abs(vector))]
    return vector * (abs(largest) / largest) / np.linalg.norm(vector)


def continuum(disk: ColdDisk, m: int) -> list[tuple[float, float]]:
    """The frequencies at which a wave runs on forever, with (ω − mΩ)² = ν² + 2πΣ|k|.

    It never reaches the edge if ∫dR/Σ diverges there (Hunter & Toomre 1969), and for
    m > 1 it never reaches the center if Ω² rises as 1/R or faster. Without self-gravity, every
    ring oscillates by itself.
    """
    edge = disk.model.radius
    if not disk.self_gravity:
        rotation, vertical = disk.frequencies(edge * np.geomspace(1e-9, 1, 4000))
        branches = (m * rotation + sign * np.sqrt(vertical) for sign in (-1, 1))
        return [(float(branch.min()), float(branch.max())) for branch in branches]
    inner, outer = disk.sphere_terms(edge * np.array([1e-7, 1e-6]))[0]
    if m > 1 and inner > 9.9 * outer:
        return [(-np.inf, np.inf)]
    nearer, farther = disk.model.surface_density(edge * (1 - np.array([1e-7, 1e-6])))
    if farther < 9 * nearer:
        return []
    rotation, vertical = disk.frequencies(edge)
    half_gap = float(np.sqrt(np.maximum(vertical, 0)))
    return [(-np.inf, float(m * rotation) - half_gap), (float(m * rotation) + half_gap, np.inf)]
