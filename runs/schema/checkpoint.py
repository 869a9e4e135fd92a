"""The keys of `[checkpoint]`."""

from .common import Table


class CheckpointTable(Table):
    pass
