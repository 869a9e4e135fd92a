"""Choose what a comparison can judge, judge it, and warn of what weakens the verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...basis.spherical import SphericalBasis
from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...models.outer_disk import OUTER_MASS_FRACTION
from ...support.errors import InputError, suggestion, warn
from ...support.numerics import Array
from ..friction import torque_weights
from ..replicas import STRETCHES, ratio
from .comparison import Track, mode_rows, proportion_rows, response_rows, warp_rows
from .signals import Signal, Signals, resampled, ring_radii
from .verdicts import Row, Tolerances, value_row

# Terms of second order grow as the rms δρ/ρ or δΣ/Σ times the number of orbits. In the King halo
# of the ready-made runs, they are nearly a tenth of the wake when that product reaches this.
_LARGEST_CONTRAST = 0.06
# A pair of opposite masses leaves terms of third order, which are the square of that share.
_LARGEST_PAIRED_CONTRAST = 0.19
_UNDRIVEN = 1e-8
_ADVICE = {
    "noise": "the noise is too large for a verdict on {}, at this distance from the tolerance. "
    "Raise the particles or compare.realizations, or quiet the start (see `quiet`).",
    "theory": "the theory's own error leaves no verdict on {}. Raise linear.refine, or for a warp "
    "linear.orbits.",
    "closeness": "the engines really differ on {}, by about the tolerance, and noise is not the "
    "cause. Try a lighter satellite, a shorter time.step or a larger basis.",
}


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
    smoothing: float = 0.0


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
        for key, why in self.unjudged().items():
            warn(f"{key} gets no verdict, because {why}")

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
        refused = {str(key).replace(" ", ""): why for key, why in self.unjudged().items()}
        offered = {str(subject).replace(" ", ""): subject for subject in self._offered()}
        offered = {key: subject for key, subject in offered.items() if key not in refused}
        for text in self.rules.only or ():
            if why := refused.get(text.replace(" ", "")):
                raise InputError(f"compare.only: '{text}' cannot be judged, because {why}")
        if not offered:
            reasons = [f" For {key}, {why}" for key, why in self.unjudged().items()]
            raise InputError("linear theory predicts nothing that is simulated." + "".join(reasons))
        usual = [key for key, subject in offered.items() if subject.kind != "torque"]
        wanted = {text.replace(" ", ""): text for text in self.rules.only or usual}
        for text in (text for key, text in wanted.items() if key not in offered):
            hint = suggestion(text, [str(subject) for subject in offered.values()])
            raise InputError(f"compare.only: linear theory gives no '{text}'. {hint}")
        return [offered[key] for key in wanted]

    def unjudged(self) -> dict[str, str]:
        """Why each subject that the theory withholds, or has not converged on, gets no verdict."""
        found = {
            f"{name} {'warp' if label == 'm = 1 bending' else label}": f"it is withheld: {why}"
            for name, reasons in self.summary.get("withheld", {}).items()
            for label, why in reasons.items()
        }
        for subject in () if self.rules.mode else self._offered():
            if subject.kind == "torque" and not self.rules.only:
                continue
            parts = {subject: (self._error(subject), self._allowed(subject)[1])}
            if subject.kind == "warp":  # a tilt converges long before a bend, and is judged alone
                tilt = self._tilt_error(subject.component), self.rules.tolerances.precession
                parts = {subject: tilt, subject._replace(kind="bend"): parts[subject]}
            for key, (error, tolerance) in parts.items():
                if not error <= tolerance / 2:
                    found[str(key)] = (
                        f"its theory is not converged: it changes by {error:.0%} with the "
                        "resolution, which is over half of the tolerance. Raise linear.refine"
                        + (" or linear.orbits." if subject.kind == "warp" else ".")
                    )
        return found

    def _allowed(self, subject: Signal) -> tuple[float, float]:
        """The tolerances of an amplitude and of an rms residual."""
        limits = self.rules.tolerances
        if subject.kind == "torque":
            return limits.torque, limits.torque
        if subject.kind == "warp":
            return limits.bend_amplitude or limits.bend, limits.bend
        return (limits.plane,) * 2 if subject.kind == "m" else (limits.amplitude, limits.residual)

    def _error(self, subject: Signal) -> float:
        """The theory's relative error of resolution; for a warp, that of the compared bend."""
        part = self.summary["components"][subject.component]
        if subject.kind == "torque":
            return self.summary["friction"]["error"]
        if subject.kind != "warp":
            return part["harmonics"][subject.label]["error"]
        warp = part["warp"]
        errors = warp.get("history_error", warp["detilted_rms_error"])
        inside = np.array(warp["radius"]) <= max(self._reach(subject.component), warp["radius"][0])
        return float(
            np.linalg.norm(inside * errors) / np.linalg.norm(inside * warp["detilted_rms"])
        )

    def _tilt_error(self, name: str) -> float:
        """The typical relative error of the whole height, which is tilt except near the edge."""
        warp = self.summary["components"][name]["warp"]
        return float(np.nanmedian(ratio(np.array(warp["rms_error"]), np.array(warp["rms"]))))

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
            on_rails = self.galaxy.satellite is not None and not self.galaxy.satellite.live
            if on_rails and "friction" in self.summary and any(key.kind == "l" for key in sizes):
                yield Signal(name, "torque")

    def findings(self, simulated: dict[float, Signals], opposed: bool) -> Findings:
        """`simulated` comes from `responses`. `opposed` says if its twins had the opposite mass."""
        findings = Findings(smoothing=self.rules.smoothing)
        for subject in self._subjects():
            judge = self._torque if subject.kind == "torque" else self._response
            (self._mode if self.rules.mode else judge)(subject, simulated, findings)
        if not self.rules.mode:
            self._warn_of_weight(_LARGEST_PAIRED_CONTRAST if opposed else _LARGEST_CONTRAST)
        _warn_of_doubts(findings)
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
        allowed = self.rules.tolerances.mode, self.rules.tolerances.pattern_speed
        findings.rows += mode_rows(track, omega, fastest["error"], m, *allowed)
        findings.shown.append(track)

    def _torque(self, subject: Signal, runs: dict[float, Signals], findings: Findings) -> None:
        """That of a sphere's wake on the satellite, from each engine's coefficients."""
        basis, satellite = self.galaxy.basis(subject.component), self.galaxy.satellite
        assert isinstance(basis, SphericalBasis) and satellite is not None
        parts = []
        for l in range(1, basis.lmax + 1):
            wake = Signal(subject.component, "l", l)
            weights = torque_weights(basis, l, satellite, self.times).reshape(len(self.times), -1)
            both = np.concatenate([self.predicted[wake][None], runs[1.0][wake]])
            parts.append((both * weights).sum(axis=-1, keepdims=True))
        torques, error = np.sum(parts, axis=0), self._error(subject)
        track = Track(subject, self.times, torques[1:], torques[0], error)
        track = track.smoothed(self.rules.smoothing).since(self.rules.start)
        mean = track.expected.mean()
        found = track.replicas(lambda simulated, linear: 1 + np.mean(simulated - linear) / mean)
        findings.rows.append(
            value_row(
                str(subject),
                "mean, over the theory's",
                found,
                1.0,
                error,
                self._allowed(subject)[0],
            )
        )
        findings.shown.append(track)

    def _response(self, subject: Signal, runs: dict[float, Signals], findings: Findings) -> None:
        name, allowed, error = subject.component, self._allowed(subject), self._error(subject)
        if subject.kind == "warp":
            assert self.galaxy.satellite is not None
            tilt = self._track(Signal(name, "tilt"), runs[1.0], self._tilt_error(name))
            main = self._track(Signal(name, "bend"), runs[1.0], error)
            satellite, limits = self.galaxy.satellite, self.rules.tolerances
            converged = str(main.name) not in self.unjudged()
            findings.rows += warp_rows(str(subject), tilt, main, satellite, limits, converged)
            findings.shown.append(tilt)
        else:
            main = self._track(subject, runs[1.0], error)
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

    def _warn_of_weight(self, most: float) -> None:
        period = self.summary.get("satellite", {}).get("radial_period", np.inf)
        orbits = max(self.summary["end"] / period, 1)
        contrasts = [
            (max(harmonic["contrast"]), f"{name} {label}")
            for name, part in self.summary["components"].items()
            for label, harmonic in part["harmonics"].items()
            if not self.galaxy.components[name].quiet.linearized
        ]
        contrast, subject = max(contrasts, default=(0.0, ""))
        if contrast * orbits > most:
            warn(
                f"the satellite may be too heavy for linear theory: {subject} changes the density "
                f"by up to {contrast:.1%}" + f", for {orbits:.2g} orbits" * (orbits > 1) + ". "
                "Lower satellite.mass, or test it with compare.mass_factors = [0.25]."
            )


def _warn_of_doubts(findings: Findings) -> None:
    if len(findings.shown[0].samples) == 1:
        warn(
            "with one realization, uncertainties come from stretches of its time, and miss noise "
            "that is slower than those. Use four or more."
        )
    for doubt, advice in _ADVICE.items():
        if unsure := dict.fromkeys(row.subject for row in findings.rows if row.doubt == doubt):
            warn(advice.format(", ".join(unsure)))
