"""Where "the outer disk" is, in every summary, figure and study."""

from .disks import Disk

OUTER_MASS_FRACTION = 0.95


def outer_radius(disk: Disk) -> float:
    """Far enough out to warp, and far enough in to hold particles: it encloses 95% of the mass."""
    return float(disk.radius_enclosing(OUTER_MASS_FRACTION))
