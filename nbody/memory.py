"""How much memory and disk a simulation will need."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from ..ics.galaxy import Galaxy
from ..support.errors import InputError, warn
from .schedule import Schedule

BYTES_PER_PARTICLE = 56
_DELTA_F_BYTES, _BLOCK_STEP_BYTES = 24, 6
_SNAPSHOT_BYTES_PER_PARTICLE = 64
_BYTES_PER_RANK = 400e6
_CONTROL_GROUPS, _OWN_GROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _particle_bytes(galaxy: Galaxy, block_steps: bool) -> dict[str, int]:
    sizes = {}
    for name in galaxy.live:
        component = galaxy.components[name]
        more = _DELTA_F_BYTES * component.quiet.delta_f + _BLOCK_STEP_BYTES * block_steps
        sizes[name] = (BYTES_PER_PARTICLE + more) * (component.particle_count or 0)
    return sizes


def memory_needed(galaxy: Galaxy, ranks: int = 1, block_steps: bool = False) -> float:
    """Bytes for each rank."""
    return sum(_particle_bytes(galaxy, block_steps).values()) / ranks + _BYTES_PER_RANK


def memory_allowed() -> int:
    """The host's memory, or the lower limit that a batch system or container has set."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError):
        own = _CONTROL_GROUPS / _OWN_GROUP.read_text().strip().rpartition("::")[2].lstrip("/")
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):
                limits.append(int((group / "memory.max").read_text()))
    return min(limits)


def check_memory(galaxy: Galaxy, ranks: int, ranks_here: int, block_steps: bool = False) -> None:
    sizes = _particle_bytes(galaxy, block_steps)
    needed, allowed = sum(sizes.values()) * ranks_here / ranks, memory_allowed()
    if needed > allowed:
        largest = max(sizes, key=sizes.__getitem__)
        component = galaxy.components[largest]
        mostly_lumps = (component.particle_count or 0) > 2 * (component.particles or 0)
        raise InputError(
            f"components.{largest}.{'lumps' if mostly_lumps else 'particles'}: the run needs "
            f"{needed / 1e9:.3g} GB on this host, which allows {allowed / 1e9:.3g} GB. "
            "Use fewer particles, or more hosts."
        )


def check_disk(galaxy: Galaxy, schedule: Schedule, folder: Path, start: float = 0.0) -> None:
    """Only a warning, since the user may mean to move snapshots away as they come."""
    interval = max(schedule.snapshot_every or schedule.end, schedule.step)
    snapshots = 1 + (schedule.end - start) // interval
    count = sum(galaxy.components[name].particle_count or 0 for name in galaxy.live)
    checkpoints = 2 * sum(_particle_bytes(galaxy, block_steps=False).values())
    needed = snapshots * count * _SNAPSHOT_BYTES_PER_PARTICLE + checkpoints
    if needed > (free := shutil.disk_usage(folder).free):
        warn(
            f"output.snapshot_every: the snapshots and checkpoints need {needed / 1e9:.3g} GB, and "
            f"the disk of {folder} has {free / 1e9:.3g} GB free. Write fewer, or make room."
        )
