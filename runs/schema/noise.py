"""The keys of `[noise]`."""

from .common import Table


class NoiseTable(Table):
    pass
