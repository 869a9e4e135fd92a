"""Run files, ready-made runs, the command line, and the same commands for Python."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import galaxy, load, simulate, solve, whole_field

__all__ = ["galaxy", "load", "simulate", "solve", "whole_field"]


def __getattr__(name: str) -> Any:
    """The engines are imported on first use, so that `halowake --help` is instant."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
