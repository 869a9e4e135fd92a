"""One harmonic of a sphere's shot noise, dressed by the sphere's response from t = 0 on.

Particles start uncorrelated. Their moments are q = s + K ∗ ψ, where s is the bare noise, K is the
kernel whose transform is R(ω), and ψ = Pq is the potential that they feel. The bare noise is a sum
of independent lines, so the mean of anything quadratic in q is a sum over the answers to each line.

Time is stepped by the trapezoidal rule, in the lines and in K alike. That keeps stationary
variances and the momentum exact at any step, and only shifts a frequency ν to (2/Δt) atan(νΔt/2).
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import fftconvolve

from ...basis.spherical import SphericalBasis
from ...ics.component import CENTER_MASS_FRACTION
from ...ics.sphere_df import SphereDF
from ...models.spheres import Sphere
from ...support.mpi import World
from ...support.numerics import Array
from ..mesh import OrbitMesh
from ..resolution import Resolution
from ..resonances import Resonances
from .shot_noise import ShotNoise

# Y₁₀ = _DIPOLE cos θ.
_DIPOLE = np.sqrt(3 / (4 * np.pi))
# The places of the functions that l = 1 needs beyond those of the basis.
_POSITION, _WEIGHTED_POSITION, _OWN_PULL, _WHOLE_PULL = range(-4, 0)
_WRAP = 1e-6
_NEGLECTED_POWER = 1e-3
_SLOW_BANDS = np.arange(0, 3, 0.05)
_VALUES_AT_ONCE = 200_000


class Clock:
    """Even `times`, and the complex `frequencies` at which a transfer function is needed."""

    def __init__(self, end: float, steps: int) -> None:
        self.times, self.step = np.linspace(0, end, steps + 1), end / steps
        length = next_fast_len(3 * steps)
        self._radius = _WRAP ** (1 / length)
        self.frequencies = self.circle(self._radius, length)

    def circle(self, radius: float, count: int) -> Array:
        """The frequencies that the trapezoidal rule gives to the points of a circle in ζ."""
        zeta = radius * np.exp(2j * np.pi * np.arange(count) / count)
        return 2j / self.step * (1 - zeta) / (1 + zeta)

    def kernel(self, transfer: Array) -> Array:
        """The answer at each time to a unit value at the first: shape (times, outputs, inputs)."""
        count = len(self.times)
        fading = len(transfer) * self._radius ** np.arange(count)
        return np.fft.fft(transfer, axis=0)[:count] / fading[:, None, None]

    def true_frequency(self, stepped: Array) -> Array:
        """That of an oscillator which, under the trapezoidal rule, turns at `stepped`."""
        return 2 / self.step * np.tan(stepped * self.step / 2)

    def stepped_frequency(self, true: Array) -> Array:
        """The inverse of `true_frequency`."""
        return 2 / self.step * np.arctan(true * self.step / 2)


class DressedHarmonic:
    """One real harmonic of degree l, for particles whose mean mass is 1.

    Its outputs are the coefficients of `basis` about the expansion's center. For l = 1 two more
    follow them: along one axis, the center of the potential and the center of mass.
    """

    def __init__(
        self,
        df: SphereDF,
        mesh: OrbitMesh,
        basis: SphericalBasis,
        l: int,
        clock: Clock,
        resolution: Resolution,
        follows_center: bool,
    ) -> None:
        self._df, self._mesh, self._basis, self.l, self.clock = df, mesh, basis, l, clock
        self._reach = 2 * float(df.model.radius_enclosing(CENTER_MASS_FRACTION))
        R, z, masses = df.model.rings(polar_nodes=2)
        r, n = np.hypot(R, z), basis.nmax
        # The total mass does not fluctuate.
        self._mean = (l == 0) * masses @ basis.radial_potentials(0, r) / masses.sum()
        self._resonances = Resonances(
            mesh, self._functions, l, resolution.resonances, resolution.tail, resolution.mesh
        )
        self._coupling = np.diag(1.0 * (np.arange(self._resonances.size) < n))
        self._outputs = self._coupling[:n].copy()
        if l == 1:
            self._add_centers(r, masses, follows_center)

    def _functions(self, r: Array) -> Array:
        own = self._basis.radial_potentials(self.l, r) - self._mean
        if self.l != 1:
            return own
        weighted = r / (1 + (r / self._reach) ** 2) ** 3
        pulls = self._df.model.dphi_dr(r), self._df.potential.dphi_dr(r)
        return np.concatenate([own, np.stack([r, weighted, *pulls], axis=-1)], axis=-1)

    def _add_centers(self, r: Array, masses: Array, follows: bool) -> None:
        """A moving expansion carries its monopole along, and its dipole holds only the rest."""
        n, unit = self._basis.nmax, np.eye(len(self._coupling))
        shift = shift_pattern(self._basis, self._df.model)
        squared = (r / self._reach) ** 2
        grip = masses @ ((1 - squared) / (1 + squared) ** 4)
        center = -follows * unit[_WEIGHTED_POSITION] / (_DIPOLE * grip)
        about_center = self._outputs - np.outer(shift, center)
        self._coupling[:n], self._coupling[_OWN_PULL] = about_center, -center / _DIPOLE
        self._outputs = np.vstack(
            [
                about_center,
                center + shift @ about_center / (shift @ shift),
                -unit[_POSITION] / (_DIPOLE * masses.sum()),
            ]
        )

    @cached_property
    def _response(self) -> Callable[[Array], Array]:
        return self._resonances.spectrum(World())

    @cached_property
    def _sampled_response(self) -> Array:
        return self._response(self.clock.frequencies)

    @cached_property
    def is_stable(self) -> bool:
        """Whether no mode grows by as much as e³ in the clock's time."""
        steps = len(self.clock.times) - 1
        loop = self._response(self.clock.circle(np.exp(-3 / steps), 4 * steps)) @ self._coupling
        phase = np.angle(np.linalg.det(np.eye(len(self._coupling)) - loop))
        return bool(abs(np.unwrap(np.r_[phase, phase[0]])[-1] - phase[0]) < np.pi)

    def _transfer(self, dressed: bool) -> Array:
        """From the bare moments to the outputs."""
        loop = dressed * self._sampled_response @ self._coupling
        return self._outputs @ np.linalg.inv(np.eye(len(self._coupling)) - loop)

    def forced(self, potential: Array, dressed: bool) -> Array:
        """The outputs under an outer potential, given as coefficients with the shape (times, n)."""
        n = self._basis.nmax
        kernel = self.clock.kernel(self._transfer(dressed) @ self._sampled_response[..., :n]).real
        weighted = np.r_[potential[:1] / 2, potential[1:]]
        return fftconvolve(kernel, weighted[:, None], axes=0)[: len(potential)].sum(axis=-1)

    def histories(self, masses: Array, dressed: bool, then: Array | None = None) -> Iterator[Array]:
        """Batches of shape (lines, times, outputs). A quadratic's mean is its sum over all lines.

        `masses` are the particles' on the mesh. `then` is a complex transfer function that acts on
        the outputs; the real parts of its results come first, and then the imaginary ones.
        """
        clock, transfer = self.clock, self._transfer(dressed)
        transfer = transfer if then is None else then @ transfer

        def in_time(function: Array) -> Array:
            kernel = clock.kernel(function)
            return kernel.real if then is None else np.concatenate([kernel.real, kernel.imag], 1)

        kernel = in_time(transfer)
        # The trapezoidal rule gives the first instant half its weight.
        excess = kernel / 2
        if then is None:
            excess[0] -= self._outputs / 2
        kicked = (
            in_time(transfer @ self._sampled_response[..., _POSITION, None]) if self.l == 1 else 0
        )
        stepped, vectors = self._lines(masses)
        batch = 1 + _VALUES_AT_ONCE // kernel[..., 0].size
        for start in range(0, len(stepped), batch):
            nu, v = stepped[start : start + batch], vectors[start : start + batch]
            turning = np.exp(-1j * np.outer(nu, clock.times))[..., None]
            series = turning * np.cumsum(np.tensordot(v, kernel, (1, 2)) * turning.conj(), axis=1)
            series -= np.tensordot(v, excess, (1, 2))
            if self.l == 1:
                series += self._stopping_impulse(nu, v)[:, None, None] * np.squeeze(kicked, -1)
            yield np.concatenate([series.real, series.imag])

    def _stopping_impulse(self, stepped: Array, vectors: Array) -> Array:
        """The ψ, over one step, that takes away a line's momentum, as the initial conditions do."""
        frequency = np.where(stepped > 0, self.clock.true_frequency(stepped), np.inf)
        inertia = _DIPOLE**2 * self._df.model.mass * self.clock.step
        return 1j * vectors[:, _WHOLE_PULL] / (frequency * inertia)

    def _band_edges(self) -> Array:
        """Narrow enough for the length of the run, and for l = 1 to keep its momentum."""
        edges = np.linspace(0, np.pi / self.clock.step, 2 * len(self.clock.times))
        slow = self.clock.stepped_frequency(self._mesh.population.typical_frequency * _SLOW_BANDS)
        return np.r_[slow, edges[edges > slow[-1]]] if slow[1] < edges[1] else edges

    def _lines(self, masses: Array) -> tuple[Array, Array]:
        """Frequencies and amplitudes of independent lines that add up to the bare noise."""
        noise = ShotNoise(self._resonances, self._functions, self.l, masses)
        edges = self._band_edges()
        bands = np.concatenate([[noise.static], noise.between(self.clock.true_frequency(edges))])
        size = np.sqrt(np.maximum(np.diag(noise.total), 1e-300))
        powers, vectors = np.linalg.eigh(bands / np.outer(size, size))
        ranked = np.sort(np.maximum(powers, 0), axis=None)
        least = ranked[np.searchsorted(np.cumsum(ranked), _NEGLECTED_POWER)]
        band, column = np.nonzero(powers >= least)
        amplitudes = vectors[band, :, column] * np.sqrt(powers[band, column])[:, None] * size
        return np.r_[0, (edges[:-1] + edges[1:]) / 2][band], amplitudes

    def poisson_level(self, masses: Array) -> Array:
        """The variance of each coefficient for uncorrelated particles, about the origin."""
        total = ShotNoise(self._resonances, self._functions, self.l, masses).total
        return np.diag(total)[: self._basis.nmax]


def shift_pattern(basis: SphericalBasis, model: Sphere) -> Array:
    """The l = 1 coefficients that the model gains per unit of a shift."""
    R, z, masses = model.rings(polar_nodes=2)
    r = np.hypot(R, z)
    slope = basis.radial_potentials(1, r, derivative=True)
    return -_DIPOLE * masses @ (slope + 2 * basis.radial_potentials(1, r) / r[:, None]) / 3
