"""Set an ensemble of simulations against linear theory, one subject at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...models.satellite import Satellite, SatelliteOrbit
from ...support.files import replacing
from ...support.hdf5 import create_hdf5
from ...support.numerics import Array
from ..replicas import STRETCHES, deviations, mean_of, of_mean, root, standard_error, variance_of
from . import estimates
from .estimates import amplitude_ratio, node_offset, relative_residual
from .signals import Signal, Signals, ring_radii
from .verdicts import Row, Tolerances, residual_row, value_row

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Track:
    """One signal: `samples` (realizations, times, values) beside `linear` (times, values).

    `error` is the theory's relative numerical error, and `radii` are those of a signal's rings.
    """

    name: Signal
    times: Array
    samples: Array
    linear: Array | None = None
    error: float = 0.0
    radii: Array | None = None

    @property
    def mean(self) -> Array:
        """Over the realizations."""
        return self.samples.mean(axis=0)

    @property
    def expected(self) -> Array:
        """`linear`, which must be there."""
        assert self.linear is not None
        return self.linear

    def since(self, start: float) -> "Track":
        """The times from `start` on."""
        late = self.times >= start
        linear = None if self.linear is None else self.linear[late]
        return replace(self, times=self.times[late], samples=self.samples[:, late], linear=linear)

    def smoothed(self, width: float) -> "Track":
        """Both engines' signals under one Gaussian in time, which removes the fastest noise."""
        if not width:
            return self
        spread = np.exp(-(((self.times[:, None] - self.times) / width) ** 2) / 2)
        spread /= spread.sum(axis=1, keepdims=True)
        return replace(self, samples=spread @ self.samples, linear=spread @ self.expected)

    def within(self, radius: float) -> "Track":
        """The rings inside `radius` that both engines have."""
        assert self.radii is not None
        kept = (self.radii <= radius) & np.isfinite((self.mean + self.expected).sum(axis=0))
        samples, linear = self.samples[..., kept], self.expected[:, kept]
        return replace(self, samples=samples, linear=linear, radii=self.radii[kept])

    def replicas(self, measure: Callable[[Array, Array], float]) -> Array:
        """Of a function of the simulated and the predicted signal."""
        return of_mean(lambda mean, used: measure(mean[used], self.expected[used]), self.samples)

    @property
    def relative_noise(self) -> Array:
        """The mean's standard error over the prediction: its replicas, if there are enough."""
        count, size = len(self.samples), np.linalg.norm(self.expected)
        if count < 3:
            return np.array([np.linalg.norm(standard_error(self.samples)) / size])
        variances = variance_of((abs(deviations(self.samples)) ** 2).sum(axis=(1, 2)))
        return root(variances / np.r_[count, [count - 1] * count]) / size

    def leading(self) -> "Track":
        """Two real values: the parts of the last complex one, or the theory's main patterns."""
        if self.name.order is None:
            picked = np.eye(self.expected.shape[1])[:, -1:]
        else:
            picked = np.linalg.svd(self.expected, full_matrices=False)[2].conj().T[:, :2]
        both = [values @ picked for values in (self.samples, self.expected)]
        if np.iscomplexobj(self.expected):
            both = [np.stack([z[..., 0].real, z[..., 0].imag], axis=-1) for z in both]
        return replace(self, samples=both[0], linear=both[1])

    def profile(self) -> tuple[Array, Array]:
        """By ring, the rms over time of what is in step with the theory, and of the theory."""
        rms = np.sqrt((abs(self.expected) ** 2).mean(axis=0))
        return (self.samples * self.expected.conj()).real.mean(axis=1) / rms, rms

    def strongest_moments(self, count: int) -> list[int]:
        """The record at which the prediction is largest, in each of `count` stretches of time."""
        sizes = np.linalg.norm(self.expected, axis=1)
        return [part[sizes[part].argmax()] for part in np.array_split(range(len(sizes)), count)]

    def cut(self, record: int) -> tuple[complex, Array, Array]:
        """e^(iφ) of the predicted crest in the last ring, and both engines' heights along it."""
        crest = np.exp(1j * np.angle(self.expected[record, -1]))
        return crest, (self.samples[:, record] / crest).real, (self.expected[record] / crest).real

    def growth(self, rate: float) -> tuple[Array, Array]:
        """Each realization's amplitude, and the exponential of this rate that fits it best."""
        sizes, line = (
            np.linalg.norm(self.samples, axis=-1),
            np.exp(rate * (self.times - self.times[0])),
        )
        return sizes, np.exp(np.log(sizes / line).mean(axis=1, keepdims=True)) * line


def response_rows(track: Track, amplitude: float, residual: float) -> Iterator[Row]:
    """The amplitude over the theory's, and the rms residual, with their tolerances."""
    name, error = str(track.name), track.error
    yield value_row(name, "amplitude", track.replicas(amplitude_ratio), 1.0, error, amplitude)
    found = track.replicas(relative_residual)
    yield residual_row(name, "rms residual", found, track.relative_noise, error, residual)


def proportion_rows(
    full: Track, lighter: Track, factor: float, amplitude: float, residual: float
) -> Iterator[Row]:
    """The response per unit mass of a lighter satellite, against that of the full one."""
    name, quantity, template = str(full.name), f"at {factor:g} of the mass", full.expected
    scaled = lighter.samples / factor

    def ratio(mean: Array, used: Array) -> float:
        # Theory is only the template here, since fitting one noisy signal to another is biased.
        light, heavy = (amplitude_ratio(mean[used, i], template[used]) for i in (0, 1))
        return light / heavy

    found = of_mean(ratio, np.stack([scaled, full.samples], axis=2))
    yield value_row(name, f"amplitude {quantity}", found, 1.0, 0.0, amplitude)
    change = replace(full, samples=template + scaled - full.samples)
    found = change.replicas(relative_residual)
    yield residual_row(name, f"rms change {quantity}", found, change.relative_noise, 0.0, residual)


def warp_rows(
    subject: str,
    tilt: Track,
    bend: Track,
    satellite: Satellite,
    tolerances: Tolerances,
    converged: bool = True,
) -> Iterator[Row]:
    """The precession, the bend's amplitude and residual, and both lines of nodes.

    Unless the theory of the bend has `converged`, the bend is measured but gets no verdict.
    """
    if isinstance(satellite.path, SatelliteOrbit):
        yield from _precession_rows(subject, tilt, satellite, tolerances.precession)
    else:
        found = tilt.replicas(amplitude_ratio)
        yield value_row(subject, "tilt, amplitude", found, 1.0, tilt.error, tolerances.precession)

    def nodes(track: Track) -> Row:
        # Half of the noise's power turns a height, and half stretches it.
        noise, error = (np.degrees(x / np.sqrt(2)) for x in (track.relative_noise, track.error))
        found = track.replicas(node_offset)
        return residual_row(subject, "line of nodes [°]", found, noise, error, tolerances.node)

    yield replace(nodes(tilt), quantity="tilt, line of nodes [°]")
    amplitude = tolerances.bend_amplitude or tolerances.bend
    for row in (*response_rows(bend, amplitude, tolerances.bend), nodes(bend)):
        row = replace(row, subject=subject, quantity=f"bend, {row.quantity}")
        yield row if converged else replace(row, verdict="undecided", doubt="theory")


def _precession_rows(
    subject: str, tilt: Track, satellite: Satellite, tolerance: float
) -> Iterator[Row]:
    """The straight line that fits the tilt after the ramp, as in `halowake linear`."""
    assert isinstance(satellite.path, SatelliteOrbit)
    track = tilt.since(satellite.ramp_time)
    if len(track.times) < 2 * STRETCHES:
        return
    periods = track.times / satellite.path.radial_period

    def speed(slopes: Array, used: Array) -> float:
        return float(np.degrees(abs(estimates.rate_of_change(periods[used], slopes[used, 0]))))

    linear = speed(track.expected, np.ones(len(periods), bool))
    # A lone run's stretches differ in their true slopes too, so only the residual is resampled.
    found = of_mean(
        lambda mean, used: linear + speed(mean, used) - speed(track.expected, used), track.samples
    )
    quantity = "precession [° per orbit]"
    yield value_row(subject, quantity, found, linear, tilt.error * linear, tolerance * linear)


def mode_rows(
    track: Track,
    omega: complex,
    error: float,
    m: int | None,
    tolerance: float,
    of_speed: float | None = None,
) -> Iterator[Row]:
    """Each realization has its own phase, so each is fitted alone. `m` is a disk's order.

    `of_speed` is the pattern speed's own tolerance, if it has one.
    """

    def replicas(part: Callable[[complex], float]) -> Array:
        def fit(series: Array, used: Array) -> float:
            return part(estimates.complex_frequency(track.times, series, used))

        fits = np.array([of_mean(fit, series[None]) for series in track.samples])
        return fits[0] if len(fits) == 1 else mean_of(fits[:, 0])

    found, rate = replicas(lambda w: w.imag), omega.imag
    yield value_row(str(track.name), "growth rate", found, rate, error, tolerance * rate)
    if m:
        found, speed = replicas(lambda w: w.real / m), omega.real / m
        allowed = (of_speed or tolerance) * abs(omega) / m
        yield value_row(str(track.name), "pattern speed", found, speed, error / m, allowed)


def write_tracks(
    path: Path, times: Array, simulated: Signals, predicted: Signals, galaxy: Galaxy
) -> None:
    """Every signal's mean and uncertainty, beside the theory's value if it has one."""
    with replacing(path) as scratch, create_hdf5(scratch, "comparison", FORMAT_VERSION) as file:
        file["time"] = times
        for name in galaxy.live:
            if isinstance(model := galaxy.model(name), Disk):
                file[f"ring_radii/{name}"] = ring_radii(model)
        for key, samples in simulated.items():
            group = file.create_group(f"signals/{key}")
            group.update(nbody=samples.mean(axis=0), uncertainty=standard_error(samples))
            group.update({"linear": predicted[key]} if key in predicted else {})
