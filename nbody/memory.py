"""How much memory and disk a simulation will need."""

import math
import os
import re
import resource
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..basis.disk_functions import DiskBasisOptions
from ..ics.galaxy import Galaxy
from ..support.errors import InputError, warn
from .schedule import Schedule

BYTES_PER_PARTICLE = 56
# Block steps keep a level and a place for each particle, and copy up to half of them.
_DELTA_F_BYTES, _BLOCK_STEP_BYTES = 24, 38
_SNAPSHOT_BYTES_PER_PARTICLE = 64
_SNAPSHOT_HEADER_BYTES = 8e3
_BYTES_PER_RANK = 400e6
# The address space that kernels and figures take once a run has begun.
_BYTES_YET_TO_LOAD = 150e6
# In a record, besides the coefficients: each component's diagnostics, and a disk's ring sums.
_NUMBERS_PER_COMPONENT, _NUMBERS_PER_DISK = 24, 768
_PROCESS_LIMITS = {"-v": (resource.RLIMIT_AS, "VmSize"), "-d": (resource.RLIMIT_DATA, "VmData")}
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
        # Linux's control groups have two versions, and only the older names a controller.
        for kind, place in re.findall(r"(?m)^\d+:(memory|):/(.*)", _OWN_GROUP.read_text()):
            own, name = _CONTROL_GROUPS / kind / place, "limit_in_bytes" if kind else "max"
            for group in (own, *own.parents):
                with suppress(OSError, ValueError):
                    limits.append(int((group / f"memory.{name}").read_text()))
    return min(limits)


def _process_limits() -> Iterator[tuple[str, int, float]]:
    """Each `ulimit` on memory that is set: its flag, its bytes, and those taken anyway."""
    for flag, (kind, entry) in _PROCESS_LIMITS.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            taken = _BYTES_PER_RANK
            with suppress(OSError, IndexError):
                kilobytes = re.findall(rf"{entry}:\s*(\d+)", Path("/proc/self/status").read_text())
                taken = 1024 * int(kilobytes[0]) + _BYTES_YET_TO_LOAD
            yield flag, limit, taken


def check_memory(galaxy: Galaxy, ranks: int, ranks_here: int, block_steps: bool = False) -> None:
    """Refuse particles that exceed the memory of this host, or the `ulimit` of this process."""
    sizes = _particle_bytes(galaxy, block_steps)
    if not sizes:
        return
    largest, each = max(sizes, key=sizes.__getitem__), sum(sizes.values()) / ranks
    component = galaxy.components[largest]
    mostly_lumps = (component.particle_count or 0) > 2 * (component.particles or math.inf)
    key = f"components.{largest}.{'lumps' if mostly_lumps else 'particles'}"
    if each * ranks_here > (allowed := memory_allowed()):
        raise InputError(
            f"{key}: the run needs {_size(each * ranks_here)} on this host, which allows "
            f"{_size(allowed)}. Use fewer particles, or more hosts."
        )
    for flag, limit, taken in _process_limits():
        if each + taken > limit:
            raise InputError(
                f"{key}: each process needs {_size(each + taken)} of memory, and `ulimit {flag}` "
                f"allows {_size(limit)}. Raise that limit, or use fewer particles or more ranks."
            )


def _record_bytes(galaxy: Galaxy) -> int:
    """Of one time in the series. A disk's basis is not built for it, so it may be smaller."""
    numbers = 0
    for name in galaxy.live:
        component = galaxy.components[name]
        numbers += _NUMBERS_PER_COMPONENT + _NUMBERS_PER_DISK * component.is_disk
        if isinstance(basis := component.basis, DiskBasisOptions):
            numbers += (2 * basis.mmax + 1) * basis.nmax * basis.vertical
        elif basis is not None:
            numbers += math.prod(basis.shape)
    return 8 * numbers


def check_disk(galaxy: Galaxy, schedule: Schedule, folder: Path, start: float = 0.0) -> None:
    """Refuse a series of records that cannot be stored, for a run from the time `start` on.

    Snapshots get only a warning, since the user may mean to move them away as they come.
    """

    def outputs(interval: float | None) -> int:
        return 1 + int((schedule.end - start) // max(interval or schedule.end, schedule.step))

    snapshots, free = outputs(schedule.snapshot_every), shutil.disk_usage(folder).free
    records = max(outputs(schedule.coefficients_every), snapshots)
    series = records * _record_bytes(galaxy)
    key = "output.coefficients_every" if records > snapshots else "output.snapshot_every"
    memory = min([memory_allowed(), *(limit for _, limit, _ in _process_limits())])
    # The series is copied as it grows, and is read whole for the summary.
    if 2 * series > min(free, memory):
        place = f"the disk of {folder}" if 2 * series > free else "the memory"
        raise InputError(
            f"{key}: {records:,} records of coefficients need {_size(2 * series)}, and {place} "
            f"has room for {_size(free if 2 * series > free else memory)}. Lengthen that interval."
        )
    count = sum(galaxy.components[name].particle_count or 0 for name in galaxy.live)
    checkpoints = 2 * sum(_particle_bytes(galaxy, block_steps=False).values())
    snapshot = count * _SNAPSHOT_BYTES_PER_PARTICLE + _SNAPSHOT_HEADER_BYTES
    if (needed := snapshots * snapshot + checkpoints + 2 * series) > free:
        warn(
            f"output.snapshot_every: the snapshots and checkpoints need {_size(needed)}, and "
            f"the disk of {folder} has {_size(free)} free. Write fewer, or make room."
        )


def _size(count: float) -> str:
    return f"{count / 1e12:,.1f} TB" if count >= 999.5e9 else f"{count / 1e9:.3g} GB"
