"""A compared quantity, and whether the two engines agree on it."""

from dataclasses import dataclass
from typing import Literal

from .estimates import Estimate

Verdict = Literal["agrees", "disagrees", "undecided"]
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
    subject: str, quantity: str, found: Estimate, linear: float, error: float, tolerance: float
) -> Row:
    """Judge a measured value against the theory's, which has the numerical `error`."""
    found, miss = found.widened(error), abs(found.value - linear)
    verdict = _verdict(miss - found.margin, miss + found.margin, tolerance)
    return Row(subject, quantity, found.value, linear, found.error, tolerance, verdict)


def residual_row(
    subject: str, quantity: str, found: Estimate, noise: float, error: float, tolerance: float
) -> Row:
    """Judge an rms difference. Its `noise` counts against agreement, but is no disagreement.

    A `noise` of NaN means that it is not known, and may be all of the difference.
    """
    excess = found.value**2 - (_NOISE_ALLOWANCE * noise) ** 2
    found = found.widened(error)
    least = (excess**0.5 if excess > 0 else 0.0) - found.margin
    verdict = _verdict(least, found.value + found.margin, tolerance)
    return Row(subject, quantity, found.value, 0.0, found.error, tolerance, verdict, noise)


def _verdict(least: float, most: float, tolerance: float) -> Verdict:
    if most <= tolerance:
        return "agrees"
    return "disagrees" if least > tolerance else "undecided"


def overall(rows: list[Row]) -> Verdict:
    verdicts = {row.verdict for row in rows}
    if "disagrees" in verdicts:
        return "disagrees"
    return "agrees" if verdicts == {"agrees"} else "undecided"
