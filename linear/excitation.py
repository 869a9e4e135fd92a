"""The satellite's pull, as a set of frequencies at which the coupled system is solved."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline

from ..models.satellite import Satellite, SatelliteOrbit
from ..support.errors import InputError
from ..support.numerics import Array, floats

# Takes the positions of a unit mass and its softening, and gives an array (positions, n).
Effect = Callable[[Array, float], Array]

_MOST_STEPS = 16384
# For each radian that the satellite turns through: what is wanted, and what is still of use.
_STEPS_PER_RADIAN, _FEWEST_PER_RADIAN = 25, 5
# How much of the response wraps around from the end of the transform's period.
_WRAP = 1e-6


class Excitation(ABC):
    """A result has a row for each sample: a line of an orbit's series, or a time."""

    satellite: Satellite
    frequencies: Array

    @abstractmethod
    def samples(self, effect: Effect) -> Array:
        """The samples of an effect of the satellite. A mirrored one counts as if it were single."""

    @abstractmethod
    def at(self, times: ArrayLike, samples: Array) -> Array:
        """The values at these times."""

    def driving(self, lopsided: bool) -> Array:
        """The indices of the frequencies that drive harmonics of this parity under x → −x."""
        return np.arange(len(self.frequencies))

    def to_frequencies(self, samples: Array) -> Array:
        """From a row for each sample to a row for each of `frequencies`."""
        return samples

    def to_samples(self, transform: Array) -> Array:
        """The inverse of `to_frequencies`."""
        return transform


class Lines(Excitation):
    """b(t) = Σ b(l₁, l₂) exp[−i(l₁Ω₁ + l₂Ω₂)t], for a satellite that has always been there.

    The coefficients are a Fourier transform over the orbit's torus, after it has been turned to
    the disk's frame. That does the work of the rotation matrices, for any kind of function.
    """

    def __init__(self, satellite: Satellite, largest_l1: int, largest_l2: int) -> None:
        orbit = satellite.path
        if not isinstance(orbit, SatelliteOrbit):
            raise InputError(
                "only a bound orbit has a time-asymptotic response. Solve this path in time."
            )
        self.satellite = satellite
        l1, l2 = np.mgrid[-largest_l1 : largest_l1 + 1, -largest_l2 : largest_l2 + 1]
        self.indices = np.c_[l1.ravel(), l2.ravel()]
        self.frequencies = self.indices @ [orbit.radial_frequency, orbit.azimuthal_frequency]
        self._shape = (4 * largest_l1 + 8, 2 * largest_l2 + 8)
        time = orbit.radial_period * np.arange(self._shape[0])[:, None] / self._shape[0]
        r, azimuth = orbit.polar(time)
        w2 = 2 * np.pi * np.arange(self._shape[1]) / self._shape[1]
        azimuth = azimuth - orbit.azimuthal_frequency * time + w2
        in_plane = np.stack([r * np.cos(azimuth), r * np.sin(azimuth)], axis=-1)
        self._positions = in_plane.reshape(-1, 2) @ orbit.rotation[:, :2].T

    def samples(self, effect: Effect) -> Array:
        values = effect(self._positions, self.satellite.scale).reshape(*self._shape, -1)
        return self.satellite.mass * np.fft.ifft2(values, axes=(0, 1))[tuple(self.indices.T)]

    def driving(self, lopsided: bool) -> Array:
        # At ω = 0 a dipole is neutral, and would blow the round-off of the other lines up.
        return np.flatnonzero(self.indices[:, 1] % 2 == lopsided)

    def at(self, times: ArrayLike, samples: Array) -> Array:
        return np.tensordot(np.exp(-1j * floats(times)[..., None] * self.frequencies), samples, 1)


class History(Excitation):
    """The Volterra equation q(t) = ∫₀ᵗ K(t − s) ψ(s) ds, by convolution quadrature (Lubich 1988).

    Under the trapezoidal rule the series Σ qₙζⁿ obeys the equations of the single frequency
    ω = (2i/Δt)(1 − ζ)/(1 + ζ). They are solved on a circle |ζ| < 1, which clears every mode that
    grows more slowly than `growth_rate`, and a Fourier transform gives back the qₙ.
    """

    def __init__(self, satellite: Satellite, end: float, steps: int, growth_rate: float) -> None:
        self.satellite, self.times = satellite, np.linspace(0, end, steps + 1)
        self._length, step = next_fast_len(2 * steps + 2), end / steps
        radius = _WRAP ** (1 / self._length) * np.exp(-1.05 * growth_rate * step)
        self._fading = radius ** np.arange(steps + 1)[:, None]
        zeta = radius * np.exp(2j * np.pi * np.arange(self._length) / self._length)
        self.frequencies = 2j / step * (1 - zeta) / (1 + zeta)

    def samples(self, effect: Effect) -> Array:
        positions = self.satellite.path.position(self.times)
        return self.satellite.mass_at(self.times)[:, None] * effect(positions, self.satellite.scale)

    def to_frequencies(self, samples: Array) -> Array:
        weighted = samples * self._fading
        weighted[0] /= 2  # the force may start with a jump
        return np.fft.ifft(weighted, self._length, axis=0)

    def to_samples(self, transform: Array) -> Array:
        samples = np.fft.fft(transform, axis=0)[: len(self.times)] / self._fading
        samples[0] = 0
        return samples

    def at(self, times: ArrayLike, samples: Array) -> Array:
        times = floats(times)
        if times.min() < 0 or times.max() > self.times[-1] * (1 + 1e-9):
            raise InputError(f"the solution covers only the times from 0 to {self.times[-1]:.6g}.")
        return CubicSpline(self.times, samples)(times)


def steps_for(satellite: Satellite, end: float, size: float, fineness: float) -> int:
    """Enough to follow the ramp, and the satellite past a galaxy of half-mass radius `size`."""
    path = satellite.path
    times = np.linspace(0, min(end, getattr(path, "radial_period", end)), 8193)
    positions = path.position(times)
    speeds = np.linalg.norm(np.gradient(positions, times, axis=0), axis=1)
    distances = np.sqrt((positions**2).sum(axis=1) + satellite.scale**2 + (size / 3) ** 2)
    rate = (speeds / distances).max()
    if rate * end * _FEWEST_PER_RADIAN > _MOST_STEPS:
        raise InputError(
            f"linear.end = {end:.4g} is too long: the solver's {_MOST_STEPS} time steps can follow "
            f"this satellite up to about t = {_MOST_STEPS / (rate * _FEWEST_PER_RADIAN):.2g}. "
            'Lower it, or for a bound orbit set linear.solution = "asymptotic".'
        )
    if satellite.ramp_time:
        rate = max(rate, min(0.5 / satellite.ramp_time, 4 * rate))
    return int(fineness * min(max(_STEPS_PER_RADIAN * rate * end, 200), _MOST_STEPS))
