"""The keys of a run file, with their types, ranges, defaults and meanings."""

from .run import FORMAT_VERSION, RunFile

__all__ = ["FORMAT_VERSION", "RunFile"]
