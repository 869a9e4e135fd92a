"""Count and find the zeros of an analytic function of ω, with no starting guess."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter

from ..support.numerics import Array

Function = Callable[[Array], Array]

_LARGEST_LOG_STEP = 0.5
_MOST_REFINEMENTS = 24


@dataclass(frozen=True)
class Window:
    """Structure is expected from about `typical` up to `highest`.

    Growth counts from the rate `slowest`, and from `blur` × |Re ω|: within a bin's width of the
    real axis, the ringing of a binned spectrum can make a neutral mode grow.
    """

    slowest: float
    typical: float
    highest: float
    blur: float = 0.0

    def floor(self, frequencies: Array) -> Array:
        """The least growth rate that counts at each ω."""
        return np.maximum(self.slowest, self.blur * abs(frequencies.real))

    def real_parts(self, step: float) -> Array:
        """Values of Re ω across the window, a relative `step` apart except near 0."""
        unit = 0.2 * self.typical
        count = int(np.ceil(np.arcsinh(self.highest / unit) / step))
        return unit * np.sinh(np.linspace(-1, 1, 2 * count + 1) * np.arcsinh(self.highest / unit))


def count_growing(function: Function, window: Window) -> tuple[int, Array]:
    """Zeros less poles in the window, by the argument principle; and guesses for slow ones.

    The contour is refined until ln f changes little from one point to the next.
    """
    bottom = window.real_parts(0.04)
    bottom = bottom + 1j * window.floor(bottom)
    side = 1j * np.geomspace(bottom[0].imag, window.highest, 8)[1:]
    top = np.linspace(1, -1, 9)[1:-1] * window.highest + side[-1]
    points = np.r_[bottom, side + window.highest, top, side[::-1] - window.highest, bottom[0]]
    values = function(points)
    for _ in range(_MOST_REFINEMENTS):
        rough = np.flatnonzero(abs(np.log(values[1:] / values[:-1])) > _LARGEST_LOG_STEP)
        if not len(rough):
            break
        middles = (points[rough] + points[rough + 1]) / 2
        points = np.insert(points, rough + 1, middles)
        values = np.insert(values, rough + 1, function(middles))
    turns = np.angle(values[1:] / values[:-1]).sum() / (2 * np.pi)
    dips = abs(values) == minimum_filter(abs(values), 3)
    return round(turns), points[dips & (points.imag < 1.5 * window.floor(points))]


def find_growing(function: Function, window: Window, poles: int, most: int) -> tuple[int, Array]:
    """The number of zeros, and about the `most` that grow fastest, in that order."""
    count, guesses = count_growing(function, window)
    count += poles
    roots = np.empty(0, complex)

    def deflated(frequencies: Array) -> Array:
        offsets = frequencies[:, None] - roots
        return function(frequencies) * ((frequencies[:, None] - roots.conj()) / offsets).prod(
            axis=1
        )

    for step in (0.5, 0.5, 0.25, 0.25, 0.12, 0.06):
        if len(roots) >= min(count, most):
            break
        heights = np.exp(np.arange(np.log(window.slowest), np.log(window.highest), 1.5 * step))
        grid = window.real_parts(step) + 1j * heights[:, None]
        starts = np.r_[local_minima(deflated, grid), guesses]
        starts = starts[
            np.argsort(-starts.imag, kind="stable")[: None if count <= most else 2 * most]
        ]
        found = polish(deflated, starts, 0, window.highest)
        roots = distinct(np.r_[roots, found[found.imag > window.floor(found)]])
    return count, roots[np.argsort(-roots.imag, kind="stable")]


def local_minima(function: Function, grid: Array) -> Array:
    """The points of a grid of ω at which |f| is less than at their neighbors."""
    sizes = abs(function(grid.ravel())).reshape(grid.shape)
    return grid[sizes == minimum_filter(sizes, 3)]


def polish(function: Function, guesses: Array, lowest: float, highest: float) -> Array:
    """The zeros that the secant method reaches within Im ω > `lowest` and |ω| < 2 `highest`."""
    if not len(guesses):
        return guesses
    older, newer = guesses, guesses + 0.05j * abs(guesses.imag)
    before, roots = function(older), []
    for _ in range(40):
        now = function(newer)
        with np.errstate(divide="ignore", invalid="ignore"):
            step = -now * (newer - older) / (now - before)
            reach = abs(newer.imag) + 0.1 * abs(newer)
            following = newer + step * np.minimum(1, reach / abs(step))
        following = following.real + 1j * np.maximum(following.imag, (newer.imag + lowest) / 2)
        done = (abs(step) < 1e-7 * abs(newer)) | (now == 0)
        roots.append(np.where(now == 0, newer, following)[done])
        going = ~done & (abs(following) < 2 * highest)
        going &= following.imag - lowest > 1e-3 * abs(guesses.imag - lowest)
        older, newer, before, guesses = newer[going], following[going], now[going], guesses[going]
        if not going.any():
            break
    return distinct(np.concatenate(roots))


def distinct(roots: Array) -> Array:
    """The roots without repeats."""
    same = abs(roots[:, None] - roots) < 1e-5 * abs(roots)
    return roots[~np.tril(same, -1).any(axis=1)]
