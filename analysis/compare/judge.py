"""Choose what a comparison can judge, judge it, and warn of what weakens the verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...models.outer_disk import OUTER_MASS_FRACTION
from ...support.errors import InputError, suggestion, warn
from ...support.numerics import Array
from ..replicas import STRETCHES
from .comparison import Track, mode_rows, proportion_rows, response_rows, warp_rows
from .signals import Signal, Signals, resampled, ring_radii
from .verdicts import Row, Tolerances

# Terms of second order grow as the rms δρ/ρ or δΣ/Σ times the number of orbits. In the King halo
# of the ready-made runs, they are nearly a tenth of the wake when that product reaches this.
_LARGEST_CONTRAST = 0.06
_UNDRIVEN = 1e-8


@dataclass(frozen=True)
class Rules:
    """The fields mean what the keys of `[compare]` do."""

    start: float = 0.0
    smoothing: float = 0.0
    only: Sequence[str] | None = None
    warp_radius: float | None = None
    mode: Signal | None = None
    tolerances: Tolerances = field(default_factory=Tolerances)


@dataclass
class Findings:
    """`shown` are the tracks that were judged. If they hold a mode, `omega` is its frequency."""

    rows: list[Row] = field(default_factory=list)
    shown: list[Track] = field(default_factory=list)
    omega: complex | None = None


@dataclass(frozen=True)
class Judge:
    """`summary` is that of `halowake linear` or `modes`, and `predicted` the signals at `times`."""

    galaxy: Galaxy
    rules: Rules
    summary: dict[str, Any]
    times: Array
    predicted: Signals

    def check(self) -> None:
        """Refuse a comparison that has nothing to judge. It needs no simulation."""
        self._subjects()

    def at(self, times: Array) -> "Judge":
        """With the prediction at the times of a simulation's records."""
        if (times >= self.rules.start).sum() < 2 * STRETCHES:
            raise InputError(
                f"fewer than {2 * STRETCHES} records follow compare.start. Lower that or "
                "output.coefficients_every."
            )
        return replace(self, times=times, predicted=resampled(self.predicted, self.times, times))

    def _subjects(self) -> list[Signal]:
        if self.rules.mode:
            if not any(mode["growth_rate"] > 0 for mode in self.summary["modes"]):
                raise InputError(
                    "compare.mode: linear theory finds no growing mode. Remove the key."
                )
            return [self.rules.mode]
        offered = {str(subject).replace(" ", ""): subject for subject in self._offered()}
        if not offered:
            raise InputError("linear theory predicts nothing that is simulated. See the warnings.")
        wanted = {text.replace(" ", ""): text for text in self.rules.only or offered}
        for text in (text for key, text in wanted.items() if key not in offered):
            hint = suggestion(text, [str(subject) for subject in offered.values()])
            raise InputError(f"compare.only: linear theory gives no '{text}'. {hint}")
        return [offered[key] for key in wanted]

    def _offered(self) -> Iterator[Signal]:
        for name, part in self.summary["components"].items():
            sizes = {
                key: np.linalg.norm(values)
                for key, values in self.predicted.items()
                if key.component == name and key.label in part["harmonics"]
            }
            yield from (key for key in sizes if sizes[key] > _UNDRIVEN * max(sizes.values()))
            if "warp" in part and max(part["warp"]["detilted_rms"]) > 0:
                yield Signal(name, "warp")

    def findings(self, simulated: dict[float, Signals]) -> Findings:
        """`simulated` comes from `responses`."""
        findings = Findings()
        for subject in self._subjects():
            (self._mode if self.rules.mode else self._response)(subject, simulated, findings)
        if not self.rules.mode:
            _warn_of_weight(self.summary)
        _warn_of_noise(findings)
        return findings

    def _mode(self, subject: Signal, simulated: dict[float, Signals], findings: Findings) -> None:
        fastest, track = self.summary["modes"][0], self._track(subject, simulated[1.0])
        findings.omega = omega = complex(fastest["frequency"], fastest["growth_rate"])
        if not np.linalg.norm(track.samples, axis=-1).all():
            raise InputError(
                f"{subject} is zero after compare.start. Raise that, or seed the mode with a "
                "satellite."
            )
        m = subject.order if subject.kind == "m" else None
        findings.rows += mode_rows(track, omega, fastest["error"], m, self.rules.tolerances.mode)
        findings.shown.append(track)

    def _response(self, subject: Signal, runs: dict[float, Signals], findings: Findings) -> None:
        name, limits = subject.component, self.rules.tolerances
        part = self.summary["components"][name]
        if subject.kind == "warp":
            assert self.galaxy.satellite is not None
            allowed, warp = (limits.precession, limits.bend), part["warp"]
            tilt = self._track(Signal(name, "tilt"), runs[1.0], _relative_error(warp, "rms"))
            error = _relative_error(warp, "detilted_rms", self._reach(name))
            main = self._track(Signal(name, "bend"), runs[1.0], error)
            findings.rows += warp_rows(str(subject), tilt, main, self.galaxy.satellite, limits)
            findings.shown.append(tilt)
        else:
            in_plane = subject.kind == "m"
            allowed = (limits.plane,) * 2 if in_plane else (limits.amplitude, limits.residual)
            main = self._track(subject, runs[1.0], part["harmonics"][subject.label]["error"])
            findings.rows += response_rows(main, *allowed)
        findings.shown.append(main)
        for factor in sorted(runs.keys() - {1.0}):
            lighter = self._track(main.name, runs[factor])
            findings.rows += (rows := list(proportion_rows(main, lighter, factor, *allowed)))
            if any(row.verdict == "disagrees" for row in rows):
                warn(
                    f"the satellite is too heavy for linear theory: {subject} is not in proportion "
                    "to its mass. Lower satellite.mass."
                )

    def _reach(self, name: str) -> float:
        outer = float(self.galaxy.model(name).radius_enclosing(OUTER_MASS_FRACTION))
        return self.rules.warp_radius or outer

    def _track(self, key: Signal, simulated: Signals, error: float = 0.0) -> Track:
        if key not in simulated:
            raise InputError(
                f"the simulations did not measure '{key}'. It needs a basis and particles."
            )
        track, name = Track(key, self.times, simulated[key], self.predicted.get(key), error), key[0]
        if key.kind == "bend" and isinstance(model := self.galaxy.model(name), Disk):
            track = replace(track, radii=ring_radii(model)).within(self._reach(name))
            if not track.samples.size:
                raise InputError(
                    f"no ring of '{name}' inside compare.warp_radius has enough particles. Raise "
                    f"that, or components.{name}.particles."
                )
        return track.smoothed(self.rules.smoothing).since(self.rules.start)


def _relative_error(warp: dict[str, Any], key: str, reach: float = np.inf) -> float:
    inside = np.array(warp["radius"]) <= max(reach, warp["radius"][0])
    error, size = (np.linalg.norm(np.array(warp[k])[inside]) for k in (f"{key}_error", key))
    return float(error / size)


def _warn_of_weight(summary: dict[str, Any]) -> None:
    period = summary.get("satellite", {}).get("radial_period", np.inf)
    orbits = max(summary["end"] / period, 1)
    contrast, subject = max(
        (
            (max(harmonic["contrast"]), f"{name} {label}")
            for name, part in summary["components"].items()
            for label, harmonic in part["harmonics"].items()
        ),
        default=(0.0, ""),
    )
    if contrast * orbits > _LARGEST_CONTRAST:
        warn(
            f"the satellite may be too heavy for linear theory: {subject} changes the density by "
            f"up to {contrast:.1%}" + f", for {orbits:.2g} orbits" * (orbits > 1) + ". Lower "
            "satellite.mass, or test it with compare.mass_factors = [0.25]."
        )


def _warn_of_noise(findings: Findings) -> None:
    if len(findings.shown[0].samples) == 1:
        warn(
            "with one realization, uncertainties come from stretches of its time, and miss noise "
            "that is slower than those. Use four or more."
        )
    if unsure := dict.fromkeys(row.subject for row in findings.rows if row.verdict == "undecided"):
        warn(
            f"the noise is too large for a verdict on {', '.join(unsure)}, at this distance from "
            "the tolerance. Raise the particles or compare.realizations, or quiet the start (see "
            "`quiet`)."
        )
