"""What every basis and every field offers.

A basis is a set of pairs with ∇²p = 4πd and ∫ pᵢ dⱼ d³x = −δᵢⱼ. Particles have the coefficients
aᵢ = −Σ m pᵢ(x), and then Φ = Σ aᵢ pᵢ, ρ = Σ aᵢ dᵢ, and the self-energy is −½ Σ aᵢ².
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import InputError
from ..support.numerics import Array, floats
from .program import Columns, Program
from .row_kernels import LONGEST_CHUNK, MASS, WIDEST, Placement, add_given, hand_over

ORIGIN = np.zeros(3)
_UPRIGHT = np.empty((0, 3))
# NumPy takes particles in chunks that stay in the processor's caches.
CHUNK = 24576


def chunks(count: int) -> list[slice]:
    return [slice(start, min(start + CHUNK, count)) for start in range(0, count, CHUNK)]


def as_points(positions: ArrayLike) -> Array:
    points = np.atleast_2d(np.require(floats(positions), float, ["C", "W"]))
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"positions must have the shape (N, 3), not {np.shape(positions)}.")
    return points


class Frame(NamedTuple):
    """Where a basis or a body sits among the particles, and how it is turned.

    The columns of `rotation`, shape (3, 3), are its axes in the simulation's coordinates. None
    means that it is not turned. The particles always stay in the simulation's inertial frame.
    """

    center: Array = ORIGIN
    rotation: Array | None = None

    def local(self, positions: Array) -> Array:
        """Positions of shape (N, 3), as they are seen from this frame."""
        offsets = positions - self.center
        return offsets if self.rotation is None else offsets @ self.rotation

    def placement(self, unit: float = 1.0) -> Placement:
        """As it is taken by a kernel with this unit of length."""
        turn = _UPRIGHT if self.rotation is None else np.ascontiguousarray(self.rotation, float)
        return self.center, turn, 1 / unit


class Field(ABC):
    """A gravitational field about a center."""

    @abstractmethod
    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        """Add the field at `positions`. Unchecked: all arrays are contiguous float64."""

    def add_in(
        self, frame: Frame, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        """As `add_to`, with the field placed and turned as `frame` says."""
        if frame.rotation is None:
            self.add_to(frame.center, positions, accelerations, potentials)
            return
        upright = np.zeros(accelerations.shape)
        self.add_to(ORIGIN, frame.local(positions), upright, potentials)
        accelerations += upright @ frame.rotation.T

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        """Let a pass add factor × the field to its accelerations and potentials."""
        start = program.room(4 * (LONGEST_CHUNK + WIDEST))

        def evaluate(chunk: Columns, room: Array) -> None:
            count, given = len(chunk["positions"]), room[start:]
            accelerations = given[LONGEST_CHUNK + WIDEST :][: 3 * (count + WIDEST)].reshape(-1, 3)
            accelerations[:] = given[: count + WIDEST] = 0
            self.add_in(frame, chunk["positions"], accelerations[:count], given[:count])

        program.before.append(evaluate)
        program.add(add_given, start, factor)

    def in_mixed_precision(self) -> "Field":
        """The same field, summed in single precision where that is faster and good to 1e-5."""
        return self

    def evaluate(self, positions: ArrayLike, center: ArrayLike = ORIGIN) -> tuple[Array, Array]:
        """Accelerations, shape (N, 3), and potentials, shape (N,)."""
        points, origin = as_points(positions), as_points(center)[0]
        accelerations, potentials = np.zeros(points.shape), np.zeros(len(points))
        for part in chunks(len(points)):
            self.add_to(origin, points[part], accelerations[part], potentials[part])
        return accelerations, potentials


class CompiledField(Field):
    """A field that is made of stages, and so needs no Python during a pass."""

    @abstractmethod
    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        """Let a pass add factor × the field to its accelerations and potentials."""

    def add_to(
        self, center: Array, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        """Add the field at `positions`. Unchecked: all arrays are contiguous float64."""
        self.add_in(Frame(center), positions, accelerations, potentials)

    def add_in(
        self, frame: Frame, positions: Array, accelerations: Array, potentials: Array
    ) -> None:
        """As `add_to`, with the field placed and turned as `frame` says."""
        self.add_stages(program := Program(), frame)
        program.add(hand_over, accelerations, potentials)
        program.run({"positions": positions})


class Placed(CompiledField):
    """A field that is moved and turned into `frame`."""

    def __init__(self, field: Field, frame: Frame) -> None:
        self._field, self._frame = field, frame

    def add_stages(self, program: Program, frame: Frame, factor: float = 1.0) -> None:
        """Its own frame lies within `frame`."""
        (center, turn), outer, program.can_be_kept = self._frame, frame.rotation, False
        if outer is not None:
            center, turn = outer @ center, outer if turn is None else outer @ turn
        self._field.add_stages(program, Frame(frame.center + center, turn), factor)

    def in_mixed_precision(self) -> Field:
        """The same, with its field in mixed precision."""
        return Placed(self._field.in_mixed_precision(), self._frame)


class ChangingField(Protocol):
    """A field that is given in advance for every time. It must be picklable, to reach all ranks."""

    def at(self, time: float) -> Field:
        """The field in the simulation's frame: it is evaluated with the origin as its center."""


class Basis(ABC):
    """Coefficients are real arrays of `shape`: a row per harmonic, a column per function.

    `orders` gives each row's l (on a sphere) or m (in a disk), as `order_name` says.
    """

    shape: tuple[int, int]
    orders: Array
    order_name: str
    moments_shape: tuple[int, ...]

    @abstractmethod
    def deposit(self, moments: Array, center: Array, positions: Array, masses: Array) -> None:
        """Add particles to `moments`. Unchecked: all arrays are contiguous float64."""

    def deposit_in(self, moments: Array, frame: Frame, positions: Array, masses: Array) -> None:
        """As `deposit`, with the basis placed and turned as `frame` says."""
        if frame.rotation is None:
            self.deposit(moments, frame.center, positions, masses)
        else:
            self.deposit(moments, ORIGIN, frame.local(positions), masses)

    @abstractmethod
    def project(self, moments: Array) -> Array:
        """The coefficients of what was deposited."""

    @abstractmethod
    def field(self, coefficients: Array) -> Field:
        """The field of these coefficients, which have this basis's `shape`."""

    def renewed(self, field: Field, coefficients: Array) -> Field:
        """Like `field`, but it may overwrite and return this earlier one. Unchecked."""
        return self.field(coefficients)

    @abstractmethod
    def tables(self) -> dict[str, Any]:
        """The constructor's arguments, as arrays and numbers that can be stored."""

    def in_mixed_precision(self) -> "Basis":
        """The same basis, whose deposit and fields use single precision where that is faster.

        Its forces are good to 1e-5. Its moments and coefficients are still in double precision.
        """
        return self

    def coefficients(
        self, positions: ArrayLike, masses: ArrayLike, center: ArrayLike = ORIGIN
    ) -> Array:
        """Expand particles; `masses` is one for each or one for all."""
        points, origin = as_points(positions), as_points(center)[0]
        weights = np.array(np.broadcast_to(floats(masses), len(points)), dtype=float)
        moments = np.zeros(self.moments_shape)
        for part in chunks(len(points)):
            self.deposit(moments, origin, points[part], weights[part])
        return self.project(moments)

    def power(self, coefficients: Array) -> Array:
        """½ Σ a² of each order, its share of the binding energy: shape (..., orders)."""
        by_row = (coefficients**2).sum(axis=-1) / 2
        return by_row @ (self.orders[:, None] == np.arange(self.orders.max() + 1))

    def _checked(self, coefficients: Array) -> Array:
        if np.shape(coefficients) != self.shape:
            raise InputError(
                f"coefficients must have the shape {self.shape}, not {np.shape(coefficients)}."
            )
        values = np.ascontiguousarray(coefficients, float)
        return values if values.flags.writeable else values.copy()


class CompiledBasis(Basis):
    """A basis whose deposit is made of stages, and so needs no Python during a pass."""

    @abstractmethod
    def add_deposit(self, program: Program, frame: Frame, weights: int = MASS) -> None:
        """Let a pass deposit the row `weights` into its sum "moments"."""

    def deposit(self, moments: Array, center: Array, positions: Array, masses: Array) -> None:
        """Add particles at `positions`, shape (N, 3), to `moments`."""
        self.deposit_in(moments, Frame(center), positions, masses)

    def deposit_in(self, moments: Array, frame: Frame, positions: Array, masses: Array) -> None:
        """As `deposit`, with the basis placed and turned as `frame` says."""
        self.add_deposit(program := Program(), frame)
        program.run({"masses": masses, "positions": positions}, moments.reshape(1, -1))
