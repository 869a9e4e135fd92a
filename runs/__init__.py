"""Run files, ready-made runs, and the work behind every command."""

import lazy_loader

# The engines are imported on first use, so that `halowake --help` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"api": ["galaxy", "load", "simulate", "solve", "whole_field"]}
)
