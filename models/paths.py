"""Satellite paths that do not repeat: a fly-by, and a table of positions."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from ..support.errors import InputError, concerning, require_positive, warn
from ..support.numerics import Array, floats
from ..support.tables import Table, read_table
from .potential import RadialPotential
from .units import Units

_COLUMNS = {
    "t": ("time", "tmyr", "tgyr"),
    **{axis: (f"pos{axis}", f"{axis}pos", f"{axis}kpc", f"{axis}pc") for axis in "xyz"},
    **{f"v{axis}": (f"vel{axis}", f"v{axis}kms") for axis in "xyz"},
}
_KPC_IN = {"pc": 1e-3, "kpc": 1.0, "mpc": 1e3}
_MYR_IN = {"yr": 1e-6, "myr": 1.0, "gyr": 1e3}


class FlyBy:
    """An unbound passage, through `pericenter` with `speed` at `pericenter_time`.

    It is an orbit in `potential`, or a straight line if that is None. The angles and `reverse`
    orient it as they do a `SatelliteOrbit`.
    """

    def __init__(
        self,
        potential: RadialPotential | None,
        pericenter: float,
        speed: float,
        pericenter_time: float,
        inclination: float = 0.0,
        node: float = 0.0,
        argument: float = 0.0,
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
        since = floats(time) - self.pericenter_time
        x, y = self._outbound(abs(since).ravel())[:2].reshape(2, *since.shape)
        return np.stack([x, np.sign(since) * y], axis=-1) @ self.rotation[:, :2].T


class TabulatedPath:
    """A cubic spline through positions in the disk's frame, from t = 0 to `end`.

    `rotation` belongs to the plane of the motion at the closest approach.
    """

    def __init__(self, times: ArrayLike, positions: ArrayLike) -> None:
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
        # A sum of steps may overshoot the end by its rounding error.
        if time > self.end * (1 + 1e-9):
            raise InputError(
                f"the satellite's path ends at t = {self.end:.6g}, before t = {time:.6g}. "
                "Extend the table or lower time.end."
            )

    def position(self, time: ArrayLike) -> Array:
        self.require_reach(float(np.max(floats(time))))
        return self._spline(time)

    @classmethod
    def read(
        cls, path: Path | str, units: Units | None = None, start: float = 0.0
    ) -> "TabulatedPath":
        """Read rows `t x y z`, in either order of time; velocities after them are ignored.

        Columns whose names carry units, as in `t[Myr] x[kpc]`, are converted with `units`.
        The run's t = 0 is the table's time `start`.
        """
        table = read_table(Path(path), least_columns=4, wanted=_COLUMNS)
        table.require_promised_rows()
        columns = table.named_columns(_COLUMNS)
        if not columns and table.rows.shape[1] in (4, 7):
            columns = {name: index for index, name in enumerate("txyz")}
        if not set("txyz") <= columns.keys():
            raise InputError(
                f"{path}: cannot tell which columns hold the time and the position. "
                "Name them in a line above the table, such as: # t x y z"
            )
        times, positions = table.rows[:, columns["t"]], table.rows[:, [columns[a] for a in "xyz"]]
        forward = 1 if times[-1] >= times[0] else -1
        table.require(
            np.r_[True, forward * np.diff(times) > 0],
            "this time repeats or is out of order. Sort the rows by time, which is the first "
            "column unless a line above the table names them.",
        )
        with concerning(str(path)):
            time_unit, length_unit = _column_units(table, units)
            return cls((times - start)[::forward] * time_unit, positions[::forward] * length_unit)


def _column_units(table: Table, units: Units | None) -> tuple[float, float]:
    """The table's units of time and length, in model units."""
    text = " ".join(table.captions).lower()
    words = set(re.findall(r"(?<![a-z])[txyzc]?([kmg]?(?:pc|yr))s?(?![a-z])", text))
    times, lengths = sorted(words & _MYR_IN.keys()), sorted(words & _KPC_IN.keys())
    if not (times or lengths):
        return 1.0, 1.0
    named = " and ".join(times + lengths)
    naming = [line.lower() for line in table.captions if re.search(r"(?i)\b(pos_?)?x", line)]
    beside_columns = all(any(unit in line for line in naming) for unit in times + lengths)
    cosmological = re.search(r"pc ?/ ?h\b|\bh\^|ckpc|cmpc", text)
    if len(times) != 1 or len(lengths) != 1 or cosmological or not beside_columns:
        raise InputError(
            f"the lines above the table mention {named}, which leaves its units in doubt. Name "
            "them only with the columns, as in: # t[Myr] x[kpc] y[kpc] z[kpc]. "
            "For model units, mention none."
        )
    if units is None:
        raise InputError(f"the columns are in {named}. Add a [units] table to the run file.")
    return _MYR_IN[times[0]] / units.time_myr, _KPC_IN[lengths[0]] / units.length_kpc


def _plane_of(position: Array, velocity: Array) -> Array:
    """The rotation that takes x to the position, and y as near to the velocity as it can."""
    frame, triangle = np.linalg.qr(np.c_[position, velocity], mode="complete")
    first, second = (frame[:, :2] * np.where(np.diag(triangle) < 0, -1, 1)).T
    return np.c_[first, second, np.cross(first, second)]
