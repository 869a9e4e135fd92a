"""The particles chosen from a file of any format, in the units and the frame of a run."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ..models.units import Units
from ..support.errors import HalowakeWarning, InputError, warn
from ..support.mpi import World
from ..support.numerics import Array
from .cosmology import Cosmology
from .file_units import settle_units
from .particles import Particles
from .reading import ParticleType, Reading
from .recognize import open_particles
from .shape import Shape, measure_shape
from .side_by_side import Ledger, is_worth_sharing
from .stored import Piece, Stored, joined, type_name

# Centers, planes and fitted models come from a random sample of about this many of each type.
_MOST_SAMPLED = 1 << 16


class ParticleFile:
    """Making one reads the file through, a piece at a time, and keeps only a `sample` of it.

    `names`, `counts` and `masses` hold the chosen types by number. `origin`, `drift` and `rotation`
    take the file's frame to ours. Without a choice of type, a component takes the type of its own
    name from a snapshot of halowake or EXP, and otherwise all. Masses, `time` and the particles
    are in `units`, which are the run's if it has any, and else the file's own if they are known.
    """

    def __init__(
        self,
        path: Path | str,
        reading: Reading | None = None,
        units: Units | None = None,
        component: str | None = None,
    ) -> None:
        self.path, self.reading = Path(path), reading or Reading()
        self.origin, self.drift, self.rotation = np.zeros(3), np.zeros(3), np.eye(3)
        with open_particles(self.path) as stored:
            self.format, self.names = stored.format, _choose(stored, self.reading, component)
            settled = settle_units(stored, self.reading, units)
            self.scales, self.units, self.time = settled.scales, settled.units, settled.time
            around, self._radius = self.reading.sphere(self.units, self.scales.length)
            self._middle = self._anchor = np.array(around, dtype=float)
            self._hubble = settled.hubble
            self._box: Cosmology | None = None
            if settled.cosmology is not None:
                self._find_anchor(stored, settled.cosmology)
            if self.reading.recenter or self.reading.align:
                self._find_frame(stored)
            self._ledger = Ledger()
            stored = self._ledger.watching(stored)
            surveys = {number: _survey(self._pieces(stored, number)) for number in self.names}
        self.counts = {number: count for number, (count, _, _) in surveys.items() if count}
        self._require_some(self.count)
        self.names = {number: self.names[number] for number in self.counts}
        self.masses = {number: surveys[number][1] for number in self.counts}
        self.samples = {number: surveys[number][2] for number in self.counts}
        self.shape = measure_shape(self.sample)

    def __repr__(self) -> str:
        return f"<ParticleFile {self.describe()}>"

    @property
    def count(self) -> int:
        """The number of chosen particles."""
        return sum(self.counts.values())

    @property
    def mass(self) -> float:
        """Their total mass, in model units."""
        return sum(self.masses.values())

    @property
    def sample(self) -> Piece:
        """Of all chosen types, with masses that add up to theirs."""
        return joined(list(self.samples.values()))

    def describe(self) -> str:
        """One line with the format, the count, the mass, the center and the size."""
        return f"{self.path.name} ({self.format}): {describe(self.count, self.mass, self.shape)}"

    def _require_some(self, count: int) -> None:
        if not count:
            raise InputError(
                f"{self.path} has no such particles within {self._radius:g} of "
                f"{_vector(self._middle)}. Give around and radius in the file's own units."
            )

    def _readable(self, stored: Stored, number: int, limit: int | None = None) -> Iterator[Piece]:
        """Pieces of a type. One that was not chosen may be unreadable, and then has none."""
        try:
            yield from islice(stored.pieces(number), limit)
        except InputError:
            if number in self.names or self.reading.frame_type is not None:
                raise

    def _find_anchor(self, stored: Stored, cosmology: Cosmology) -> None:
        """The point about which the box is unwrapped, and from which the Hubble flow counts."""
        reading = self.reading
        is_cut = reading.around is not None or (self._radius is not None and not reading.recenter)
        samples = (self._readable(stored, number, 1 if is_cut else None) for number in stored.names)
        positions = _survey(chain.from_iterable(samples))[2].positions
        self._box = cosmology if cosmology.holds(positions) else None
        if not is_cut:
            middle = self._box.middle_of(positions) if self._box else np.median(positions, axis=0)
            self._anchor = middle

    def _physical(self, piece: Piece) -> Piece:
        if self._box is None and not self._hubble:
            return piece
        positions = (
            self._box.nearest(piece.positions, self._anchor) if self._box else piece.positions
        )
        velocities = piece.velocities + self._hubble * (positions - self._anchor)
        return piece._replace(positions=positions, velocities=velocities)

    def _find_frame(self, stored: Stored) -> None:
        """All types have a say, so that components cut from one file stay together."""
        reading = self.reading
        numbers = list(stored.names)
        if reading.frame_type is not None:
            numbers = [_number_of(reading.frame_type, stored)]
        cut = self._inside if reading.around is not None else self._physical
        samples = [_survey(map(cut, self._readable(stored, number)))[2] for number in numbers]
        samples = [sample for sample in samples if len(sample.masses)]
        self._require_some(len(samples))
        whole = measure_shape(joined(samples))
        shapes = [measure_shape(sample) for sample in samples] if len(samples) > 1 else [whole]
        # A disk's basis needs the disk itself in its plane, whatever the halo does.
        disks = [(s.masses.sum(), i) for i, s in enumerate(samples) if shapes[i].is_disk]
        leader = shapes[max(disks)[1]] if disks else whole
        if reading.recenter:
            self._middle = self.origin = leader.center
            self.drift = whole.velocity
        if reading.align:
            if not disks and reading.frame_type is None:
                raise InputError(
                    f"align finds no disk in {self.path}. Cut one out with around and radius, or "
                    "name the flattened type with frame_type."
                )
            self.rotation = leader.upright()

    def _inside(self, piece: Piece) -> Piece:
        piece = self._physical(piece)
        if self._radius is None:
            return piece
        distances = np.linalg.norm(piece.positions - self._middle, axis=1)
        return piece.where(distances <= self._radius)

    def _pieces(self, stored: Stored, number: int) -> Iterator[Piece]:
        for masses, positions, velocities, ids in map(self._inside, stored.pieces(number)):
            yield Piece(
                masses * self.scales.mass,
                (positions - self.origin) @ self.rotation.T * self.scales.length,
                (velocities - self.drift) @ self.rotation.T * self.scales.velocity,
                ids,
            )

    @contextmanager
    def _reopened(self) -> Iterator[Stored]:
        with ExitStack() as stack:
            with warnings.catch_warnings(action="ignore", category=HalowakeWarning):  # said before
                stored = stack.enter_context(open_particles(self.path))
            yield stored

    def pieces(self) -> Iterator[tuple[int, Piece]]:
        """Each piece with its type's number, in the order of type and then of the file."""
        changed = InputError(f"{self.path} changed while it was read. Try again when it is whole.")
        with self._reopened() as stored:
            for number, left in self.counts.items():
                for piece in self._pieces(stored, number):
                    if (left := left - len(piece.masses)) < 0:
                        raise changed
                    yield number, piece
                if left:
                    raise changed

    def particles(self, world: World | None = None, rotation: Array | None = None) -> Particles:
        """This rank's share, in model units, turned by `rotation` of shape (3, 3).

        Every rank must call it. The root reads and passes the pieces on, unless the file is large
        and each rank finds its part of it to be the same as the root's.
        """
        world, turn = world or World(), np.eye(3) if rotation is None else rotation.T
        share = world.share(self.count)
        masses, positions, velocities = (np.empty((len(share), *row)) for row in ((), (3,), (3,)))

        def keep(start: int, pieces: Iterable[Piece]) -> None:
            for piece in pieces:
                mine = piece.where(slice(max(share.start - start, 0), max(share.stop - start, 0)))
                first = max(start - share.start, 0)
                rows = slice(first, first + len(mine.masses))
                masses[rows] = mine.masses
                positions[rows], velocities[rows] = mine.positions @ turn, mine.velocities @ turn
                start += len(piece.masses)

        def read_own_part() -> bool:
            with suppress(InputError, OSError), self._reopened() as stored:
                start, part = self._ledger.covering(stored, share)
                keep(start, self._pieces(part, 0))
                return True
            return False

        may_share = world.size > 1 and self._radius is None
        may_share = may_share and world.from_root(lambda: is_worth_sharing(self.path, self.count))
        if not (may_share and all(world.from_every_rank(read_own_part()))):
            pieces = (piece for _, piece in self.pieces())
            keep(0, iter(lambda: world.from_root(lambda: next(pieces, None)), None))
        return Particles(masses, positions, velocities, share.start, self.count)


def read_particles(path: Path | str, units: Units | None = None, **reading: Any) -> Particles:
    """Read a particle file of any format. The keywords are the keys of a component's `read`.

    The result has masses of shape (N,), and positions and velocities of shape (N, 3). If the
    file's units are known, they are converted to `units`, or else just so that G = 1.
    """
    return ParticleFile(path, Reading(**reading), units).particles()


def describe(count: int, mass: float, shape: Shape) -> str:
    """A phrase about a set of particles."""
    return (
        f"{count:,} particles of mass {mass:.6g} in all, centered on {_vector(shape.center)}, "
        f"half-mass radius {shape.half_mass_radius:.3g}"
        + f", a disk tilted by {shape.tilt:.1f}°"
        * shape.is_disk
    )


def _vector(values: Iterable[float]) -> str:
    return f"({', '.join(f'{value:.3g}' for value in values)})"


def _choose(stored: Stored, reading: Reading, component: str | None) -> dict[int, str]:
    names = stored.names
    if reading.types:
        return {n: names[n] for n in sorted({_number_of(kind, stored) for kind in reading.types})}
    if stored.is_named and component in names.values():
        return {number: name for number, name in names.items() if name == component}
    if component is not None and len(names) > 1:
        warn(
            f"all particles of {stored.path} are taken: {_census(stored)}. To choose, add "
            f"read = {{ type = {min(names)} }}."
        )
    return names


def _number_of(kind: ParticleType, stored: Stored) -> int:
    for number, name in stored.names.items():
        if type_name(str(kind)) in (str(number), type_name(name), f"PartType{number}"):
            return number
    raise InputError(f"{stored.path} has no particles of type {kind}. It has {_census(stored)}.")


def _census(stored: Stored) -> str:
    return ", ".join(
        f"{stored.count(n):,} of type {n} ({name})" for n, name in stored.names.items()
    )


def _survey(pieces: Iterable[Piece]) -> tuple[int, float, Piece]:
    """The count, the mass, and a random sample that is weighted up to that mass."""
    random, chance = np.random.default_rng(0), 1.0
    count, mass, sample = 0, 0.0, joined([])
    for piece in pieces:
        count, mass = count + len(piece.masses), mass + float(piece.masses.sum())
        sample = joined([sample, piece.where(random.random(len(piece.masses)) < chance)])
        while len(sample.masses) > 2 * _MOST_SAMPLED:
            sample, chance = sample.where(random.random(len(sample.masses)) < 0.5), chance / 2
    if chance < 1 and sample.masses.any():
        sample = sample._replace(masses=sample.masses * (mass / sample.masses.sum()))
    return count, mass, sample
