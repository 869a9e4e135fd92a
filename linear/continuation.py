"""Continue a matrix function of ω below the real axis, by a rational fit above it."""

import numpy as np
from scipy.linalg import qr, svd

from ..support.numerics import Array

_SKETCH = 20
_MOST_TERMS = 30


class RationalFit:
    """r(ω) = Σ wⱼ Fⱼ/(ω − zⱼ) / Σ wⱼ/(ω − zⱼ), for rows F of `values` at `points` z.

    This is the AAA algorithm (Nakatsukasa, Sète & Trefethen 2018) with one denominator for all
    columns, which scipy's does not offer.
    """

    def __init__(self, points: Array, values: Array, tolerance: float = 1e-6) -> None:
        left, sizes, _ = svd(values, full_matrices=False)
        sketch = left[:, :_SKETCH] * sizes[:_SKETCH]
        scale = np.linalg.norm(sketch, axis=1).max()
        free, fitted = np.ones(len(points), bool), np.zeros_like(sketch)
        for _ in range(min(_MOST_TERMS, len(points) // 3)):
            misfit = np.linalg.norm(sketch - fitted, axis=1)
            if misfit.max() < tolerance * scale:
                break
            free[misfit.argmax()] = False
            cauchy = 1 / (points[free, None] - points[~free])
            loewner = (sketch[free].T[:, :, None] - sketch[~free].T[:, None]) * cauchy
            terms = cauchy.shape[1]
            triangle = qr(loewner.reshape(-1, terms), mode="raw")[1]
            self._weights = svd(triangle)[2][-1].conj()
            fitted = sketch.copy()
            fitted[free] = (cauchy * self._weights) @ sketch[~free]
            fitted[free] /= (cauchy @ self._weights)[:, None]
        self._points, self._values = points[~free], values[~free]

    def __call__(self, frequencies: Array) -> Array:
        terms = self._weights / (frequencies[:, None] - self._points)
        return terms @ self._values / terms.sum(axis=1)[:, None]
