"""A compared quantity, and whether the two engines agree on it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from ...support.numerics import Array
from ..replicas import estimate

Verdict = Literal["agrees", "disagrees", "undecided"]
CONFIDENCE = 0.95
# A few realizations give the noise in an rms figure only roughly.
_NOISE_ALLOWANCE = 2.0


@dataclass(frozen=True)
class Tolerances:
    """The fields mean what the run-file keys of the same names do. All but `node` are relative."""

    amplitude: float = 0.03
    residual: float = 0.10
    plane: float = 0.15
    precession: float = 0.10
    bend: float = 0.20
    node: float = 10.0
    mode: float = 0.07


@dataclass(frozen=True)
class Row:
    """`uncertainty` and `tolerance` are of the difference, and in the units of the values.

    `noise` is how much of an rms difference the particles' noise accounts for.
    """

    subject: str
    quantity: str
    nbody: float
    linear: float
    uncertainty: float
    tolerance: float
    verdict: Verdict
    noise: float | None = None


def value_row(
    subject: str, quantity: str, replicas: Array, linear: float, error: float, tolerance: float
) -> Row:
    """Judge a measured value against the theory's, which has the numerical `error`."""
    miss, (total, margin) = abs(replicas[0] - linear), _uncertainty(replicas, error)
    verdict = _verdict(miss - margin, miss + margin, tolerance)
    return Row(subject, quantity, replicas[0], linear, total, tolerance, verdict)


def residual_row(
    subject: str, quantity: str, replicas: Array, noise: float, error: float, tolerance: float
) -> Row:
    """Judge an rms difference. Its `noise` counts against agreement, but is no disagreement.

    A `noise` of NaN means that it is not known, and may be all of the difference.
    """
    value, (total, margin) = replicas[0], _uncertainty(replicas, error)
    excess = value**2 - (_NOISE_ALLOWANCE * noise) ** 2
    verdict = _verdict((excess**0.5 if excess > 0 else 0.0) - margin, value + margin, tolerance)
    return Row(subject, quantity, value, 0.0, total, tolerance, verdict, noise)


def _uncertainty(replicas: Array, known: float) -> tuple[float, float]:
    """The standard error with a `known` one added, and the one-sided limit by Student's t.

    Welch's formula gives the degrees of freedom.
    """
    scatter = estimate(replicas)["error"]
    total = float(np.hypot(scatter, known))
    gain = min((total / scatter) ** 4, 1e6) if scatter > 0 else 1e6
    return total, float(stdtrit((len(replicas) - 2) * gain, CONFIDENCE)) * total


def _verdict(least: float, most: float, tolerance: float) -> Verdict:
    if most <= tolerance:
        return "agrees"
    return "disagrees" if least > tolerance else "undecided"


def overall(rows: list[Row]) -> Verdict:
    """A comparison disagrees if any row does, and agrees if all do."""
    verdicts = {row.verdict for row in rows}
    if "disagrees" in verdicts:
        return "disagrees"
    return "agrees" if verdicts == {"agrees"} else "undecided"
