"""One live component's particles on this rank, and the passes over them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..basis.base import Field, Frame
from ..formats.particles import Particles
from ..support.numerics import Array
from . import kernels
from .delta_f import COLUMNS as DELTA_F_COLUMNS
from .levels import Levels
from .options import Options
from .sources import SatelliteField
from .subsamples import SUBSAMPLES, subsample_of
from .sweeps import Columns, sweep
from .tally import Tally
from .wiring import Wiring


@dataclass(frozen=True)
class Start:
    """The fields that a pass begins with, and the kick that the last step left unfinished."""

    placed: Sequence[tuple[Field, Frame]]
    frame: Frame
    unfinished: float
    measure: bool = False


@dataclass(frozen=True)
class End:
    """All frames after a pass of this `duration`. What moves them is summed if `is_final`."""

    frames: Mapping[str, Frame]
    duration: float = 0.0
    is_final: bool = False


class Swarm:
    """`stored` holds the further columns of a checkpoint, if the run is resumed."""

    def __init__(
        self,
        name: str,
        wiring: Wiring,
        options: Options,
        tally: Tally,
        particles: Particles,
        stored: Columns | None = None,
    ) -> None:
        self.name, self.particles, self._threads = name, particles, options.threads
        self._tally = tally
        self.levels = Levels(wiring.lowest_levels[name], options.levels, particles.total)
        self._wiring, self._basis = wiring, wiring.bases.get(name)
        self._delta_f = wiring.delta_f.get(name)
        self._changing = ["velocities", "positions", "depths"][: 2 + bool(self._delta_f)]
        self._spare: list[tuple[Array, Array]] = []
        self._extra: Columns = {}
        if stored is not None:
            self._extra = {key: stored[key] for key in DELTA_F_COLUMNS if key in stored}
            self.levels.of_particles = stored.get("levels", self.levels.of_particles)
            self.levels.sort()
        elif self._delta_f:
            self._extra = self._delta_f.columns(particles)

    @property
    def _columns(self) -> Columns:
        keys = ("masses", "positions", "velocities")
        return {key: getattr(self.particles, key) for key in keys} | self._extra

    def rows(self) -> Columns:
        """What a checkpoint needs, with one row for each particle."""
        levels = self.levels
        chosen = levels.are_individual and len(levels.of_particles) == len(self.particles)
        return self._columns | ({"levels": levels.of_particles} if chosen else {})

    def sweep(self, level: int, start: Start | None, end: End | None) -> Columns:
        """One pass over a level: finish its kick, step to `end`, and deposit there.

        Without `start` it only deposits. It returns the sums that the other ranks need.
        """
        columns, work = self._columns, partial(self._work, start, end)
        members, shapes = self.levels.members(level), self._shapes(start, end)
        copies = self.levels.copies(columns) if start and end and members is not None else None
        if copies and end and (copy := copies.take(level, columns)):
            sums = sweep(copy, None, (), shapes, work, self._threads)
            if end.is_final:
                copies.put_back(level, columns, self._changing)
        else:
            changing = self._changing if start else ()
            sums = sweep(columns, members, changing, shapes, work, self._threads)
        if self._basis and end:
            sums["coefficients"] = self._basis.project(sums.pop("moments"))
        return sums

    def _shapes(self, start: Start | None, end: End | None) -> dict[str, tuple[int, ...]]:
        measure, is_final = bool(start and start.measure), bool(end and end.is_final)
        shapes = self._tally.shapes(start is not None, measure, is_final)
        if end and self._basis:
            shapes["moments"] = self._basis.moments_shape
        return shapes

    def _work(self, start: Start | None, end: End | None, chunk: Columns, sums: Columns) -> None:
        if start:
            self._move(start, end, chunk, sums)
        if end:
            self._deposit(end, chunk, sums)

    def _move(self, start: Start, end: End | None, chunk: Columns, sums: Columns) -> None:
        positions, velocities = chunk["positions"], chunk["velocities"]
        room = self._room(count := len(positions))
        accelerations = room[0][:count]
        self._add_forces(start, chunk, sums, accelerations, room[1][:count])
        equilibrium = None
        if delta_f := self._delta_f:
            equilibrium = delta_f.equilibrium(positions)
            kick = partial(delta_f.kick, chunk, accelerations, equilibrium[0])
        else:
            kick = partial(kernels.kick, velocities, accelerations)
        unfinished = start.unfinished
        if start.measure or self._tally.needs_velocities or not end:
            kick(unfinished)
            unfinished = 0.0
            last = start.placed[-1][0] if start.placed else None
            self._tally.after_kick(chunk, sums, accelerations, start.frame, last, equilibrium)
        if end and not delta_f:
            kernels.kick_kick_drift(positions, velocities, accelerations, unfinished, end.duration)
        else:
            if end:
                kick(end.duration / 2)
                kernels.kick(positions, velocities, end.duration)
            accelerations[:] = 0
        self._spare.append(room)

    def _room(self, count: int) -> tuple[Array, Array]:
        """Accelerations that are zero, and potentials that may hold anything."""
        with suppress(IndexError):  # other threads have taken them all
            if len((room := self._spare.pop())[1]) >= count:
                return room
        return np.zeros((count, 3)), np.zeros(count)

    def _add_forces(
        self, start: Start, chunk: Columns, sums: Columns, accelerations: Array, potentials: Array
    ) -> None:
        positions = chunk["positions"]
        if start.measure:
            potentials[:] = 0
        for index, (field, frame) in enumerate(start.placed):
            if isinstance(field, SatelliteField) and "pull" in sums:
                self._tally.add_satellite(field, chunk, sums, accelerations, potentials)
            else:
                field.add_in(frame, positions, accelerations, potentials)
            self._tally.after_term(index, chunk, sums, accelerations, potentials)

    def _weights(self, chunk: Columns) -> Array:
        return self._delta_f.weights(chunk) if self._delta_f else chunk["masses"]

    def _deposit(self, end: End, chunk: Columns, sums: Columns) -> None:
        if self._basis:
            frame = end.frames[self.name]
            self._basis.deposit_in(sums["moments"], frame, chunk["positions"], self._weights(chunk))
        if end.is_final:
            self._tally.after_step(chunk, sums, end.frames)

    def subsample_coefficients(self, frame: Frame) -> Array:
        """This rank's part of them. The images of a quiet start stay together."""
        basis, particles, columns = self._basis, self.particles, self._columns
        assert basis is not None
        images, drawn = self._wiring.quiet_groups[self.name]
        moments = np.zeros((SUBSAMPLES, *basis.moments_shape))
        for first in range(0, len(particles), stride := SUBSAMPLES * 4096):
            rows = np.arange(first, min(first + stride, len(particles)))
            numbers = particles.first + rows
            owners = subsample_of(np.where(numbers < drawn, numbers // images, numbers))
            for index, grid in enumerate(moments):
                chunk = {key: column[rows[owners == index]] for key, column in columns.items()}
                basis.deposit_in(grid, frame, chunk["positions"], self._weights(chunk))
        return np.array([basis.project(grid) for grid in moments])

    def first_non_finite(self) -> str:
        """Words that name the first particle with a NaN or an infinity, or none."""
        for level in self.levels.occupied:
            self.levels.copies(self._columns).put_back(level, self._columns, self._changing)
        for part in self.particles.chunks():
            phases = self.particles.positions[part] + self.particles.velocities[part]
            if (bad := ~np.isfinite(phases).all(axis=1)).any():
                number = self.particles.first + part.start + bad.argmax() + 1
                return f"particle {number} of '{self.name}'"
        return ""
