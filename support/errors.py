"""The error and the warning that are addressed to users."""

import difflib
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A mistake that the user can correct. The command line prints it and exits with status 2."""


class WriteError(OSError):
    """Results cannot be stored. The command line prints it and exits with status 1."""


class HalowakeWarning(UserWarning):
    """A reason to distrust a result. The command line also keeps it in summary.json."""


def warn(message: str) -> None:
    warnings.warn(message, HalowakeWarning, stacklevel=2)


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Put `subject`, such as a run-file key, before the errors and warnings raised inside."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HalowakeWarning)
            yield
    except InputError as error:
        raise type(error)(f"{subject}: {error}") from None
    finally:
        for item in caught:
            if item.category is HalowakeWarning:
                warn(f"{subject}: {item.message}")
            else:
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them all if none is near."""
    names = list(choices)
    nearest = difflib.get_close_matches(wrong.lower(), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not (value > 0 and math.isfinite(value)):
            raise InputError(f"{name} must be a positive number, not {value}.")
