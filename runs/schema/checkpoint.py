"""The keys of `[checkpoint]`."""

from typing import Annotated

from pydantic import Field

from ...models.units import Dimension
from .common import (
    Positive,
    Table,
    measured,
)


class CheckpointTable(Table):
    """When a simulation stores its state, and when it stops."""

    every_minutes: Annotated[Positive, *measured(Dimension("a time", "min"))] = Field(
        default=15.0,
        description="The minutes between checkpoints. One is also written with each snapshot.",
    )
    limit_hours: Annotated[Positive, *measured(Dimension("a time", "h"))] | None = Field(
        default=None,
        description="Write a checkpoint and stop before the command has run for so many hours.",
    )
