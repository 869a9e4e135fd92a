"""What is stored of a measurement, in coefficients.h5, diagnostics.csv and satellite.csv."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..basis.base import Basis
from ..basis.program import Program
from ..basis.series import SeriesWriter, read_series
from ..models.units import Units
from ..support import layout
from ..support.files import append_whole, provenance, write_text
from ..support.numerics import Array
from .diagnostics import Measurement
from .simulation import Simulation
from .sum_kernels import add_sums_beyond

OnRecord = Callable[[float, Mapping[str, Array]], None]
WORK = layout.DIAGNOSTIC_RECORDS + "work"


def grid_radius(basis: Basis) -> float:
    """Beyond it, the basis continues as a vacuum field."""
    return getattr(basis, "radius", np.inf)


def off_grid_records(simulation: Simulation) -> dict[str, Array]:
    """How many particles lie beyond each basis's grid, and what share of the mass. Collective."""
    bases = simulation.wiring.bases
    sums = np.zeros((len(bases), 3))
    for row, (name, basis) in zip(sums, bases.items(), strict=True):
        program, center = Program(), simulation.centers[name].position
        program.add(add_sums_beyond, program.sum("beyond", (3,)), center, float(grid_radius(basis)))
        particles = simulation.particles[name]
        columns = {"masses": particles.masses, "positions": particles.positions}
        row += program.sums_over(columns)["beyond"]
    if bases:
        simulation.world.sum_in_place(sums)
    return {
        f"components/{name}/off_grid": np.array([count, mass / (total or 1.0)])
        for name, (count, mass, total) in zip(bases, sums, strict=True)
    }


def records_of(measurement: Measurement, simulation: Simulation) -> dict[str, Array]:
    kinds = {
        "coefficients": measurement.coefficients,
        "center": measurement.centers,
        "rotation": measurement.rotations,
        "rings": measurement.rings,
    }
    records = {
        f"components/{name}/{kind}": value
        for kind, values in kinds.items()
        for name, value in values.items()
    }
    for name, value in _diagnostics(measurement).items():
        records[layout.DIAGNOSTIC_RECORDS + name] = np.array(value)
    return records | measurement.extras


def _diagnostics(measurement: Measurement) -> dict[str, float]:
    def by_axis(prefix: str, vector: Array) -> dict[str, float]:
        return {f"{prefix}_{axis}": value for axis, value in zip("xyz", vector, strict=True)}

    row = {"energy": measurement.energy}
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
    row["work"] = measurement.inflow.work
    row |= by_axis("impulse", measurement.inflow.impulse)
    return row | by_axis("angular_impulse", measurement.inflow.angular_impulse)


class RecordFiles:
    """The tables only copy parts of the series, and are made again from it on a resume."""

    def __init__(
        self,
        simulation: Simulation,
        folder: Path,
        units: Units | None,
        keep: int,
        on_record: OnRecord | None,
    ) -> None:
        wiring, path = simulation.wiring, folder / layout.COEFFICIENTS
        constants = {"conserves_energy": np.array(wiring.conserves_energy)}
        if wiring.satellite is not None:
            constants["satellite/rotation"] = wiring.satellite.path.rotation
        self.series = SeriesWriter(path, wiring.bases, units, constants, keep)
        self._folder, self._on_record = folder, on_record
        self._only: set[str] | None = None
        if keep:
            kept = read_series(path)
            # A run that was begun before there was a budget goes on with the records that it has.
            self._only = None if WORK in kept.records else set(kept.records)
            for name, columns in _tables(kept.times, kept.records).items():
                self._start_table(name, columns, zip(*columns.values(), strict=True))
            if on_record:
                for time, records in kept.rows():
                    on_record(time, records)

    def append(self, time: float, records: Mapping[str, Array]) -> None:
        """Add one time's records to the series and to the tables."""
        if self._only is not None:
            records = {key: value for key, value in records.items() if key in self._only}
        self.series.append(time, records)
        for name, row in _tables(time, records).items():
            if self.series.count == 1:
                self._start_table(name, row, [row.values()])
            else:
                append_whole(self._folder / name, _line(row.values()).encode())
        if self._on_record:
            self._on_record(time, records)

    def _start_table(
        self, name: str, columns: Iterable[str], rows: Iterable[Iterable[float]]
    ) -> None:
        path, lines = self._folder / name, [",".join(columns) + "\n", *map(_line, rows)]
        if name == layout.DIAGNOSTICS:
            origin = provenance(path)
            if "run_file" in origin:
                origin["run_file"] = layout.RUN_FILE
            title = [layout.DIAGNOSTICS_TITLE, *(f"{k} {v}" for k, v in origin.items())]
            lines.insert(0, "; ".join(title) + "\n")
        write_text(path, "".join(lines))


def _tables(time: Any, records: Mapping[str, Array]) -> dict[str, dict[str, Any]]:
    """The columns of each table, by its file's name, for one record or for a whole series."""
    tables = {layout.DIAGNOSTICS: layout.diagnostic_columns(time, records)}
    if (motion := satellite_motion(records)) is not None:
        columns = np.moveaxis(np.concatenate(motion, axis=-1), -1, 0)
        names = ("x", "y", "z", "vx", "vy", "vz")
        tables[layout.SATELLITE_PATH] = {"time": time, **dict(zip(names, columns, strict=True))}
    return tables


def satellite_motion(records: Mapping[str, Array]) -> tuple[Array, Array] | None:
    """The satellite's position and velocity, each of shape (..., 3).

    They are those of its first body, or else of a component that is a satellite, the first by
    name.
    """
    if "satellite/velocities" in records:
        return records["satellite/positions"][..., 0, :], records["satellite/velocities"][..., 0, :]
    for key, velocity in sorted(records.items()):
        if key.endswith("/core_velocity"):
            return records[key.removesuffix("core_velocity") + "center"], velocity
    return None


def _line(values: Iterable[float]) -> str:
    return ",".join(repr(float(value)) for value in values) + "\n"
