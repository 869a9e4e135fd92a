"""The component of the front door, whose defaults are those of a run file."""

from dataclasses import dataclass
from typing import Any

from .ics.component import Component as _Component
from .ics.settle import Matched

_MATCHED = Matched()


@dataclass(frozen=True, repr=False)
class Component(_Component):
    """One part of a galaxy: a `model` with a number of `particles`, a `file`, or a `rigid` model.

    The fields mean what the run-file keys of the same names do, and are in model units or are
    quantities. As in a run file, the `basis` is matched to the model unless you give one. With
    `basis=None` the particles are test particles, which have no field.
    """

    basis: Any = _MATCHED
