"""Run a simulation to its end, and write what it measures into a folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic

from ..basis.series import SeriesFile, read_series
from ..formats.gadget import Snapshot, write_snapshot
from ..models.units import Units
from ..support import layout
from ..support.errors import InputError
from ..support.numerics import Array
from .checkpoint import Bookmark, Checkpoint, write_checkpoint
from .diagnostics import Measurement
from .records import OnRecord, RecordFiles, off_grid_records, records_of
from .schedule import Schedule
from .simulation import Simulation
from .stopping import Checkpointing, Pacer, RunStoppedError


def run_and_record(
    simulation: Simulation,
    schedule: Schedule,
    folder: Path,
    units: Units | None = None,
    progress: Callable[[int], None] = lambda steps_done: None,
    after_step: Callable[[Simulation], None] | None = None,
    *,
    on_record: OnRecord | None = None,
    checkpointing: Checkpointing | None = None,
    resumed: Bookmark | None = None,
) -> None:
    """Every rank must call it. Only the root needs to see the folder.

    Every rank calls `after_step`. The root calls `on_record` with each time and its records, from
    t = 0 on. Unless the run is `resumed`, its files replace those of any simulation in the folder.
    """
    output = _Output(simulation, folder, units, on_record, resumed)
    stop_file = folder / layout.STOP
    pacer = Pacer(checkpointing, simulation.world, stop_file) if checkpointing else None
    first = output.bookmark.steps
    try:
        for index in range(first, schedule.steps + 1):
            simulation.time = time = schedule.time(index)  # free of the round-off of a sum
            unwritten = schedule.is_after(time, output.bookmark.written_until)
            snapshot_due = unwritten and schedule.snapshot_due(index)
            # None follows a shortened last step, so that an extension takes that step in full.
            if checkpointing and pacer and index <= schedule.whole_steps:
                wanted = snapshot_due or index == schedule.whole_steps
                if pacer.checkpoint_due() or (wanted and not (resumed and index == first)):
                    pacer.saved(output.checkpoint(index, checkpointing))
                if pacer.stop and index < schedule.steps:
                    cause, status = pacer.stop
                    raise RunStoppedError(f"stopped at t = {time:.6g} by {cause}", status)

            measure = unwritten and schedule.record_due(index)
            off_grid = off_grid_records(simulation) if measure else {}
            if snapshot_due:
                output.record(simulation.synchronize(), off_grid)
                output.snapshot()
            if index < schedule.steps:
                duration = schedule.duration(index)
                if measurement := simulation.step(duration, measure and not snapshot_due):
                    output.record(measurement, off_grid)
                if after_step is not None:
                    after_step(simulation)
                progress(index + 1)
    except BaseException:
        with suppress(OSError, InputError):  # the journal still has it all
            output.close()
        raise
    output.close()


class _Output:
    """Each file reaches the disk before any that vouches for it: records, then the others."""

    def __init__(
        self,
        simulation: Simulation,
        folder: Path,
        units: Units | None,
        on_record: OnRecord | None,
        resumed: Bookmark | None,
    ) -> None:
        self._simulation, self._folder, self._units = simulation, folder, units
        self.bookmark = resumed or Bookmark()
        self._files = None
        if simulation.world.is_root:
            for path in [] if resumed else layout.simulation_files(folder):
                path.unlink()
            (folder / layout.SNAPSHOTS).mkdir(parents=True, exist_ok=True)
            self._files = RecordFiles(simulation, folder, units, self.bookmark.records, on_record)

    def record(self, measurement: Measurement, more: dict[str, Array]) -> None:
        if self._files:
            records = records_of(measurement, self._simulation) | more
            self._files.append(measurement.time, records)
        count = self.bookmark.records + 1
        self.bookmark = replace(self.bookmark, records=count, written_until=measurement.time)

    def snapshot(self) -> None:
        simulation, number = self._simulation, self.bookmark.snapshots
        self._flush()
        path = layout.snapshot_path(self._folder, number)
        for left_by_a_kill in layout.pieces_of(path) if simulation.world.is_root else ():
            left_by_a_kill.unlink()
        write_snapshot(path, simulation.time, simulation.particles, self._units, simulation.world)
        self.bookmark = replace(self.bookmark, snapshots=number + 1)

    def checkpoint(self, steps: int, plan: Checkpointing) -> float:
        """Returns the seconds that it took."""
        started, simulation = monotonic(), self._simulation
        simulation.synchronize()  # finds a NaN among test particles, which a step does not
        self._flush()
        contents = Checkpoint(replace(self.bookmark, steps=steps), plan.notes())
        path = self._folder / layout.CHECKPOINT
        state, world = simulation.state(), simulation.world
        write_checkpoint(path, contents, state, world, simulation.time, self._units)
        return monotonic() - started

    def _flush(self) -> None:
        if self._files:
            self._files.series.flush()

    def close(self) -> None:
        if self._files and self._files.series.count:
            self._files.series.close()


def output_to_keep(folder: Path, bookmark: Bookmark) -> tuple[Bookmark, SeriesFile | None]:
    """Where output continues from a checkpoint, and the series up to there. Nothing is changed.

    A snapshot follows its checkpoint, and stays. Any later records are made again.
    """
    number, until = bookmark.snapshots, bookmark.written_until
    while (path := layout.first_file(layout.snapshot_path(folder, number))).exists():
        number, until = number + 1, Snapshot(path).time
    if until < 0:
        return bookmark, None
    path = folder / layout.COEFFICIENTS
    count = bookmark.records
    if number > bookmark.snapshots:
        count = int((read_series(path).times <= until).sum())
    series = read_series(path, count)
    if len(series.times) < max(count, 1) or series.times[-1] != until:
        raise InputError(
            f"{path} lacks the record at t = {until:g}, which the run wrote. Restore it and "
            f"{layout.journal_path(path).name}, or start again with --overwrite."
        )
    return Bookmark(bookmark.steps, number, count, until), series
