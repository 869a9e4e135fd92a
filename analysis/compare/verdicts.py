"""A compared quantity, and whether the two engines agree on it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtri, stdtrit

from ...support.numerics import Array
from ..replicas import estimate, root

Verdict = Literal["agrees", "disagrees", "undecided"]
# The particles' noise, the theory's resolution, or a real difference close to the tolerance.
Doubt = Literal["noise", "theory", "closeness"]
CONFIDENCE = 0.95
# Two realizations give the noise in an rms figure only roughly.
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
    bend_amplitude: float | None = None
    pattern_speed: float | None = None
    torque: float = 0.10


@dataclass(frozen=True)
class Row:
    """`uncertainty` and `tolerance` are of the difference, and in the units of the values.

    `noise` is how much of an rms difference the particles' noise accounts for, and
    `without_noise` what is left of it. `doubt` says what keeps an undecided row from a verdict.
    """

    subject: str
    quantity: str
    nbody: float
    linear: float
    uncertainty: float
    tolerance: float
    verdict: Verdict
    noise: float | None = None
    without_noise: float | None = None
    doubt: Doubt | None = None


def value_row(
    subject: str, quantity: str, replicas: Array, linear: float, error: float, tolerance: float
) -> Row:
    """Judge a measured value against the theory's, which has the numerical `error`."""
    miss, (total, margin) = abs(replicas[0] - linear), _uncertainty(replicas, error)
    row = Row(subject, quantity, replicas[0], linear, total, tolerance, "undecided")
    return _judged(row, miss - margin, miss, miss + margin, error)


def residual_row(
    subject: str, quantity: str, replicas: Array, noise: Array, error: float, tolerance: float
) -> Row:
    """Judge an rms difference, from its replicas and those of the `noise` in it.

    With three realizations or more, the noise is taken out, in squares. With fewer, `noise` has one
    value, which counts against agreement but is no disagreement; NaN means that it is not known.
    """
    value, (total, margin) = replicas[0], _uncertainty(replicas, error)
    row = Row(subject, quantity, value, 0.0, total, tolerance, "undecided", noise[0])
    if len(noise) == 1:
        least = np.nan_to_num(root(value**2 - (_NOISE_ALLOWANCE * noise[0]) ** 2))
        return _judged(row, least - margin, value, value + margin, error)
    squares = replicas**2 - noise**2
    left, (scatter, margin) = float(root(squares[0])), _uncertainty(squares, 0.0)

    def shift(square: float, known: float) -> float:
        return float(np.hypot(root(left**2 + square) - left, known))

    row = replace(row, uncertainty=shift(scatter, error), without_noise=left)
    known = ndtri(CONFIDENCE) * error
    return _judged(row, left - shift(-margin, known), left, left + shift(margin, known), error)


def _uncertainty(replicas: Array, known: float) -> tuple[float, float]:
    """The standard error with a `known` one added, and the one-sided limit by Student's t.

    Welch's formula gives the degrees of freedom.
    """
    scatter = estimate(replicas)["error"]
    total = float(np.hypot(scatter, known))
    gain = min((total / scatter) ** 4, 1e6) if scatter > 0 else 1e6
    return total, float(stdtrit((len(replicas) - 2) * gain, CONFIDENCE)) * total


def _judged(row: Row, least: float, miss: float, most: float, error: float) -> Row:
    """The difference is `miss`, between its confidence limits."""
    if most <= row.tolerance or least > row.tolerance:
        return replace(row, verdict="agrees" if most <= row.tolerance else "disagrees")
    if 2 * error**2 > row.uncertainty**2:
        return replace(row, doubt="theory")
    is_real = least > row.tolerance / 2 and miss > row.tolerance
    return replace(row, doubt="closeness" if is_real else "noise")


def overall(rows: list[Row]) -> Verdict:
    """A comparison disagrees if any row does, and agrees if all do."""
    verdicts = {row.verdict for row in rows}
    if "disagrees" in verdicts:
        return "disagrees"
    return "agrees" if verdicts == {"agrees"} else "undecided"
