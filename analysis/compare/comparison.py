"""Set an ensemble of simulations against linear theory, one subject at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...models.satellite import Satellite, SatelliteOrbit
from ...support.files import replacing
from ...support.hdf5 import create_hdf5
from ...support.numerics import Array
from . import estimates
from .estimates import Estimate, amplitude_ratio, jackknife, node_offset, relative_residual
from .signals import Signals, ring_radii
from .verdicts import Row, Tolerances, residual_row, value_row

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Track:
    """One signal: `samples` (realizations, times, values) beside `linear` (times, values).

    `error` is the theory's relative numerical error, and `radii` are those of a signal's rings.
    """

    name: str
    times: Array
    samples: Array
    linear: Array | None = None
    error: float = 0.0
    radii: Array | None = None

    @classmethod
    def of(cls, name: str, ensemble: Sequence[Signals], theory: Signals | None = None) -> "Track":
        samples = np.array([member.values[name] for member in ensemble])
        return cls(name, ensemble[0].times, samples, theory.values.get(name) if theory else None)

    @property
    def mean(self) -> Array:
        return self.samples.mean(axis=0)

    @property
    def uncertainty(self) -> Array:
        return estimates.standard_error(self.samples)

    @property
    def expected(self) -> Array:
        assert self.linear is not None
        return self.linear

    def since(self, start: float) -> "Track":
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

    def estimate(self, measure: Callable[[Array, Array], float]) -> Estimate:
        """Of a function of the simulated and the predicted signal."""
        return jackknife(lambda mean, used: measure(mean[used], self.expected[used]), self.samples)

    @property
    def relative_noise(self) -> float:
        return float(np.linalg.norm(self.uncertainty) / np.linalg.norm(self.expected))


def response_rows(track: Track, amplitude: float, residual: float) -> Iterator[Row]:
    """The amplitude over the theory's, and the rms residual, with their tolerances."""
    name, error = track.name, track.error
    yield value_row(name, "amplitude", track.estimate(amplitude_ratio), 1.0, error, amplitude)
    found = track.estimate(relative_residual)
    yield residual_row(name, "rms residual", found, track.relative_noise, error, residual)


def proportion_rows(
    full: Track, lighter: Track, factor: float, amplitude: float, residual: float
) -> Iterator[Row]:
    """The response per unit mass of a lighter satellite, against that of the full one."""
    name, quantity, template = full.name, f"at {factor:g} of the mass", full.expected
    scaled = lighter.samples / factor

    def ratio(mean: Array, used: Array) -> float:
        # Theory is only the template here, since fitting one noisy signal to another is biased.
        light, heavy = (amplitude_ratio(mean[used, i], template[used]) for i in (0, 1))
        return light / heavy

    found = jackknife(ratio, np.stack([scaled, full.samples], axis=2))
    yield value_row(name, f"amplitude {quantity}", found, 1.0, 0.0, amplitude)
    change = replace(full, samples=template + scaled - full.samples)
    found = change.estimate(relative_residual)
    yield residual_row(name, f"rms change {quantity}", found, change.relative_noise, 0.0, residual)


def warp_rows(
    subject: str, tilt: Track, bend: Track, satellite: Satellite, tolerances: Tolerances
) -> Iterator[Row]:
    if isinstance(satellite.path, SatelliteOrbit):
        yield from _precession_rows(subject, tilt, satellite, tolerances.precession)
    else:
        found = tilt.estimate(amplitude_ratio)
        yield value_row(subject, "tilt, amplitude", found, 1.0, tilt.error, tolerances.precession)
    for row in response_rows(bend, tolerances.bend, tolerances.bend):
        yield replace(row, subject=subject, quantity=f"bend, {row.quantity}")
    for part, track in (("tilt", tilt), ("bend", bend)):
        # Half of the noise's power turns a height, and half stretches it.
        noise, error = np.degrees([track.relative_noise / np.sqrt(2), track.error])
        found = track.estimate(node_offset)
        yield residual_row(
            subject, f"{part}, line of nodes [°]", found, noise, error, tolerances.node
        )


def _precession_rows(
    subject: str, tilt: Track, satellite: Satellite, tolerance: float
) -> Iterator[Row]:
    """The straight line that fits the tilt after the ramp, as in `halowake linear`."""
    assert isinstance(satellite.path, SatelliteOrbit)
    track = tilt.since(satellite.ramp_time)
    if len(track.times) < 2 * estimates.STRETCHES:
        return
    periods = track.times / satellite.path.radial_period

    def speed(slopes: Array, used: Array) -> float:
        return float(np.degrees(abs(estimates.rate_of_change(periods[used], slopes[used, 0]))))

    linear = speed(track.expected, np.ones(len(periods), bool))
    # A lone run's stretches differ in their true slopes too, so only the residual is resampled.
    found = jackknife(
        lambda mean, used: linear + speed(mean, used) - speed(track.expected, used), track.samples
    )
    quantity = "precession [° per orbit]"
    yield value_row(subject, quantity, found, linear, tilt.error * linear, tolerance * linear)


def mode_rows(
    track: Track, omega: complex, error: float, m: int | None, tolerance: float
) -> Iterator[Row]:
    """Each realization has its own phase, so each is fitted alone. `m` is a disk's order."""

    def estimate(part: Callable[[complex], float]) -> Estimate:
        def fit(series: Array, used: Array) -> float:
            return part(estimates.complex_frequency(track.times[used], series[used]))

        fits = [jackknife(fit, series[None]) for series in track.samples]
        if len(fits) == 1:
            return fits[0]
        values = np.array([found.value for found in fits])
        return Estimate(values.mean(), float(estimates.standard_error(values)), len(fits) - 1)

    found, rate = estimate(lambda w: w.imag), omega.imag
    yield value_row(track.name, "growth rate", found, rate, error, tolerance * rate)
    if m:
        found, speed = estimate(lambda w: w.real / m), omega.real / m
        allowed = tolerance * abs(omega) / m
        yield value_row(track.name, "pattern speed", found, speed, error / m, allowed)


def write_tracks(
    path: Path, ensemble: Sequence[Signals], theory: Signals | None, galaxy: Galaxy
) -> None:
    """Every signal's mean and uncertainty, beside the theory's value if it has one."""
    with replacing(path) as scratch, create_hdf5(scratch, "comparison", FORMAT_VERSION) as file:
        file["time"] = ensemble[0].times
        for name in galaxy.live:
            if isinstance(model := galaxy.model(name), Disk):
                file[f"ring_radii/{name}"] = ring_radii(model)
        for name in ensemble[0].values:
            if all(name in member.values for member in ensemble):
                track, group = (
                    Track.of(name, ensemble, theory),
                    file.create_group(f"signals/{name}"),
                )
                group.update(nbody=track.mean, uncertainty=track.uncertainty)
                group.update({} if track.linear is None else {"linear": track.linear})
