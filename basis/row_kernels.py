"""The loop of every pass, and the rows in which its stages meet a block of particles.

A thread's room begins with one row of doubles for each coordinate of the block. They stay in the
fastest cache while all stages work on them. A row is filled up to a whole vector with copies of
the last particle, which have no mass. Then comes `WORK`, which any stage may use during one call.

A *span* of particles is one thread's task, and has sums of its own. It is cut into *chunks*, at the
end of which a deposit empties its single-precision sums. A chunk is cut into *surveys*, which a
sphere's force sorts by radius, and those are cut into *blocks*.
"""

from typing import Any

import numpy as np

from ..support.jit import inlined, kernel
from ..support.lanes import (
    accumulate,
    element,
    fill,
    lanes,
    load,
    load_shifted,
    prefetch,
    put,
    store,
)
from ..support.numerics import Array
from ..support.shuffles import load_points
from ..support.stages import Batch, call_stages, has_survey, scratch, stage, take_ticket
from .block_kernels import aligned_empty, power_of_two

Vectors = tuple[Array, ...]
# A frame's center, its rotation or else nothing, and one over a kernel's unit of length.
Placement = tuple[Array, Array, float]
# The center as plain numbers, the rotation in the kernel's precision, whether it turns, the factor.
Settled = tuple[tuple[float, ...], Array, bool, float]

# A block stays in the fastest cache, and a survey in the second. Each divides the next.
BLOCK, SURVEY, LONGEST_CHUNK = 256, 6400, 25_600
# No vector has more lanes.
WIDEST = 16
# Rows that lay a power of two apart would compete for the same lines of the cache.
ROW = BLOCK + 8
# A vector's first row is named. SAVED holds accelerations and a potential, like the rows before.
POSITION, VELOCITY, ACCELERATION = 0, 3 * ROW, 6 * ROW
POTENTIAL, MASS, WEIGHT, SAVED = range(9 * ROW, 13 * ROW, ROW)
# LEFT_OUT holds how many particles of the block a disk has left to the vacuum, and then which.
LEFT_OUT, _ROTATION, WORK = 16 * ROW, 17 * ROW - WIDEST, 17 * ROW
FIXED_ROOM = WORK + 64 * ROW


@inlined
def three(rows: Array, at: int) -> Vectors:
    return load(rows, at), load(rows, at + ROW), load(rows, at + 2 * ROW)


@inlined
def store_three(rows: Array, at: int, vectors: Vectors) -> None:
    store(rows, at, vectors[0])
    store(rows, at + ROW, vectors[1])
    store(rows, at + 2 * ROW, vectors[2])


@inlined
def three_zeros(like: Array) -> Vectors:
    return fill(like, 0.0), fill(like, 0.0), fill(like, 0.0)


@inlined
def plus(sums: Vectors, factor: Array | float, more: Vectors) -> Vectors:
    return sums[0] + factor * more[0], sums[1] + factor * more[1], sums[2] + factor * more[2]


@inlined
def count_left_out(batch: Batch) -> int:
    return element(scratch(batch.room, LEFT_OUT, np.uint32), 0)


@inlined
def settled(placement: Placement, like: Array, batch: Batch) -> Settled:
    """A stage reads it once, before its loops."""
    (center, rotation, factor), turn = placement, scratch(batch.room, _ROTATION, like)
    for k in range(9 if len(rotation) else 0):
        put(turn, k, element(rotation, k))
    origin = element(center, 0), element(center, 1), element(center, 2)
    return origin, turn, len(rotation) > 0, factor


@inlined
def _turned(x: Array, y: Array, z: Array, turn: Array, down: int, along: int) -> Vectors:
    """(x, y, z) times a matrix, which is stored with these strides."""
    b, c, far = along, 2 * along, 2 * down
    return (
        x * element(turn, 0) + y * element(turn, down) + z * element(turn, far),
        x * element(turn, b) + y * element(turn, b + down) + z * element(turn, b + far),
        x * element(turn, c) + y * element(turn, c + down) + z * element(turn, c + far),
    )


@inlined
def local(rows: Array, at: int, frame: Settled, like: Array) -> Vectors:
    """Positions in a frame and its unit, rounded to the precision of `like` once they are small."""
    center, turn, is_turned, factor = frame
    x = load_shifted(rows, at, factor, center[0], like)
    y = load_shifted(rows, at + ROW, factor, center[1], like)
    z = load_shifted(rows, at + 2 * ROW, factor, center[2], like)
    return _turned(x, y, z, turn, 3, 1) if is_turned else (x, y, z)


@inlined
def add_field(
    batch: Batch, at: int, frame: Settled, pull: Vectors, potential: Array, gain: float
) -> None:
    """Add an acceleration and a potential, which are given in a frame, its unit and `gain`."""
    rows, (_, turn, is_turned, factor) = batch.room, frame
    x, y, z = _turned(pull[0], pull[1], pull[2], turn, 1, 3) if is_turned else pull
    accumulate(rows, ACCELERATION + at, x, gain * factor)
    accumulate(rows, ACCELERATION + ROW + at, y, gain * factor)
    accumulate(rows, ACCELERATION + 2 * ROW + at, z, gain * factor)
    if batch.has_potentials:
        accumulate(rows, POTENTIAL + at, potential, gain)


@inlined
def fetch_eight(batch: Batch, row: int, more_for_positions: int) -> None:
    """Ask for eight particles from `row` on. A loop that is busy with arithmetic hides the wait."""
    prefetch(batch.masses, row)
    for line in (0, 8, 16):
        prefetch(batch.positions, 3 * (row + more_for_positions) + line)
        prefetch(batch.velocities, 3 * row + line)


@inlined
def _read_points(rows: Array, row: int, points: Array, first: int, count: int) -> None:
    whole = count & -lanes(rows)
    for at in range(0, whole, lanes(rows)):
        store_three(rows, row + at, load_points(points, 3 * (first + at)))
    for p in range(whole, count + WIDEST - 1 & -WIDEST):
        for k in range(3):
            put(rows, row + k * ROW + p, element(points, 3 * (first + min(p, count - 1)) + k))


@inlined
def _read_block(batch: Batch) -> None:
    rows, first, count = batch.room, batch.first, batch.count
    _read_points(rows, POSITION, batch.positions, first, count)
    if batch.is_survey:
        return
    if len(batch.velocities):
        _read_points(rows, VELOCITY, batch.velocities, first, count)
    weighed = count if len(batch.masses) else 0
    for at in range(0, weighed & -lanes(rows), lanes(rows)):
        store(rows, MASS + at, load(batch.masses, first + at))
    for p in range(weighed & -lanes(rows), count + WIDEST - 1 & -WIDEST):
        put(rows, MASS + p, element(batch.masses, first + p) if p < weighed else 0.0)
    for at in range(0, BLOCK, lanes(rows)):
        store_three(rows, ACCELERATION + at, three_zeros(rows))
        store(rows, POTENTIAL + at, fill(rows, 0.0))


@inlined
def _mass_unit(masses: Array, first: int, end: int) -> float:
    """It need only be right to twenty digits, so a sample will do unless that weighs nothing."""
    largest = 0.0
    for stride in (251, 1):
        for row in range(first, 0 if largest else min(end, len(masses)), stride):
            largest = max(largest, abs(element(masses, row)))
    return power_of_two(largest)


@inlined
def _run_chunk(program: Array, arrays: Any, first: int, end: int, numbers: Any) -> None:
    for piece in range(first, end, SURVEY):
        for tour in range(0 if has_survey(program) else 1, 2):
            for row in range(piece, min(piece + SURVEY, end), BLOCK):
                count = min(BLOCK, end - row)
                block = row, row - first, count, tour == 0, row + count == end
                batch = Batch(*(arrays + block + numbers))
                _read_block(batch)
                call_stages(program, batch)


@inlined
def _cut(start: int, stop: int, pieces: int, number: int) -> tuple[int, int]:
    length = stop - start
    return start + length * number // pieces, start + length * (number + 1) // pieces


@kernel
def rows_of_sums(rows: int, length: int) -> Array:
    """For `run_stages`, which wants the first row to be zero."""
    sums = aligned_empty(rows * length, np.empty(0))
    sums[:length] = 0
    return sums.reshape(rows, length)


@kernel
def run_stages(
    program: Array,
    room: Array,
    sums: Array,
    columns: tuple[Array, Array, Array, tuple[Array, ...]],
    work: Array,
    has_potentials: bool,
    times: tuple[float, float],
) -> None:
    """Take rows through a program, in even spans that are cut into even chunks.

    `work` holds the number of the next span, which threads share, and then the number of spans, the
    first row and the end. Each span has a row of `sums`. Or else there are two rows, and each later
    span's sums are added to the first.
    """
    spans = work[1]
    span = take_ticket(work)
    while span < spans:
        own = sums[min(span, len(sums) - 1)]
        own[: len(own) if span else 0] = 0
        start, stop = _cut(work[2], work[3], spans, span)
        chunks = -((start - stop) // LONGEST_CHUNK)
        for chunk in range(chunks):
            first, end = _cut(start, stop, chunks, chunk)
            numbers = has_potentials, _mass_unit(columns[0], first, end), times[0], times[1]
            _run_chunk(program, (room, own, *columns), first, end, numbers)
        for at in range(0, len(own) if span and len(sums) < spans else 0, lanes(own)):
            accumulate(sums, at, load(own, at), 1.0)
        span = take_ticket(work)


@stage
def add_given(start: int, factor: float, batch: Batch) -> None:
    """Add a field that Python has put into the room: a chunk's potentials, then accelerations."""
    rows = batch.room
    for at in range(0, batch.count, lanes(rows)):
        accumulate(rows, POTENTIAL + at, load(rows, start + batch.at + at), factor)
        given = load_points(rows, start + LONGEST_CHUNK + WIDEST + 3 * (batch.at + at))
        for k in range(3):
            accumulate(rows, ACCELERATION + k * ROW + at, given[k], factor)


@stage
def hand_over(accelerations: Array, potentials: Array, batch: Batch) -> None:
    """Add what the fields have given to these arrays."""
    rows = batch.room
    for p in range(batch.count):
        row = batch.first + p
        put(potentials, row, element(potentials, row) + element(rows, POTENTIAL + p))
        for k in range(3):
            more = element(rows, ACCELERATION + k * ROW + p)
            put(accelerations, 3 * row + k, element(accelerations, 3 * row + k) + more)
