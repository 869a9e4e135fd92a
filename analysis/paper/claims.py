"""A claim of the paper, our value for it, and the rule that decides between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support.numerics import Array, floats

# A property of the model should be met closely. The paper gives its responses only roughly.
CLOSELY, ROUGHLY = 1.1, 1.5


@dataclass(frozen=True)
class Claim:
    """`ours` has one value or several, in `unit`; all of them must pass `test`."""

    section: str
    statement: str
    paper: str
    ours: Array
    unit: str
    test: str
    holds: bool


def near(
    section: str,
    statement: str,
    paper: float | Sequence[float],
    ours: ArrayLike,
    unit: str = "",
    factor: float = ROUGHLY,
) -> Claim:
    """A number that the paper gives."""
    ours = np.atleast_1d(floats(ours))
    ratios = ours / np.asarray(paper)
    holds = bool(((1 / factor <= ratios) & (ratios <= factor)).all())
    test = f"within a factor {factor:g}" if factor > 1 else "equal"
    return Claim(section, statement, words(paper, unit), ours, unit, test, holds)


def above(
    section: str, statement: str, paper: str, ours: ArrayLike, least: float, unit: str = ""
) -> Claim:
    """A claim in words, which needs at least this value."""
    ours = np.atleast_1d(floats(ours))
    test = f"above {words(least, unit)}"
    return Claim(section, statement, paper, ours, unit, test, bool((ours > least).all()))


def below(
    section: str, statement: str, paper: str, ours: ArrayLike, most: float, unit: str = ""
) -> Claim:
    """A claim in words, which allows at most this value."""
    ours = np.atleast_1d(floats(ours))
    test = f"below {words(most, unit)}"
    return Claim(section, statement, paper, ours, unit, test, bool((ours < most).all()))


def words(values: ArrayLike, unit: str) -> str:
    """Three digits, with round-off shown as 0."""
    numbers = (float(f"{value:.3g}") for value in np.atleast_1d(floats(values)).round(6) + 0.0)
    return ", ".join(f"{number:g}" for number in numbers) + " " * (unit not in "%°") + unit


def judge(topic: str, claim: Claim, rough: Claim) -> dict[str, Any]:
    """`rough` is the same claim at the coarser resolution, which must not change the verdict."""
    verdict = "holds" if claim.holds else "fails"
    settled = claim.holds == rough.holds and np.isfinite(claim.ours).all()
    return {
        "topic": topic,
        "section": claim.section,
        "claim": claim.statement,
        "paper": claim.paper,
        "ours": words(claim.ours, claim.unit),
        "test": claim.test,
        "verdict": verdict if settled else "undecided",
        "values": claim.ours,
        "errors": abs(claim.ours - rough.ours),
        "unit": claim.unit,
    }
