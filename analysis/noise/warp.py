"""The warps and the thickening of an ensemble's disks.

A warp is given by three complex m = 1 heights at one outer radius: the whole "height", the "tilt"
of the best plane, and the "bend" that is left.
"""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from ...basis.cylindrical import TRUSTED_TILT
from ...ics.galaxy import Galaxy
from ...linear.noise.warp import PARTS, NoiseTheory
from ...models.outer_disk import OUTER_MASS_FRACTION
from ...support.errors import warn
from ...support.numerics import Array
from ..ensemble import Ensemble
from ..replicas import deviations, estimate, mean_of, product_of_means, ratio, root, variance_of

Heights = dict[str, Array]
_TOLERATED_TILT_MISS = 0.2


class DiskEnsemble:
    """`heights[model][part]` has the shape (seeds, times).

    The "simulated" model is the disk's particles. The "thin" one is a cold, razor-thin disk under
    the fields that each member recorded, and has no shot noise of its own.
    """

    def __init__(self, ensemble: Ensemble, galaxy: Galaxy, name: str, theory: NoiseTheory) -> None:
        self._ensemble, self._galaxy, self._name, self._theory = ensemble, galaxy, name, theory
        self.radius = float(galaxy.model(name).radius_enclosing(OUTER_MASS_FRACTION))
        self.heights: dict[str, Heights] = {}
        self._particles: dict[str, Any] = {}
        if ensemble.has(name, "rings"):
            self._measure_particles()
        if driven := theory.disks.get(name):
            if ensemble.times[1] > driven.longest_step:
                warn(
                    f"the records are too far apart to give the thin warp of '{name}'. Set "
                    f"output.coefficients_every to {driven.longest_step:.2g} or less."
                )
            fields = {sphere: ensemble.get(sphere, "coefficients") for sphere in driven.spheres}
            results = driven.evolve(ensemble.times, fields, galaxy.satellite)
            results = np.broadcast_to(results, (len(ensemble.seeds), *results.shape[1:]))
            self.heights["thin"] = {part: results[..., place] for part, place in PARTS.items()}

    def _measure_particles(self) -> None:
        ensemble, name, window = self._ensemble, self._name, self._ensemble.window
        warps = ensemble.warps(name)
        if not warps or not all(warp.radii[0] < self.radius < warp.radii[-1] for warp in warps):
            warn(f"'{name}' has too few particles for its outer warp to be measured. Give it more.")
            return
        weights = [
            make_interp_spline(warp.radii, np.eye(len(warp.radii)), k=1)(self.radius)
            for warp in warps
        ]
        pairs = list(zip(warps, weights, strict=True))
        height = np.array([warp.height @ weight for warp, weight in pairs])
        tilt = height - np.array([warp.detilted @ weight for warp, weight in pairs])
        self.heights["simulated"] = {"height": height, "tilt": tilt, "bend": height - tilt}
        largest = max(warp.tilt.max() for warp in warps)
        if largest > TRUSTED_TILT and not ensemble.has(name, "rotation"):
            warn(
                f"'{name}' tilts by up to {largest:.1f}°, and beyond {TRUSTED_TILT:g}° its basis "
                f'pulls it back. Set components.{name}.axis = "follow".'
            )
        thickness = mean_of(np.array([warp.mean_thickness for warp in warps]))
        floors = [warp.noise[window] ** 2 @ weight**2 for warp, weight in pairs]
        self._particles = {
            "shot_noise": np.sqrt(np.mean(floors)),
            "thickening": estimate(ratio(thickness[:, -1], thickness[:, 0])),
            "thickness_by_time": estimate(thickness),
            "vertical_waves": vertical_waves(ensemble.get(name, "waves")[:, window]),
        }

    def describe(self, predict: bool) -> dict[str, Any]:
        """The amplitudes and the directions of each model, for summary.json."""
        window, found = self._ensemble.window, {"radius": self.radius, **self._particles}
        for model, heights in self.heights.items():
            found[model] = {part: _amplitudes(series, window) for part, series in heights.items()}
        if len(self.heights) == 2:
            simulated, thin = (heights["tilt"][:, window] for heights in self.heights.values())
            overlap = mean_of((simulated * thin.conj()).real.mean(axis=1))
            found["simulated_over_thin_tilt"] = fit = estimate(ratio(overlap, _mean_square(thin)))
            if abs(fit["value"] - 1) > max(3 * fit["error"], _TOLERATED_TILT_MISS):
                warn(
                    f"the simulated tilt of '{self._name}' holds {fit['value']:.0%} of the thin "
                    "disk's, though both feel the same torque. Its basis may be holding it back: "
                    "raise basis.vertical and basis.thickness, or give it more particles."
                )
        if predict and self._theory.covers(self._name):
            found["predicted"] = self._predict()
        return found

    def _predict(self) -> dict[str, Any]:
        theory, ensemble, satellite = self._theory, self._ensemble, self._galaxy.satellite
        squares = {"noise": theory.warp_variance(self._name, self._galaxy.components)}
        if satellite is not None and satellite.mass:
            squares["satellite"] = abs(theory.warp(self._name, satellite)) ** 2
        found: dict[str, Any] = {part: {} for part in PARTS}
        for source, values in squares.items():
            by_time = CubicSpline(theory.clock.times, values)(ensemble.times)
            for part, place in PARTS.items():
                found[part][source] = root(by_time[ensemble.window, place].mean())
                found[part][f"{source}_by_time"] = root(by_time[:, place])
        return found

    def against(self, unperturbed: "DiskEnsemble") -> dict[str, Any]:
        """The satellite's own warp, as the difference of each member from its twin without it."""
        window, found = self._ensemble.window, dict[str, Any]()
        for model in filter(unperturbed.heights.__contains__, self.heights):
            found[model] = {}
            for part, series in self.heights[model].items():
                noise = unperturbed.heights[model][part][:, window]
                signal = series[:, window] - noise
                size = root(product_of_means(signal, signal))
                each = ratio(np.sqrt((abs(noise) ** 2).mean(axis=1)), size[0])
                found[model][part] = {
                    "satellite": estimate(size),
                    "satellite_by_time": abs((series - unperturbed.heights[model][part]).mean(0)),
                    "noise_over_satellite": estimate(ratio(root(_mean_square(noise)), size)),
                    "noise_over_satellite_by_seed": each,
                    "orientation": orientation(signal[:, -1]),
                }
        return found


def _mean_square(series: Array) -> Array:
    return mean_of((abs(series) ** 2).mean(axis=1))


def _amplitudes(series: Array, window: slice) -> dict[str, Any]:
    variances = variance_of(abs(deviations(series)) ** 2)
    return {
        "rms": estimate(root(_mean_square(series[:, window]))),
        "noise": estimate(root(variances[:, window].mean(axis=1))),
        "noise_by_time": estimate(root(variances)),
        "orientation": orientation(series[:, -1]),
    }


def orientation(heights: Array) -> dict[str, Any]:
    """`alignment` is the length of the mean unit vector: 1 if all agree, about 1/√seeds by chance.

    `chance` is the probability of as much for random directions, by Rayleigh's test.
    """
    seeds, mean = len(heights), np.exp(1j * np.angle(heights)).mean()
    exponent = np.sqrt(1 + 4 * seeds + 4 * seeds**2 * (1 - abs(mean) ** 2)) - (1 + 2 * seeds)
    return {
        "azimuths": np.angle(heights, deg=True),
        "amplitudes": abs(heights),
        "mean_azimuth": np.angle(mean, deg=True),
        "alignment": abs(mean),
        "chance": np.exp(exponent),
    }


def vertical_waves(waves: Array) -> dict[str, Any]:
    """The amplitude of z ∝ cos(mφ + phase), rms over mass and time. For m = 0, less the mean z."""
    masses, sums = waves[..., 0, 0, 0], waves[..., 1, :, :].copy()
    total = masses.sum(axis=-1, keepdims=True)
    sums[..., 0, 0] -= masses * sums[..., 0, 0].sum(axis=-1, keepdims=True) / total
    squares = (sums**2).sum(axis=-1) / np.where(masses > 0, masses * total, np.inf)[..., None]
    factors = np.where(np.arange(squares.shape[-1]), 4, 1)
    return estimate(root(mean_of(factors * squares.sum(axis=2).mean(axis=1))))
