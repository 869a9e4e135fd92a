"""What is stored of a measurement, in coefficients.h5 and diagnostics.csv."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from ..basis.base import Basis
from ..basis.series import SeriesWriter, read_series
from ..models.units import Units
from ..support import layout
from ..support.files import append_whole, provenance, write_text
from ..support.numerics import Array
from .diagnostics import Measurement
from .simulation import Simulation

OnRecord = Callable[[float, Mapping[str, Array]], None]


def grid_radius(basis: Basis) -> float:
    """Beyond it, the basis continues as a vacuum field."""
    return getattr(basis, "radius", np.inf)


def off_grid_records(simulation: Simulation) -> dict[str, Array]:
    """How many particles lie beyond each basis's grid, and what share of the mass. Collective."""
    bases = simulation.wiring.bases
    sums = np.zeros((len(bases), 3))
    for row, (name, basis) in zip(sums, bases.items(), strict=True):
        particles, center = simulation.particles[name], simulation.centers[name].position
        for part in particles.chunks():
            offsets, masses = particles.positions[part], particles.masses[part]
            if center.any():
                offsets = offsets - center
            beyond = np.einsum("ij,ij->i", offsets, offsets) > grid_radius(basis) ** 2
            row += np.count_nonzero(beyond), masses[beyond].sum(), masses.sum()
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
        "rings": measurement.rings,
    }
    records = {
        f"components/{name}/{kind}": value
        for kind, values in kinds.items()
        for name, value in values.items()
    }
    if (satellite := simulation.wiring.satellite) is not None:
        records["satellite/positions"] = satellite.bodies(measurement.time)[0]
        records["satellite/mass"] = satellite.mass_at(measurement.time)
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
    return row


class RecordFiles:
    """The table only copies part of the series, and is made again from it on a resume."""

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
        self._table = folder / layout.DIAGNOSTICS
        self._on_record = on_record
        if keep:
            kept = read_series(path)
            columns = layout.diagnostic_columns(kept.times, kept.records)
            self._start_table(columns, zip(*columns.values(), strict=True))
            if on_record:
                for time, records in kept.rows():
                    on_record(time, records)

    def append(self, time: float, records: Mapping[str, Array]) -> None:
        self.series.append(time, records)
        row = layout.diagnostic_columns(time, records)
        if self.series.count == 1:
            self._start_table(row, [row.values()])
        else:
            append_whole(self._table, _line(row.values()).encode())
        if self._on_record:
            self._on_record(time, records)

    def _start_table(self, names: Iterable[str], rows: Iterable[Iterable[float]]) -> None:
        origin = provenance(self._table)
        if "run_file" in origin:
            origin["run_file"] = layout.RUN_FILE
        title = "; ".join([layout.DIAGNOSTICS_TITLE, *(f"{k} {v}" for k, v in origin.items())])
        write_text(self._table, "".join([f"{title}\n{','.join(names)}\n", *map(_line, rows)]))


def _line(values: Iterable[float]) -> str:
    return ",".join(repr(float(value)) for value in values) + "\n"
