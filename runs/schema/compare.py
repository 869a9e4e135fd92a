"""The keys of `[compare]`."""

from .common import Table


class CompareTable(Table):
    pass
