"""Run a simulation to its end, and write what it measures into a folder."""

import csv
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ..basis.series import SeriesWriter
from ..ics.gadget import write_snapshot
from ..models.units import Units
from ..support import layout
from ..support.numerics import Array
from .diagnostics import Measurement
from .schedule import Schedule
from .simulation import Simulation


def run_and_record(
    simulation: Simulation,
    schedule: Schedule,
    folder: Path,
    units: Units | None = None,
    progress: Callable[[int], None] = lambda steps_done: None,
) -> None:
    """Every rank must call it; only the root touches the folder."""
    world, snapshots = simulation.world, 0
    with ExitStack() as stack:
        if world.is_root:
            (folder / layout.SNAPSHOTS).mkdir(parents=True, exist_ok=True)
            recorder = stack.enter_context(closing(_Recorder(simulation, folder, units)))
        for index in range(schedule.steps + 1):
            simulation.time = schedule.time(index)  # free of the round-off of adding up steps
            measurement, wanted = None, schedule.record_due(index)
            if schedule.snapshot_due(index):
                measurement, wanted = simulation.synchronize(), False
                path = layout.snapshot_path(folder, snapshots)
                write_snapshot(path, simulation.time, simulation.particles, units, world)
                snapshots += 1
            if index < schedule.steps:
                measurement = simulation.step(schedule.duration(index), wanted) or measurement
                progress(index + 1)
            if measurement is not None and world.is_root:
                recorder.record(measurement)


class _Recorder:
    def __init__(self, simulation: Simulation, folder: Path, units: Units | None) -> None:
        wiring = simulation.wiring
        self._satellite = wiring.satellite
        constants = {"conserves_energy": np.array(wiring.conserves_energy)}
        if self._satellite is not None:
            constants["satellite/rotation"] = self._satellite.path.rotation
        self._series = SeriesWriter(folder / layout.COEFFICIENTS, wiring.bases, units, constants)
        self._table = (folder / layout.DIAGNOSTICS).open("w", encoding="utf-8", newline="")
        self._table.write(f"{layout.DIAGNOSTICS_TITLE}\n")
        self._columns_named = False

    def record(self, measurement: Measurement) -> None:
        self._series.append(measurement.time, self._records(measurement))
        row, writer = _diagnostics_row(measurement), csv.writer(self._table, lineterminator="\n")
        if not self._columns_named:
            writer.writerow(row)
            self._columns_named = True
        writer.writerow(float(value) for value in row.values())
        self._table.flush()

    def _records(self, measurement: Measurement) -> dict[str, Array]:
        kinds = {
            "coefficients": measurement.coefficients,
            "center": measurement.centers,
            "rings": measurement.rings,
        }
        records = {
            f"components/{name}/{kind}": value
            for kind, values in kinds.items()
            for name, value in values.items()
        }
        if self._satellite is not None:
            records["satellite/positions"] = self._satellite.bodies(measurement.time)[0]
            records["satellite/mass"] = self._satellite.mass_at(measurement.time)
        return records

    def close(self) -> None:
        self._series.close()
        self._table.close()


def _diagnostics_row(measurement: Measurement) -> dict[str, float]:
    def by_axis(prefix: str, vector: Array) -> dict[str, float]:
        return {f"{prefix}_{axis}": value for axis, value in zip("xyz", vector, strict=True)}

    row = {"time": measurement.time, "energy": measurement.energy}
    row |= by_axis("momentum", measurement.momentum)
    row |= by_axis("angular_momentum", measurement.angular_momentum)
    for name, part in measurement.bulk.items():
        row |= {
            f"{name}.kinetic": part.kinetic,
            f"{name}.potential": part.potential,
            f"{name}.virial_ratio": part.virial_ratio,
        }
        row |= by_axis(f"{name}.center_of_mass", part.center_of_mass)
        row |= by_axis(f"{name}.momentum", part.momentum)
        row |= by_axis(f"{name}.angular_momentum", part.angular_momentum)
    return row
