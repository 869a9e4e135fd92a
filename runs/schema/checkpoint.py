"""The keys of `[checkpoint]`."""

from pydantic import Field

from .common import Positive, Table


class CheckpointTable(Table):
    every_minutes: Positive = Field(
        default=15.0,
        description="Wall time between checkpoints. One is also written with each snapshot.",
    )
    limit_hours: Positive | None = Field(
        default=None,
        description="Write a checkpoint and stop before the command has run this long.",
    )
