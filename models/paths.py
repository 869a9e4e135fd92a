"""Satellite paths that do not repeat: a fly-by, and a table of positions."""

from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from ..support.errors import InputError, concerning, require_positive, warn
from ..support.numerics import Array, floats
from ..support.tables import Table, read_table
from .potential import RadialPotential
from .recipes import Remembering
from .table_columns import Columns, Purpose, Quantity, vector
from .units import LENGTH, SPEED, TIME, Angle, Length, Speed, Time, Units, has_unit

_LOOKBACK = ("lookbacktime", "tlookback", "timelookback", "tlb", "tlook", "timeago", "tago")
PATH_TABLE = Purpose(
    {
        "t": Quantity("the time", ("time",), TIME),
        "lookback": Quantity("the lookback time", (*_LOOKBACK, "timebeforepresent"), TIME),
        **vector("", ("pos", "position"), LENGTH),
        **vector("v", ("vel", "velocity"), SPEED),
    },
    "t x y z",
)
_VELOCITY = ("vx", "vy", "vz")


class FlyBy(Remembering):
    """An unbound passage, through `pericenter` with `speed` at `pericenter_time`.

    It is an orbit in `potential`, or a straight line if that is None. The angles and `reverse`
    orient it as they do a `SatelliteOrbit`. Angles are in degrees, and the rest in model units.
    """

    def __init__(
        self,
        potential: RadialPotential | None,
        pericenter: Length,
        speed: Speed,
        pericenter_time: Time,
        inclination: Angle = 0.0,
        node: Angle = 0.0,
        argument: Angle = 0.0,
        reverse: bool = False,
    ) -> None:
        require_positive(pericenter=pericenter, speed=speed)
        self.pericenter, self.speed, self.pericenter_time = pericenter, speed, pericenter_time
        self.crossing_time = pericenter / speed
        turn = Rotation.from_euler("ZXZ", [node, inclination, argument], degrees=True)
        self.rotation: Array = turn.as_matrix() * ([1, -1, -1] if reverse else 1)
        if potential is not None:
            escape = float(np.sqrt(-2 * potential.potential(pericenter)))
            if speed < escape:
                raise InputError(
                    f"speed ({speed:g}) is below the escape speed at pericenter ({escape:.4g}), "
                    "so the satellite is bound. Raise it, or give an apocenter instead."
                )

        def motion(_: float, state: Array) -> Array:
            r = np.hypot(state[0], state[1])
            pull = 0.0 if potential is None else potential.force(r) / r
            return np.r_[state[2:], pull * state[:2]]

        self._outbound = solve_ivp(
            motion,
            (0, 1e7 * self.crossing_time),
            [pericenter, 0, 0, speed],
            "DOP853",
            dense_output=True,
            rtol=1e-11,
            atol=1e-13 * floats([pericenter, pericenter, speed, speed]),
        ).sol

    def position(self, time: ArrayLike) -> Array:
        """In the disk's frame and in model units: shape (..., 3) for times of shape (...)."""
        since = floats(time) - self.pericenter_time
        x, y = self._outbound(abs(since).ravel())[:2].reshape(2, *since.shape)
        return np.stack([x, np.sign(since) * y], axis=-1) @ self.rotation[:, :2].T


class TabulatedPath(Remembering):
    """A cubic spline through positions in the disk's frame, from t = 0 to `end`.

    `times` has the shape (rows,) and `positions` (rows, 3), in model units or as quantities.
    `rotation` belongs to the plane of the motion at the closest approach.
    """

    def __init__(
        self, times: Annotated[ArrayLike, TIME], positions: Annotated[ArrayLike, LENGTH]
    ) -> None:
        times, positions = floats(times), floats(positions)
        if len(times) < 4 or positions.shape != (len(times), 3) or (np.diff(times) <= 0).any():
            raise InputError("a path needs 4 or more increasing times, each with x, y and z.")
        if not times[0] <= 0 < times[-1]:
            raise InputError(
                f"the run starts at t = 0, and the path goes from {times[0]:g} to {times[-1]:g}. "
                "Set satellite.start to the time in the table at which the run should start."
            )
        self.end = float(times[-1])
        self._spline = CubicSpline(times, positions)
        distances = np.linalg.norm(positions, axis=1)
        nearest = np.argmin(np.where(times >= 0, distances, np.inf))
        self.rotation = _plane_of(positions[nearest], self._spline(times[nearest], 1))
        self._check_spacing(times, positions, distances)

    @staticmethod
    def _check_spacing(times: Array, positions: Array, distances: Array) -> None:
        """A spline through half of the rows is 16 times worse than one through all of them."""
        between = slice(1, -1, 2)
        missed = CubicSpline(times[::2], positions[::2])(times[between]) - positions[between]
        scale = np.maximum(distances[between], 1e-3 * distances.max() + 1e-300)
        error = np.linalg.norm(missed, axis=1) / (16 * scale)
        if error.max() > 3e-3:
            warn(
                f"the rows near t = {times[between][error.argmax()]:.4g} are too far apart to "
                f"place the satellite to better than about {error.max():.1%}. Tabulate more finely."
            )

    def require_reach(self, time: float) -> None:
        """Refuse a `time`, in model units, that lies beyond the last row."""
        # A sum of steps may overshoot the end by its rounding error.
        if time > self.end * (1 + 1e-9):
            raise InputError(
                f"the satellite's path ends at t = {self.end:.6g}, before t = {time:.6g}. "
                "Extend the table or lower time.end."
            )

    def position(self, time: ArrayLike) -> Array:
        """In the disk's frame and in model units: shape (..., 3) for times of shape (...)."""
        self.require_reach(float(np.max(floats(time))))
        return self._spline(time)

    @classmethod
    def read(
        cls, path: Path | str, units: Units | None = None, start: float | str = 0.0
    ) -> "TabulatedPath":
        """Read rows `t x y z`, in either order of time. Velocities serve only as a check.

        Columns that state their units, as in `t[Myr] x[kpc]`, are converted to `units`. The run's
        t = 0 is where the table's time, or its lookback time, is `start`: a number in that
        column's unit, or a quantity such as "-3 Gyr".
        """
        table = read_table(Path(path), least_columns=4, wanted=PATH_TABLE.vocabulary)
        table.require_promised_rows()
        columns = Columns(table, PATH_TABLE, _unnamed_columns)
        clock = "lookback" if "lookback" in columns and "t" not in columns else "t"
        needed = (clock, *"xyz")
        columns.require(needed)
        factors = _factors(columns, needed, units)
        if isinstance(start, str) or has_unit(start):
            origin = TIME.number(start, units)
        else:
            origin = start * factors[clock]
        times = (columns[clock] * factors[clock] - origin) * (1 if clock == "t" else -1)
        positions = np.transpose([columns[axis] * factors[axis] for axis in "xyz"])
        forward = 1 if times[-1] >= times[0] else -1
        table.require(
            np.r_[True, forward * np.diff(times) > 0],
            "this time repeats or is out of order. Sort the rows by time, which is the first "
            "column unless a line above the table names them.",
        )
        with concerning(str(path)):
            made = cls(times[::forward], positions[::forward])
            if all(key in columns and key in factors for key in _VELOCITY):
                given = np.transpose([columns[key] * factors[key] for key in _VELOCITY])
                _check_velocities(given, made._spline(times, 1))
        columns.tell(needed)
        return made


def _unnamed_columns(table: Table) -> list[str]:
    if (width := table.rows.shape[1]) not in (4, 7):
        raise InputError(
            f"{table.path}: cannot tell which columns hold the time and the position. "
            f"{PATH_TABLE.advice}"
        )
    return [*"txyz", *_VELOCITY][:width]


def _factors(columns: Columns, needed: tuple[str, ...], units: Units | None) -> dict[str, float]:
    """What takes each column to model units, if that is known."""
    if doubt := columns.doubt(needed):
        raise InputError(doubt)
    if not columns.sizes:
        return dict.fromkeys(columns.places, 1.0)
    if units is None:
        raise InputError(
            f"{columns.table.path} is in physical units. Add a [units] table to the run file."
        )
    return {key: columns.factor(key, units) for key in columns.sizes}


def _check_velocities(given: Array, moved: Array) -> None:
    """Velocities show a time that runs backward, and units other than those stated."""
    along, size = np.sum(given * moved), np.linalg.norm(given) * np.linalg.norm(moved)
    if size and along < -0.9 * size:
        raise InputError(
            "the velocities point against the motion, as they do under a lookback time. If the "
            "first column is one, name it lookback. Otherwise correct or remove the velocities."
        )
    if size and np.linalg.norm(given - moved) > 0.1 * np.linalg.norm(moved):
        warn(
            "the velocities are not the rate of change of the positions; their size is "
            f"{np.linalg.norm(given) / np.linalg.norm(moved):.3g} times that. Only the positions "
            "are used. Check the order of the columns and their units."
        )


def _plane_of(position: Array, velocity: Array) -> Array:
    """The rotation that takes x to the position, and y as near to the velocity as it can."""
    frame, triangle = np.linalg.qr(np.c_[position, velocity], mode="complete")
    first, second = (frame[:, :2] * np.where(np.diag(triangle) < 0, -1, 1)).T
    return np.c_[first, second, np.cross(first, second)]
