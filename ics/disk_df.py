"""The disk's distribution function, by quadratic programming (Weinberg 1998, appendix A).

    f(E, κ) = Σᵢⱼ aᵢⱼ exp[−(u(E) − i)²/2 − (κ − κⱼ)²/2σ_κ²],        κ = J/J_max(E) ≥ 0,

where u(E) is smooth and numbers the nodes in E. The aᵢⱼ ≥ 0 are chosen to minimize

    Σₖ wₖ [Σ(Rₖ) − Σ_DF(Rₖ)]²  +  λ (Σᵢⱼ aᵢⱼ κⱼ^−α)²  +  smoothing × roughness(a).

Every term is a square, so this is non-negative least squares. A minimum Toomre Q is a linear
inequality on the radial pressure, which enters through slack variables. With `monotonic` the
amplitudes never fall toward κ = 1; without it, a warm disk has a hole at the circular orbits.
With `retrograde_radius`, some orbits that have less angular momentum than the circular one at that
radius are reversed. This leaves Σ and σ_R as they are, and weakens the bar instability.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.optimize import nnls

from ..models.disks import Disk
from ..models.meridional import sinh_edges
from ..models.potential import RadialPotential
from ..models.units import Length
from ..support.cache import Arrays, remembered
from ..support.errors import InputError, warn
from ..support.numerics import Array, floats, gauss_rule
from .disk_limits import TOOMRE, least_dispersion, outermost_orbit

# Σ is fitted in relative terms between these fractions of the disk's radius.
FITTED_RANGE = (0.005, 0.85)
_EASINGS = np.array([1, 1e-3, 1e-6, 1e-9])
_BATCH = 150


@dataclass(frozen=True)
class DiskDFOptions:
    """The grid of kernels, λ and α of the penalty on eccentric orbits, and the other terms.

    The fields mean what the run-file keys under `df` do.
    """

    energies: int = 40
    circularities: int = 20
    penalty: float = 1e-11
    penalty_power: float = 6.0
    smoothing: float = 1e-6
    monotonic: bool = True
    min_q: float | None = None
    retrograde_radius: Length = 0.0
    stable: bool = False


class DiskDF:
    """The DF of `disk` in `potential`. It ends at the energy of the circular orbit at the edge."""

    def __init__(
        self, disk: Disk, potential: RadialPotential, options: DiskDFOptions | None = None
    ) -> None:
        self.disk, self.potential = disk, potential
        self.options = options = options or DiskDFOptions()
        if options.stable:
            raise InputError(
                "stable is not yet settled. Pass the galaxy through halowake.galaxy(...) first."
            )
        self._innermost = FITTED_RANGE[0] * disk.radius
        self.outer_radius = outermost_orbit(disk, potential)
        turning = options.retrograde_radius
        self.retrograde_momentum = turning and float(turning * potential.circular_speed(turning))
        log_radii = np.log(self.outer_radius) + np.linspace(-12, 0, 2400)
        radii = np.exp(log_radii)
        energies = potential.circular_energy(radii)
        self.energy_range = (float(energies[0]), float(energies[-1]))
        self._energy = CubicSpline(log_radii, energies)
        self._log_radius = CubicSpline(energies, log_radii)
        self._log_momentum = CubicSpline(log_radii, np.log(radii * potential.circular_speed(radii)))

        self.node_radii = self._node_radii(options.energies)
        self._node_number = PchipInterpolator(
            potential.circular_energy(self.node_radii), np.arange(options.energies)
        )
        # One node lies beyond κ = 1, or f would droop toward the circular orbits.
        self.node_circularities = np.arange(1, options.circularities + 2) / options.circularities
        R = self._fitted_radii()
        held = R[R <= FITTED_RANGE[1] * disk.radius]
        least = least_dispersion(disk, potential, held, options.min_q) if options.min_q else None
        # Reversing orbits leaves the amplitudes as they are.
        inputs = disk, potential, replace(options, retrograde_radius=0.0)
        self.amplitudes = remembered("disk-df", inputs, lambda: {"a": self._solve(R, least)})["a"]
        self._report_fit(**remembered("disk-df-fit", inputs, self._misses))

    def _node_radii(self, count: int) -> Array:
        """Radii of the kernels' circular orbits: geometric near the center, then evenly spaced."""
        R = np.geomspace(0.6 * self._innermost, self.outer_radius, 2000)
        rank = np.log(R) + 8 * R / self.disk.radius
        return np.interp(np.linspace(rank[0], rank[-1], count), rank, R)

    def energy_kernels(self, energy: ArrayLike, slope: bool = False) -> Array:
        """Shape (..., i). As Gaussians in E itself, wide ones would swamp a faint outer disk."""
        inside = np.clip(energy, *self._node_number.x[[0, -1]])
        rate = self._node_number(inside, 1)
        number = self._node_number(inside) + rate * (energy - inside)
        kernels = _gaussians(number, np.arange(self.options.energies), 1.0, slope)
        return kernels * rate[..., None] if slope else kernels

    def circularity_kernels(self, circularity: ArrayLike, slope: bool = False) -> Array:
        """Shape (..., j). The first goes on through κ = 0, or a warm disk would have a hole."""
        return _circularity_kernels(circularity, self.options.circularities, slope)

    def value(self, energy: ArrayLike, circularity: ArrayLike) -> Array:
        """f, for κ from −1 to 1."""
        largest = np.exp(self._log_momentum(self._log_radius(np.clip(energy, *self.energy_range))))
        return self.both_senses(energy, np.abs(circularity)) * self.share(largest * circularity)

    def both_senses(self, energy: ArrayLike, circularity: ArrayLike) -> Array:
        """f(E, κ) + f(E, −κ) for κ ≥ 0: the sum of the kernels, which fixes Σ and σ_R."""
        by_circularity = self.energy_kernels(energy) @ self.amplitudes
        f = (by_circularity * self.circularity_kernels(circularity)).sum(axis=-1)
        return f * (floats(energy) <= self.energy_range[1])

    def share(self, momentum: ArrayLike, slope: bool = False) -> Array:
        """The share of `both_senses` that has this angular momentum and not its opposite.

        It is ½ [1 + sin(πJ / 2J₀)] for |J| < J₀ = `retrograde_momentum`, and a step if J₀ = 0.
        """
        momentum, limit = floats(momentum), self.retrograde_momentum
        if limit == 0:
            return floats((momentum >= 0) & (not slope))
        phase = np.pi / 2 * np.clip(momentum / limit, -1, 1)
        return np.pi / (4 * limit) * np.cos(phase) if slope else (1 + np.sin(phase)) / 2

    def _kernel_moments(self, R: Array) -> Array:
        """∫ d²v {1, v_R²} of each kernel: shape (2, R, i, j).

        With v_φ = v cos ψ, the measure is dE dψ, and κ = (Rv/J_max) cos ψ.
        """
        around = _kernels_around(self.options.circularities)
        bottom = self.potential.potential(R)[:, None]
        lowest = self._log_radius(np.clip(bottom, *self.energy_range))
        root, d_root = gauss_rule(np.linspace(0, 1, self.options.energies + 1), 6)
        span = np.log(self.outer_radius) - lowest
        log_radius = lowest + span * root**2
        energy = self._energy(log_radius)
        d_energy = self._energy(log_radius, 1) * 2 * span * root * d_root
        squared_speed = 2 * np.maximum(energy - bottom, 0)
        tangential = R[:, None] * np.sqrt(squared_speed) / np.exp(self._log_momentum(log_radius))
        angular = np.moveaxis(around(np.minimum(tangential, 1)), 2, 0)
        angular[1] *= squared_speed[..., None]
        return (self.energy_kernels(energy) * d_energy[..., None]).swapaxes(1, 2) @ angular

    def _moments(self, R: ArrayLike) -> Array:
        moments = np.tensordot(self._kernel_moments(np.ravel(floats(R))), self.amplitudes, axes=2)
        return moments.reshape(2, *np.shape(R))

    def surface_density(self, R: ArrayLike) -> Array:
        """The Σ that f gives at R."""
        return self._moments(R)[0]

    def radial_dispersion(self, R: ArrayLike) -> Array:
        """The σ_R that f gives at R."""
        density, pressure = self._moments(R)
        return np.sqrt(pressure / np.maximum(density, 1e-300))

    def toomre_q(self, R: ArrayLike) -> Array:
        """σ_R κ / 3.36 Σ, where κ is the epicyclic frequency."""
        support = self.radial_dispersion(R) * self.potential.epicyclic_frequency(R)
        return support / (TOOMRE * self.disk.surface_density(R))

    def _fitted_radii(self) -> Array:
        edge = self.disk.radius
        R = sinh_edges(4 * self._innermost, 1.25 * edge, 0.04)
        return np.unique(np.r_[R[R > 0.8 * self._innermost], np.linspace(0.3, 1, 71) * edge])

    def _solve(self, R: Array, least: Array | None) -> Array:
        """The amplitudes. `least` is the least σ_R at the first of these radii."""
        disk, options = self.disk, self.options
        outermost = FITTED_RANGE[1] * disk.radius
        density, pressure = self._kernel_moments(R)
        surface, inside = disk.surface_density(R), R <= outermost
        # Beyond the fitted range, where Σ goes to zero, errors count absolutely and for less.
        slack = 1 + 200 * np.maximum(R - outermost, 0) / disk.radius
        weight = 1 / (disk.surface_density(np.minimum(R, outermost)) * slack * np.sqrt(len(R)))

        rim, rim_mass = self._rim()
        fit, wanted = (
            np.r_[density * weight[:, None, None], [rim]],
            np.r_[surface * weight, rim_mass],
        )

        bounds, easings = np.empty((0, *density.shape[1:])), _EASINGS[:1]
        if least is not None:
            bounds = pressure[inside] / least[:, None, None] ** 2 - density[inside]
            bounds, easings = bounds / surface[inside, None, None], _EASINGS
        # A warm center takes nearly radial orbits, so the penalty on them gives way to min_q.
        for penalty in options.penalty * easings:
            rows = np.r_[fit, self._regularizing_rows(penalty)]
            target = np.r_[wanted, np.zeros(len(rows) - len(fit))]
            amplitudes = _least_squares(rows, target, bounds, options.monotonic)
            if abs(np.tensordot(density, amplitudes)[inside] / surface[inside] - 1).max() < 0.01:
                break
        return amplitudes

    def _rim(self) -> tuple[Array, float]:
        """Each kernel's share of the disk's mass beyond the fitted range, and the model's."""
        disk = self.disk
        R, dR = gauss_rule(disk.radius * np.r_[np.linspace(FITTED_RANGE[1], 1.1, 6), 1.3, 2], 4)
        shares = np.tensordot(2 * np.pi * R * dR / disk.mass, self._kernel_moments(R)[0], axes=1)
        return shares, float(1 - disk.enclosed_mass(FITTED_RANGE[1] * disk.radius) / disk.mass)

    def _regularizing_rows(self, strength: float) -> Array:
        """The penalty and the roughness, with amplitudes in units of Σ(0)/V_max²."""
        options = self.options
        squared_speed = self.potential.circular_speed(self.node_radii) ** 2
        unit = self.disk.surface_density(0.0) / squared_speed.max()
        shape = (len(self.node_radii), len(self.node_circularities))
        # The paper's kernels are equally wide in E. Ours count in proportion to their width.
        width = np.gradient(self._node_number.x)
        width /= width.mean()
        penalty = np.outer(width, self.node_circularities**-options.penalty_power)[None]

        # Roughness is that of a over its natural size Σ/V², weighted to balance the penalty.
        fitted = np.minimum(self.node_radii, FITTED_RANGE[1] * self.disk.radius)
        natural = self.disk.surface_density(fitted) / squared_speed / unit
        each = np.eye(shape[0] * shape[1]).reshape(*shape, *shape) / natural[:, None]
        weight = np.sqrt(natural * width)[:, None, None, None]
        roughness = (np.diff(each, 2, axis=0) * weight[1:-1], np.diff(each, 2, axis=1) * weight)
        rows = [np.sqrt(options.smoothing) * part.reshape(-1, *shape) for part in roughness]
        return np.concatenate([np.sqrt(strength) * penalty, *rows]) / unit

    def _misses(self) -> Arrays:
        """The relative `error` of Σ at radii `R`, and the `miss` of the mass at the rim."""
        R = self.disk.radius * np.unique(
            np.r_[np.geomspace(*FITTED_RANGE, 60), np.linspace(*FITTED_RANGE, 100)]
        )
        error = abs(self.surface_density(R) / self.disk.surface_density(R) - 1)
        rim, rim_mass = self._rim()
        return {"R": R, "error": error, "miss": abs(np.tensordot(rim, self.amplitudes) - rim_mass)}

    def _report_fit(self, R: Array, error: Array, miss: Array) -> None:
        self.fit_error = float(error.max())
        if self.fit_error > 0.02:
            message = (
                f"the DF misses the surface density by {self.fit_error:.0%} at R = "
                f"{R[error.argmax()]:.3g}. Lower df.min_q or df.penalty, or raise df.energies "
                "and df.circularities."
            )
            if self.fit_error > 0.25:
                raise InputError(message)
            warn(message)
        if miss > 0.02:
            warn(
                f"the DF misses the mass by {miss:.0%} at the disk's sharp edge, and particles "
                "drawn from it miss Σ by that much everywhere. Choose a disk with a softer edge."
            )


def _least_squares(rows: Array, target: Array, bounds: Array, monotonic: bool) -> Array:
    """The amplitudes a ≥ 0 with rows·a nearest to `target`, and bounds·a ≥ 0."""
    # Amplitudes that never fall with κ are running sums of non-negative steps.
    steps = np.tri(rows.shape[2]) if monotonic else np.eye(rows.shape[2])
    matrix = (np.concatenate([rows, bounds]) @ steps).reshape(len(rows) + len(bounds), -1)
    matrix = np.c_[matrix, np.r_[np.zeros((len(rows), len(bounds))), -np.eye(len(bounds))]]
    norms = np.linalg.norm(matrix, axis=0)
    target = np.r_[target, np.zeros(len(bounds))]
    solution = _nnls_by_batches(matrix / norms, target, rows[0].size) / norms
    return solution[: rows[0].size].reshape(rows.shape[1:]) @ steps.T


def _nnls_by_batches(matrix: Array, target: Array, first_slack: int) -> Array:
    """Few columns end up in use, so each round tries those, the slacks and the most promising."""
    solution, residual, least = np.zeros(matrix.shape[1]), target, np.inf
    while True:
        trying = (solution > 0) | (np.arange(len(solution)) >= first_slack)
        promise = np.where(trying, -np.inf, residual @ matrix)
        trying[np.argsort(-promise)[:_BATCH]] = True
        triangle = floats(np.linalg.qr(np.c_[matrix[:, trying], target], mode="r"))
        solution[trying], miss = nnls(triangle[:, :-1], triangle[:, -1], maxiter=100 * len(promise))
        if not miss < least * (1 - 1e-7):
            return solution
        residual, least = target - matrix @ solution, miss


def _circularity_kernels(circularity: ArrayLike, count: int, slope: bool = False) -> Array:
    kernels = _gaussians(circularity, np.arange(1, count + 2) / count, 1 / count, slope)
    kernels[..., 0] += _gaussians(circularity, -np.arange(4) / count, 1 / count, slope).sum(axis=-1)
    return kernels


@cache
def _kernels_around(count: int) -> CubicSpline:
    """∫ dψ {1, sin²ψ} of each kernel in κ = x cos ψ, as a function of x."""
    angle, d_angle = gauss_rule(np.linspace(0, np.pi / 2, count + 1), 4)
    weights = 2 * d_angle * np.array([np.ones_like(angle), np.sin(angle) ** 2])
    reach = np.linspace(0, 1, 20 * count)
    return CubicSpline(
        reach, [weights @ _circularity_kernels(x * np.cos(angle), count) for x in reach]
    )


def _gaussians(x: ArrayLike, centers: Array, width: float, slope: bool) -> Array:
    offset = (floats(x)[..., None] - centers) / width
    # The exponential is many times slower where it underflows.
    return np.exp(-np.minimum(offset**2 / 2, 300)) * (-offset / width if slope else 1)
