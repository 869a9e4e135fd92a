"""How much memory a simulation will need."""

import os

from ..ics.galaxy import Galaxy
from ..support.errors import InputError

BYTES_PER_PARTICLE = 56
_BYTES_PER_RANK = 400e6


def memory_needed(galaxy: Galaxy, ranks: int = 1) -> float:
    """Bytes for each rank. Particles from files are not counted."""
    count = sum(galaxy.components[name].particles or 0 for name in galaxy.live)
    return BYTES_PER_PARTICLE * count / ranks + _BYTES_PER_RANK


def check_memory(galaxy: Galaxy, ranks: int, ranks_here: int) -> None:
    needed = ranks_here * (memory_needed(galaxy, ranks) - _BYTES_PER_RANK)
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > installed:
        largest = max(galaxy.live, key=lambda name: galaxy.components[name].particles or 0)
        raise InputError(
            f"components.{largest}.particles: the run needs {needed / 1e9:.3g} GB on this host, "
            f"which has {installed / 1e9:.3g} GB. Use fewer particles, or more hosts."
        )
