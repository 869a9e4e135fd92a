"""The noise in a component's coefficients and in its center: measured, and predicted alike.

Noise is a member's departure from the mean of its ensemble at the same time. That removes the
equilibrium and a satellite's wake.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import get_window

from ...basis.base import Basis
from ...basis.spherical import SphericalBasis
from ...ics.component import Component
from ...ics.galaxy import Galaxy
from ...linear.noise.dressing import shift_pattern
from ...linear.noise.sphere import NoisePrediction
from ...models.spheres import Sphere
from ...support.errors import warn
from ...support.numerics import Array
from ..ensemble import Ensemble
from ..replicas import deviations, estimate, ratio, root, variance_of

_BANDS = 18
# Rows of l = 1 that belong to x, y and z.
_DIPOLE_ROWS = [3, 1, 2]


@dataclass(frozen=True)
class Estimators:
    """Quadratic statistics of series at the times `step` × (`first`, …, `last`).

    As a `Statistic`, it applies them to the theory's histories at `clock_steps` + 1 even times.
    So both sides have the same window, taper and leakage.
    """

    step: float
    first: int
    last: int
    clock_steps: int = 0

    @classmethod
    def of(cls, ensemble: Ensemble, clock_steps: int = 0) -> "Estimators":
        """For the ensemble's window."""
        return cls(ensemble.times[1], ensemble.window.start, len(ensemble.times) - 1, clock_steps)

    @property
    def count(self) -> int:
        """The number of times."""
        return self.last - self.first + 1

    @cached_property
    def _starts(self) -> Array:
        """The first Fourier bin of each band. Bands widen with frequency."""
        return np.r_[0, np.unique(np.geomspace(2, self.count // 2 + 1, _BANDS).astype(int))[:-1]]

    @property
    def band_edges(self) -> Array:
        """The angular frequencies between the bands."""
        bins = np.r_[self._starts, self.count // 2 + 1] - 0.5
        return 2 * np.pi / (self.count * self.step) * np.maximum(bins, 0)

    @property
    def lags(self) -> Array:
        """The lags in time of `covariances`."""
        return self.step * np.arange(self.count // 2)

    def band_powers(self, series: Array) -> Array:
        """From (..., times, n) to (..., bands, n). They add up to the mean square."""
        taper = get_window("hann", self.count)[:, None]
        powers = abs(np.fft.rfft(series * taper, axis=-2)) ** 2 / (self.count * (taper**2).sum())
        powers[..., 1 : (self.count + 1) // 2, :] *= 2
        return np.add.reduceat(powers, self._starts, axis=-2)

    def covariances(self, series: Array) -> Array:
        """From (..., times, n) to (..., lags, n)."""
        powers = abs(np.fft.rfft(series, 2 * self.count, axis=-2)) ** 2
        sums = np.fft.irfft(powers, axis=-2)[..., : len(self.lags), :]
        return sums / (self.count - np.arange(len(self.lags)))[:, None]

    @cached_property
    def _resampling(self) -> Array:
        clock = np.linspace(0, self.last, self.clock_steps + 1)
        return CubicSpline(clock, np.eye(len(clock)))(np.arange(self.last + 1))

    def __call__(self, histories: Array) -> tuple[Array, ...]:
        series = (histories[..., 0] @ self._resampling[self.first :].T)[..., None]
        variances = self._resampling @ np.einsum("ktn,ktn->tn", histories, histories)
        return variances, self.band_powers(series).sum(0), self.covariances(series).sum(0)


def mean_squares(ensemble: Ensemble, name: str) -> Array:
    """Replicas of each coefficient's variance: shape (replicas, rows, functions)."""
    noise = deviations(ensemble.get(name, "coefficients")[:, ensemble.window])
    return variance_of((noise**2).mean(axis=1))


def describe_power(
    ensemble: Ensemble,
    name: str,
    basis: Basis,
    component: Component,
    theory: NoisePrediction | None,
) -> dict[str, Any]:
    """By "l = 2" for a sphere, or by "m = 2" for a disk."""
    noise = deviations(ensemble.get(name, "coefficients"))
    squares, subsampled = mean_squares(ensemble, name), ensemble.get(name, "variances")
    tools = Estimators.of(ensemble, len(theory.clock.times) - 1 if theory else 0)
    found = {}
    for order in np.unique(basis.orders).tolist():
        rows = np.flatnonzero((basis.orders == order) & getattr(basis, "active", True))
        if not rows.size:
            continue
        level = subsampled[:, 0, rows].mean(axis=0)
        if theory and not component.quiet.delta_f:
            level = np.tile(theory.poisson_level(order, component), (len(rows), 1))
        series, own = noise[:, :, rows].swapaxes(1, 2), squares[:, rows]
        entry: dict[str, Any] = {
            "power": estimate(own.sum(axis=(1, 2)) / 2),
            "poisson_power": level.sum() / 2,
            "subsample_power": subsampled[:, :, rows].mean(axis=(0, 1)).sum() / 2,
            "amplification": estimate(ratio(own.sum(axis=(1, 2)), level.sum())),
            "by_n": estimate(ratio(own.sum(axis=1), level.sum(axis=0))),
            "by_m": estimate(ratio(own.sum(axis=2), level.sum(axis=1))),
            "by_time": estimate(ratio(variance_of((series**2).sum(axis=(1, 3))), level.sum())),
            **_in_frequency(tools, series[:, :, ensemble.window], level),
        }
        is_sphere = isinstance(basis, SphericalBasis)
        entry["m"] = rows - order * (order + 1) if is_sphere else np.full(len(rows), order)
        if theory and (reason := theory.withheld(order)):
            warn(f"l = {order} of '{name}' has no prediction: {reason}.")
        elif theory:
            for key, bare in (("predicted", False), ("bare", True)):
                entry[key] = _predict(theory, order, component, tools, level, bare)
                entry[key]["spectrum_mismatch"] = _mismatch(
                    entry["spectrum"]["value"], entry[key]["spectrum"]
                )
        found[f"{basis.order_name} = {order}"] = entry
    return found


def _in_frequency(tools: Estimators, series: Array, level: Array) -> dict[str, Any]:
    """Of the first function, which has the largest scale and the most self-gravity."""
    first = series[..., :1]
    bands = variance_of(tools.band_powers(first).sum(axis=(1, 3)))
    covariances = variance_of(tools.covariances(first).sum(axis=(1, 3)))
    return {
        "band_edges": tools.band_edges,
        "spectrum": estimate(ratio(bands, level[:, 0].sum())),
        "lags": tools.lags,
        "autocorrelation": estimate(ratio(covariances, covariances[:, :1])),
    }


def _predict(
    theory: NoisePrediction, l: int, part: Component, tools: Estimators, level: Array, bare: bool
) -> dict[str, Any]:
    variances, bands, covariances = theory.expect(l, tools, part, bare)
    variances = variances[:, : level.shape[1]]
    by_n = variances[tools.first :].mean(axis=0)
    return {
        "amplification": ratio(by_n.sum(), level.sum()),
        "by_n": ratio(by_n, level.sum(axis=0)),
        "by_time": ratio(variances.sum(axis=1), level.sum()),
        "spectrum": ratio(bands[:, 0], level[:, 0].sum()),
        "autocorrelation": ratio(covariances[:, 0], covariances[0, 0]),
    }


def _mismatch(first: Array, second: Array) -> float:
    """The share of the power that must move to other bands to give both the same shape."""
    return float(abs(ratio(first, first.sum()) - ratio(second, second.sum())).sum() / 2)


def describe_centers(
    ensemble: Ensemble, galaxy: Galaxy, name: str, theory: NoisePrediction | None
) -> dict[str, Any]:
    """The rms distance of each kind of center from its mean over the seeds."""
    paths, component = {}, galaxy.components[name]
    if galaxy.leader(name) is not None:
        paths["expansion"] = ensemble.get(name, "center")
    if ensemble.has(name, "center_of_mass"):
        paths["mass"] = ensemble.get(name, "center_of_mass")
    basis, model = component.basis, component.model
    if (
        isinstance(basis, SphericalBasis)
        and basis.active[1:4].sum() == 3
        and isinstance(model, Sphere)
    ):
        shift = shift_pattern(basis, model)
        dipole = ensemble.get(name, "coefficients")[:, :, _DIPOLE_ROWS]
        paths["potential"] = ensemble.get(name, "center") + dipole @ shift / (shift @ shift)
    found = {}
    for kind, path in paths.items():
        variances = variance_of((deviations(path) ** 2).sum(axis=-1))
        found[kind] = {
            "rms": estimate(root(variances[:, ensemble.window].mean(axis=1))),
            "by_time": estimate(root(variances)),
        }
    if theory and "potential" in found and not theory.withheld(1):
        tools = Estimators.of(ensemble, len(theory.clock.times) - 1)
        variances = theory.expect(1, tools, component)[0]
        for kind, column in (("potential", variances[:, -2]), ("mass", variances[:, -1])):
            rms = root(column[ensemble.window].mean())
            found[kind]["predicted"] = {"rms": rms, "by_time": root(column)}
    return found
