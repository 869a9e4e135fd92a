"""The keys of `[time]`, `[output]` and `[parallel]`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from ...models.units import ANGLE
from ...nbody.options import MOST_LEVELS, Options
from .common import (
    Table,
    Time,
    TimeOrZero,
    Whole,
    measured,
)


class TimeTable(Table):
    step: Time = Field(description="The longest step. `halowake check` advises one.")
    end: TimeOrZero = Field(description="The last time. The last step is shorter if it has to be.")
    levels: Annotated[Whole, Field(ge=0, le=MOST_LEVELS)] = Field(
        default=Options.levels,
        description="How many times a particle may halve its step; see "
        "[steps](simulation.md#steps).",
    )
    angle: Annotated[float, Field(ge=0.01, le=45), *measured(ANGLE)] = Field(
        default=Options.angle,
        description="With `levels`: the most that a circular orbit at a particle's pericenter may "
        "turn in its step.",
    )

    @model_validator(mode="after")
    def _countable(self) -> "TimeTable":
        if self.end > 1e10 * self.step:
            raise ValueError("end is more than 1e10 steps away; lengthen step or shorten end")
        return self


class OutputTable(Table):
    snapshot_every: Time | None = Field(
        default=None,
        description="The time between snapshots. The first and last states are always written.",
    )
    coefficients_every: Time | None = Field(
        default=None,
        description="The time between records of coefficients, diagnostics and ring sums, by "
        "default `time.end`/200. Output falls on the nearest step, and never changes a "
        "trajectory.",
    )


def _shares(value: Any) -> Any:
    numbers = isinstance(value, list) and all(type(item) in (int, float) for item in value)
    if value != "measure" and not (numbers and value and all(0 < item < 1e30 for item in value)):
        raise ValueError('give a positive number for each rank, such as [1, 2.5], or "measure"')
    return value


class ParallelTable(Table):
    shares: Annotated[list[float] | str, BeforeValidator(_shares)] | None = Field(
        default=None,
        description='Each rank\'s relative number of particles, such as `[1, 2.5]`, or `"measure"` '
        "to time the ranks. Equal without it.",
    )
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = Field(
        default=None,
        description="The threads of each rank, by default one under `mpirun` and otherwise every "
        "core.",
    )
