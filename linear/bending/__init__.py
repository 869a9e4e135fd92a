"""The vertical motion of a disk: its free modes, and the warp that a satellite raises."""

from .cold import Bending, ColdDisk

__all__ = ["Bending", "ColdDisk"]
