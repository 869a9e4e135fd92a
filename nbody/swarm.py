"""One live component's particles on this rank, and the passes over them."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..basis.base import CompiledBasis, Field, Frame
from ..basis.program import Columns, Program
from ..basis.row_kernels import MASS, WEIGHT
from ..formats.particles import Particles
from ..support.numerics import Array
from . import kernels
from .delta_f import COLUMNS as DELTA_F_COLUMNS
from .levels import Levels
from .options import Options
from .plans import Plans
from .subsamples import SUBSAMPLES, subsample_of
from .sweeps import columns_of, sweep
from .tally import Tally
from .wiring import Wiring


class Start(NamedTuple):
    """The fields that a pass begins with, and the kick that the last step left unfinished.

    `frames` has that of each field, and then the component's own.
    """

    fields: list[Field]
    frames: list[Frame]
    unfinished: float
    measure: bool = False


class End(NamedTuple):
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
        self._tally, self._plans, self._reach = tally, Plans(), 0.0
        self.levels = Levels(wiring.lowest_levels[name], options.levels, particles.total)
        self._wiring, self._basis = wiring, wiring.bases.get(name)
        self._delta_f = wiring.delta_f.get(name)
        self._changing = ["velocities", "positions", "depths"][: 2 + bool(self._delta_f)]
        self._extra: Columns = {}
        if stored is not None:
            self._extra = {key: stored[key] for key in DELTA_F_COLUMNS if key in stored}
            self.levels.of_particles = stored.get("levels", self.levels.of_particles)
            self.levels.sort()
        elif self._delta_f:
            self._extra = self._delta_f.columns(particles)

    @property
    def _columns(self) -> Columns:
        return columns_of(self.particles) | self._extra

    def rows(self) -> Columns:
        """What a checkpoint needs, with one row for each particle."""
        levels = self.levels
        chosen = levels.are_individual and len(levels.of_particles) == len(self.particles)
        return self._columns | ({"levels": levels.of_particles} if chosen else {})

    def sweep(self, level: int, start: Start | None, end: End | None) -> Columns:
        """One pass over a level: finish its kick, step to `end`, and deposit there.

        Without `start` it only deposits. It returns the sums that the other ranks need.
        """
        columns, program = self._columns, self._program(start, end)
        members = self.levels.members(level)
        times = start.unfinished if start else 0.0, end.duration if end else 0.0
        changing = self._changing if start else ()
        copies = None if members is None else self.levels.copies(columns)
        if copies and (copy := copies.take(level, columns)):
            sums = sweep(program, copy, None, (), times, self._threads)
            if not (start and end) or end.is_final:
                copies.put_back(level, columns, changing)
        else:
            sums = sweep(program, columns, members, changing, times, self._threads)
        if self._basis and end:
            sums["coefficients"] = self._basis.project(sums.pop("moments"))
        return sums

    def _program(self, start: Start | None, end: End | None) -> Program:
        fields, frames = (start.fields, [*start.frames]) if start else ([], [])
        if end:
            frames += map(end.frames.__getitem__, self._tally.framed)
        if self._reach != self._tally.reach:
            self._reach, self._plans = self._tally.reach, Plans()
        kind = start and start.measure, end and end.is_final
        return self._plans.kept(kind, fields, frames) or self._plans.make(
            kind, fields, frames, partial(self._new_program, start, end)
        )

    def _new_program(self, start: Start | None, end: End | None, frames: list[Frame]) -> Program:
        """With these frames in place of those of `start`, and then of those that `end` needs."""
        names = self._tally.framed
        start = start and start._replace(frames=frames)
        end = end and end._replace(frames=dict(zip(names, frames[-len(names) :], strict=True)))
        program = Program(DELTA_F_COLUMNS if self._delta_f else (), bool(start and start.measure))
        if start:
            self._add_move(program, start, end is not None)
        if end and self._basis:
            self._add_deposit(program, end.frames[self.name])
        if end and end.is_final:
            self._tally.after_step(program, end.frames)
        return program

    def _add_move(self, program: Program, start: Start, drifts: bool) -> None:
        tally, delta_f = self._tally, self._delta_f
        if delta_f:
            delta_f.add_equilibrium(program)
        for index, field in enumerate(start.fields):
            tally.add_term(program, index, field, start.frames[index], start.measure)
        if is_level := start.measure or tally.needs_velocities:
            if delta_f:
                delta_f.add_kick(program, closes=True)
            else:
                program.add(kernels.close_kick)
            last = start.fields[-1] if start.fields else None
            tally.after_kick(program, start.frames[len(start.fields)], last, start.measure)
        if delta_f and drifts:
            delta_f.add_kick(program, closes=False)
        program.add(kernels.kick_kick_drift, not is_level, not delta_f)

    def _add_deposit(self, program: Program, frame: Frame) -> None:
        basis = self._basis
        assert basis is not None
        if not isinstance(basis, CompiledBasis):
            program.sum("moments", basis.moments_shape)

            def deposit(chunk: Columns, sums: Array) -> None:
                moments = program.named(sums)["moments"]
                basis.deposit_in(moments, frame, chunk["positions"], self._weights(chunk))

            program.after.append(deposit)
            return
        if self._delta_f:
            self._delta_f.add_weights(program)
        basis.add_deposit(program, frame, WEIGHT if self._delta_f else MASS)

    def _weights(self, chunk: Columns) -> Array:
        return self._delta_f.weights(chunk) if self._delta_f else chunk["masses"]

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
        for level in self.levels.occupied if len(self.levels.occupied) > 1 else ():
            self.levels.copies(self._columns).put_back(level, self._columns, self._changing)
        for part in self.particles.chunks():
            phases = self.particles.positions[part] + self.particles.velocities[part]
            if (bad := ~np.isfinite(phases).all(axis=1)).any():
                number = self.particles.first + part.start + bad.argmax() + 1
                return f"particle {number} of '{self.name}'"
        return ""
