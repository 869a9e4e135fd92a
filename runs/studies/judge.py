"""Choose what a comparison can judge, judge it, and warn of what weakens the verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...analysis.compare.comparison import (
    Track,
    mode_rows,
    proportion_rows,
    response_rows,
    warp_rows,
)
from ...analysis.compare.estimates import STRETCHES
from ...analysis.compare.signals import Signals, ring_radii
from ...analysis.compare.verdicts import Row, Tolerances
from ...ics.galaxy import Galaxy
from ...models.disks import Disk
from ...support.errors import InputError, suggestion, warn
from ..schema.compare import CompareTable, ModeTable
from .ensemble import Ensemble
from .matched_theory import Theory

# Terms of second order grow as the rms δρ/ρ or δΣ/Σ times the number of orbits. In the King halo
# of the ready-made runs, they are nearly a tenth of the wake when that product reaches this.
_LARGEST_CONTRAST = 0.06
_BEND_MASS = 0.9
_UNDRIVEN = 1e-8


@dataclass
class Findings:
    """`shown` are the tracks that were judged. If they hold a mode, `omega` is its frequency."""

    rows: list[Row] = field(default_factory=list)
    shown: list[Track] = field(default_factory=list)
    omega: complex | None = None


def subjects(theory: Theory, table: CompareTable, galaxy: Galaxy) -> list[str]:
    """What the theory predicts and `compare.only` allows. It needs no simulation."""
    if table.mode:
        if not any(mode["growth_rate"] > 0 for mode in theory.summary["modes"]):
            raise InputError("compare.mode: linear theory finds no growing mode. Remove the key.")
        return [_harmonic(table.mode, galaxy)]
    offered = list(_predicted(theory))
    if not offered:
        raise InputError("linear theory predicts nothing that is simulated. See the warnings.")
    known = {subject.replace(" ", ""): subject for subject in offered}
    for wanted in table.only or []:
        if wanted.replace(" ", "") not in known:
            hint = suggestion(wanted, offered)
            raise InputError(f"compare.only: linear theory gives no '{wanted}'. {hint}")
    return list(dict.fromkeys(known[wanted.replace(" ", "")] for wanted in table.only or offered))


def _harmonic(mode: ModeTable, galaxy: Galaxy) -> str:
    letter = "m" if galaxy.components[mode.component].is_disk else "l"
    return f"{mode.component} {letter} = {mode.order}"


def _predicted(theory: Theory) -> Iterator[str]:
    assert theory.signals is not None
    values = theory.signals.values
    for name, part in theory.summary["components"].items():
        keys = [key for label in part["harmonics"] if (key := f"{name} {label}") in values]
        sizes = {key: np.linalg.norm(values[key]) for key in keys}
        yield from (key for key in keys if sizes[key] > _UNDRIVEN * max(sizes.values()))
        if "warp" in part and max(part["warp"]["detilted_rms"]) > 0:
            yield f"{name} warp"


def judge(ensemble: Ensemble, theory: Theory, table: CompareTable, galaxy: Galaxy) -> Findings:
    if (ensemble.times >= table.start).sum() < 2 * STRETCHES:
        raise InputError(
            f"fewer than {2 * STRETCHES} records follow compare.start. Lower that or "
            "output.coefficients_every."
        )
    findings, tolerances = Findings(), Tolerances(**table.tolerances.model_dump())
    for subject in subjects(theory, table, galaxy):
        if table.mode:
            _judge_mode(findings, subject, ensemble, theory, table, galaxy)
        else:
            _Response(ensemble, theory, table, galaxy, tolerances).judge(subject, findings)
    if table.mode is None:
        _warn_of_weight(theory.summary)
    _warn_of_noise(findings.rows, ensemble)
    return findings


def _judge_mode(
    findings: Findings,
    subject: str,
    ensemble: Ensemble,
    theory: Theory,
    table: CompareTable,
    galaxy: Galaxy,
) -> None:
    assert table.mode is not None
    fastest = theory.summary["modes"][0]
    findings.omega = omega = complex(fastest["frequency"], fastest["growth_rate"])
    track = _track(subject, ensemble.signals[1.0], None).since(table.start)
    if not np.linalg.norm(track.samples, axis=-1).all():
        raise InputError(
            f"{subject} is zero after compare.start. Raise that, or seed the mode with a satellite."
        )
    m = table.mode.order if galaxy.components[table.mode.component].is_disk else None
    findings.rows += mode_rows(track, omega, fastest["error"], m, table.tolerances.mode)
    findings.shown.append(track)


def _track(name: str, members: list[Signals], theory: Signals | None) -> Track:
    if not all(name in member.values for member in members):
        raise InputError(
            f"the simulations did not measure '{name}'. It needs a basis and particles."
        )
    return Track.of(name, members, theory)


@dataclass(frozen=True)
class _Response:
    ensemble: Ensemble
    theory: Theory
    table: CompareTable
    galaxy: Galaxy
    tolerances: Tolerances

    def judge(self, subject: str, findings: Findings) -> None:
        name, label = subject.split(" ", 1)
        part, tolerances = self.theory.summary["components"][name], self.tolerances
        if label == "warp":
            assert self.galaxy.satellite is not None
            key, allowed, residual = f"{name} bend", tolerances.precession, tolerances.bend
            tilt = self._track(f"{name} tilt", _relative_error(part["warp"], "rms"))
            main = self._track(
                key, _relative_error(part["warp"], "detilted_rms", self._reach(name))
            )
            findings.rows += warp_rows(subject, tilt, main, self.galaxy.satellite, tolerances)
            findings.shown += [tilt, main]
        else:
            harmonic, is_disk = part["harmonics"][label], self.galaxy.components[name].is_disk
            key, allowed = subject, tolerances.plane if is_disk else tolerances.amplitude
            main = self._track(key, harmonic["error"])
            residual = tolerances.plane if is_disk else tolerances.residual
            findings.rows += response_rows(main, allowed, residual)
            findings.shown.append(main)
        for factor in sorted(self.ensemble.signals.keys() - {1.0}):
            lighter = self._track(key, 0.0, factor)
            rows = list(proportion_rows(main, lighter, factor, allowed, residual))
            findings.rows += rows
            if any(row.verdict == "disagrees" for row in rows):
                warn(
                    f"the satellite is too heavy for linear theory: {subject} is not in proportion "
                    "to its mass. Lower satellite.mass."
                )

    def _reach(self, name: str) -> float:
        default = float(self.galaxy.model(name).radius_enclosing(_BEND_MASS))
        return self.table.warp_radius or default

    def _track(self, key: str, error: float, factor: float = 1.0) -> Track:
        assert self.theory.signals is not None
        predicted = self.theory.signals.at(self.ensemble.times)
        track = replace(_track(key, self.ensemble.signals[factor], predicted), error=error)
        name, label = key.split(" ", 1)
        if label == "bend" and isinstance(model := self.galaxy.model(name), Disk):
            track = replace(track, radii=ring_radii(model)).within(self._reach(name))
            if not track.samples.size:
                raise InputError(
                    f"no ring of '{name}' inside compare.warp_radius has enough particles. Raise "
                    f"that, or components.{name}.particles."
                )
        return track.smoothed(self.table.smoothing).since(self.table.start)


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


def _warn_of_noise(rows: list[Row], ensemble: Ensemble) -> None:
    if len(ensemble.seeds) == 1:
        warn(
            "with one realization, uncertainties come from stretches of its time, and miss noise "
            "that is slower than those. Use four or more."
        )
    if unsure := dict.fromkeys(row.subject for row in rows if row.verdict == "undecided"):
        warn(
            f"the noise is too large for a verdict on {', '.join(unsure)}, at this distance from "
            "the tolerance. Raise the particles or "
            "compare.realizations, or quiet the start (see `quiet`)."
        )
