"""What is measured of a disturbance, under the same names in both engines.

A signal is an array (times, values). A disk's harmonics are complex, the factor of e^(imφ). Its
tilt and bend are the conjugates of that, so their argument is the azimuth of the highest point.
Rings that hold too few particles, or lie beyond the theory's reach, are NaN.

    "halo l = 2", "disk m = 2"   a harmonic's coefficients, about the origin
    "disk center"                the center of mass
    "disk tilt"                  the slope of the mass-weighted best plane
    "disk bend"                  the m = 1 height above that plane, by ring
    "disk height m = 2"          the height, by ring
    "disk density m = 2"         δΣ/Σ, by ring
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...basis.base import Basis
from ...basis.cylindrical import DiskBasis
from ...basis.series import SeriesFile
from ...basis.smooth import mass_points
from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...nbody.rings import RINGS, RINGS_REACH
from ...support.numerics import Array, gauss_rule
from ..ensemble import Ensemble

_RING_HARMONICS = range(5)


class Signal(NamedTuple):
    """The name of a signal. `kind` is "l" or "m" for a harmonic, which has an `order`."""

    component: str
    kind: str
    order: int | None = None

    @classmethod
    def harmonic(cls, galaxy: Galaxy, name: str, order: int) -> "Signal":
        """A sphere's l, or a disk's m."""
        return cls(name, "m" if galaxy.components[name].is_disk else "l", order)

    @property
    def label(self) -> str:
        """Without the component, such as "l = 2"."""
        return self.kind if self.order is None else f"{self.kind} = {self.order}"

    def __str__(self) -> str:
        return f"{self.component} {self.label}"


Signals = dict[Signal, Array]


def responses(ensembles: Mapping[float, Ensemble], galaxy: Galaxy) -> dict[float, Signals]:
    """The signals of each fraction of the satellite's mass, with a first axis for the seeds.

    Twins are subtracted: those of the opposite mass, which leaves no term of second order in it,
    or else those without a satellite, under the fraction 0.
    """
    found = {factor: dict(_simulated(ensemble, galaxy)) for factor, ensemble in ensembles.items()}

    def paired(factor: float) -> Signals:
        other = -factor if -factor in found else 0.0
        if (twins := found.get(other)) is None:
            return found[factor]
        share = factor / (factor - other)
        return {key: share * (x - twins[key]) for key, x in found[factor].items() if key in twins}

    return {factor: paired(factor) for factor in found if factor > 0}


def _simulated(ensemble: Ensemble, galaxy: Galaxy) -> Iterator[tuple[Signal, Array]]:
    for name in galaxy.live:
        if ensemble.has(name, "coefficients"):
            records = ensemble.get(name, "coefficients"), ensemble.get(name, "center")
            yield from _harmonics(galaxy, name, *records)
        if not (warps := ensemble.warps(name)):
            continue
        by_ring = np.full((len(warps), 3, len(ensemble.times), RINGS), np.nan, complex)
        for values, warp in zip(by_ring, warps, strict=True):
            values[..., warp.rings] = warp.detilted, warp.height, warp.masses
        bend, height, masses = by_ring.swapaxes(0, 1)
        yield Signal(name, "center"), ensemble.center_of_mass(name)
        yield Signal(name, "tilt"), np.array([warp.plane[:, None] for warp in warps])
        yield Signal(name, "bend"), bend
        waves = ensemble.get(name, "waves") @ [1, -1j] * (1 / masses.real[..., None, None])
        for m in _RING_HARMONICS:
            # The waves are in the frame of the basis, and so lack the tilt of one that turns.
            wave = height.conj() if m == 1 else (1 + (m > 0)) * waves[..., 1, m]
            yield Signal(name, "height m", m), wave
            if m:
                yield Signal(name, "density m", m), 2 * waves[..., 0, m]


def resampled(signals: Signals, times: Array, wanted: Array) -> Signals:
    """The signals at the `wanted` times."""
    return {
        key: np.where(np.isfinite(old[0]), CubicSpline(times, np.nan_to_num(old))(wanted), np.nan)
        for key, old in signals.items()
    }


def predicted_signals(stored: SeriesFile, galaxy: Galaxy) -> Iterator[tuple[Signal, Array]]:
    """From the series of `halowake linear`, averaged over a simulation's rings."""
    for name, series in stored.components.items():
        yield from _harmonics(galaxy, name, series.coefficients, series.centers)
    for name in galaxy.live:
        prefix, model = f"components/{name}", galaxy.model(name)
        radii = stored.constants.get(f"{prefix}/height_radii")
        if not isinstance(model, Disk) or radii is None:
            continue
        for kind in ("height", "density"):
            for m in _RING_HARMONICS:
                if (record := stored.records.get(f"{prefix}/{kind}_m{m}")) is not None:
                    yield Signal(name, f"{kind} m", m), _ring_means(model, radii, [1, -1j] @ record)
        if (plane := stored.records.get(f"{prefix}/plane")) is not None:
            slope, height = plane @ [[1], [1j]], [1, 1j] @ stored.records[f"{prefix}/height_m1"]
            # A ring's fitted plane is the mean of its slopes, weighted with R².
            slopes = _ring_means(model, radii, height / radii - slope, 2)
            yield Signal(name, "tilt"), slope
            yield Signal(name, "bend"), slopes * ring_radii(model)


def _rings(model: Disk) -> tuple[Array, Array]:
    """Radii and masses that integrate over each ring: shape (rings, points)."""
    R, dR = gauss_rule(np.linspace(0, RINGS_REACH * model.radius, RINGS + 1), 6)
    masses = model.surface_density(R) * R * dR + 1e-300
    return R.reshape(RINGS, -1), masses.reshape(RINGS, -1)


def ring_radii(model: Disk) -> Array:
    """The mean radius of each of a simulation's rings."""
    R, masses = _rings(model)
    return np.average(R, axis=1, weights=masses)


def _ring_means(model: Disk, radii: Array, profile: Array, power: int = 0) -> Array:
    R, masses = _rings(model)
    means = (CubicSpline(radii, profile, axis=1)(R) * masses * R**power).sum(axis=-1)
    return np.where(R[:, -1] <= radii[-1], means / (masses * R**power).sum(axis=-1), np.nan)


def _harmonics(
    galaxy: Galaxy, name: str, coefficients: Array, centers: Array
) -> Iterator[tuple[Signal, Array]]:
    """From (..., times, rows, functions). The monopole counts from its first value."""
    basis = galaxy.basis(name)
    assert basis is not None
    if centers.any():
        coefficients = coefficients + np.tensordot(centers, _shifts(galaxy, name, basis), 1)
    if not galaxy.components[name].is_disk:  # a flattened one has l = 2 and 4 in equilibrium
        points = mass_points(galaxy.smooth_model(name), 2 * int(basis.orders.max()) + 2)
        coefficients = coefficients - basis.coefficients(*points)
    for order in np.unique(basis.orders).tolist():
        rows = coefficients[..., basis.orders == order, :]
        rows = rows - rows[..., :1, :, :] if order == 0 else rows
        if isinstance(basis, DiskBasis):
            even = rows[..., : basis.even_count]
            yield Signal(name, "m", order), even[..., 0, :] - 1j * even[..., -1, :] * (order > 0)
        elif not galaxy.components[name].is_disk:
            yield Signal(name, "l", order), rows.reshape(*rows.shape[:-2], -1)


def _shifts(galaxy: Galaxy, name: str, basis: Basis) -> Array:
    """How the equilibrium's coefficients change as it moves along each axis."""
    points, masses = mass_points(galaxy.smooth_model(name), 2 * int(basis.orders.max()) + 4)
    step = 1e-4 * galaxy.model(name).scale
    ahead, behind = (
        np.array([basis.coefficients(points + axis, masses) for axis in sign * step * np.eye(3)])
        for sign in (1, -1)
    )
    return (ahead - behind) / (2 * step)
