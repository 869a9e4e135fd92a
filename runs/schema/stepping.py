"""The keys of `[time]`, `[output]` and `[parallel]`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from ...nbody.options import MOST_LEVELS, Options
from .common import NonNegative, Positive, Table, Whole


class TimeTable(Table):
    step: Positive
    end: NonNegative
    levels: Annotated[Whole, Field(ge=0, le=MOST_LEVELS)] = Options.levels
    angle: Annotated[float, Field(ge=0.01, le=45)] = Options.angle

    @model_validator(mode="after")
    def _countable(self) -> "TimeTable":
        if self.end > 1e10 * self.step:
            raise ValueError("end is more than 1e10 steps away; lengthen step or shorten end")
        return self


class OutputTable(Table):
    snapshot_every: Positive | None = None
    coefficients_every: Positive | None = None


def _shares(value: Any) -> Any:
    numbers = isinstance(value, list) and all(type(item) in (int, float) for item in value)
    if value != "measure" and not (numbers and value and all(0 < item < 1e30 for item in value)):
        raise ValueError('give a positive number for each rank, such as [1, 2.5], or "measure"')
    return value


class ParallelTable(Table):
    shares: Annotated[list[float] | str, BeforeValidator(_shares)] | None = None
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = None
