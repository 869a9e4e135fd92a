"""The keys of `[time]`, `[output]` and `[parallel]`."""

from typing import Annotated

from pydantic import Field, model_validator

from .common import NonNegative, Positive, Table, Whole


class TimeTable(Table):
    step: Positive
    end: NonNegative

    @model_validator(mode="after")
    def _countable(self) -> "TimeTable":
        if self.end > 1e10 * self.step:
            raise ValueError("end is more than 1e10 steps away; lengthen step or shorten end")
        return self


class OutputTable(Table):
    snapshot_every: Positive | None = None
    coefficients_every: Positive | None = None


class ParallelTable(Table):
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = None
