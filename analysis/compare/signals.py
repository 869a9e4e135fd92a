"""What is measured of a disturbance, under the same names in both engines.

A signal is an array (times, values). A disk's harmonics are complex, the factor of e^(imφ). Its
tilt and bend are the conjugates of that, so their argument is the azimuth of the highest point.

    "halo l = 2", "disk m = 2"   a harmonic's coefficients, about the origin
    "disk center"                the center of mass
    "disk tilt"                  the slope of the mass-weighted best plane
    "disk bend"                  the m = 1 height above that plane, by ring
    "disk height m = 2"          the height, by ring
    "disk density m = 2"         δΣ/Σ, by ring
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ...basis.base import Basis
from ...basis.cylindrical import DiskBasis
from ...basis.smooth import mass_points
from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...nbody.swarm import RINGS, RINGS_REACH
from ...support.numerics import Array, gauss_rule
from ..results import SimulationResults


@dataclass(frozen=True)
class Signals:
    """Rings that hold too few particles, or lie beyond the theory's reach, are NaN."""

    times: Array
    values: dict[str, Array]

    def __sub__(self, twin: "Signals") -> "Signals":
        shared = [key for key in self.values if key in twin.values]
        return Signals(self.times, {key: self.values[key] - twin.values[key] for key in shared})

    def at(self, times: Array) -> "Signals":
        def resampled(values: Array) -> Array:
            found = CubicSpline(self.times, np.nan_to_num(values))(times)
            return np.where(np.isfinite(values[0]), found, np.nan)

        return Signals(times, {key: resampled(values) for key, values in self.values.items()})


def simulated_signals(results: SimulationResults, galaxy: Galaxy) -> Signals:
    values = _harmonics(results, galaxy)
    for name, warp in results.warps.items():
        records = results.stored.records
        sums = records[f"components/{name}/rings"].sum(axis=1)
        center = results.centers(name) + sums[:, 1:4] / sums[:, :1]
        values[f"{name} center"] = center
        values[f"{name} tilt"] = warp.plane[:, None]
        values[f"{name} bend"] = _on_all_rings(warp.detilted, warp.rings)
        waves = records[f"components/{name}/waves"][:, warp.rings] @ [1, -1j]
        waves /= warp.masses[..., None, None]
        for m in range(waves.shape[-1]):
            density, height = np.moveaxis((1 + (m > 0)) * waves[..., m], -1, 0)
            values[f"{name} height m = {m}"] = _on_all_rings(height, warp.rings)
            if m:
                values[f"{name} density m = {m}"] = _on_all_rings(density, warp.rings)
    return Signals(results.times, values)


def predicted_signals(results: SimulationResults, galaxy: Galaxy) -> Signals:
    """From the output of `halowake linear`, averaged over a simulation's rings."""
    values, stored = _harmonics(results, galaxy), results.stored
    for name in galaxy.live:
        prefix, model = f"components/{name}", galaxy.model(name)
        if not isinstance(model, Disk) or f"{prefix}/height_radii" not in stored.constants:
            continue
        radii = stored.constants[f"{prefix}/height_radii"]
        for key, record in stored.records.items():
            kind, _, m = key.removeprefix(f"{prefix}/").partition("_m")
            if key.startswith(prefix) and kind in ("height", "density"):
                profile = record[:, 0] - 1j * record[:, 1]
                values[f"{name} {kind} m = {m}"] = _ring_means(model, radii, profile, 0)
        if f"{prefix}/plane" in stored.records:
            slope = (stored.records[f"{prefix}/plane"] @ [1, -1j])[:, None]
            height = np.moveaxis(stored.records[f"{prefix}/height_m1"], 1, -1) @ [1, -1j]
            # A ring's fitted plane is the mean of its slopes, weighted with R².
            slopes = _ring_means(model, radii, height / radii - slope, 2)
            values[f"{name} tilt"] = slope.conj()
            values[f"{name} bend"] = slopes.conj() * ring_radii(model)
    return Signals(results.times, values)


def _rings(model: Disk) -> tuple[Array, Array]:
    """Radii and masses that integrate over each ring: shape (rings, points)."""
    R, dR = gauss_rule(np.linspace(0, RINGS_REACH * model.radius, RINGS + 1), 6)
    masses = model.surface_density(R) * R * dR + 1e-300
    return R.reshape(RINGS, -1), masses.reshape(RINGS, -1)


def ring_radii(model: Disk) -> Array:
    R, masses = _rings(model)
    return np.average(R, axis=1, weights=masses)


def _ring_means(model: Disk, radii: Array, profile: Array, power: int) -> Array:
    R, masses = _rings(model)
    means = (CubicSpline(radii, profile, axis=1)(R) * masses * R**power).sum(axis=-1)
    return np.where(R[:, -1] <= radii[-1], means / (masses * R**power).sum(axis=-1), np.nan)


def _on_all_rings(values: Array, rings: Array) -> Array:
    whole = np.full((len(values), RINGS), np.nan, complex)
    whole[:, rings] = values
    return whole


def _harmonics(results: SimulationResults, galaxy: Galaxy) -> dict[str, Array]:
    """The monopole counts from its first value, and the other harmonics from zero."""
    values = {}
    for name, series in results.series.items():
        basis, coefficients = series.basis, series.coefficients
        if series.centers.any():
            coefficients = coefficients + np.tensordot(
                series.centers, _shifts(galaxy, name, basis), 1
            )
        for order in np.unique(basis.orders):
            rows = coefficients[:, basis.orders == order]
            rows = rows - rows[0] if order == 0 else rows
            if isinstance(basis, DiskBasis):
                even = rows[..., : basis.even_count]
                values[f"{name} m = {order}"] = even[:, 0] - 1j * even[:, -1] * (order > 0)
            elif not galaxy.components[name].is_disk:
                values[f"{name} l = {order}"] = rows.reshape(len(rows), -1)
    return values


def _shifts(galaxy: Galaxy, name: str, basis: Basis) -> Array:
    """How the equilibrium's coefficients change as it moves along each axis."""
    points, masses = mass_points(galaxy.smooth_model(name), 2 * int(basis.orders.max()) + 4)
    step = 1e-4 * galaxy.model(name).scale
    ahead, behind = (
        np.array([basis.coefficients(points + axis, masses) for axis in sign * step * np.eye(3)])
        for sign in (1, -1)
    )
    return (ahead - behind) / (2 * step)
