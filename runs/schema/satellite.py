"""The keys of `[satellite]`."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from ...models.units import KILOMETERS_PER_SECOND, MASS, TIME
from .common import (
    Angle,
    File,
    Finite,
    Kiloparsecs,
    Length,
    LengthOrZero,
    NonNegative,
    Position,
    PythonObject,
    Speed,
    Table,
    TimeOrZero,
    Velocity,
    measured,
)
from .files import or_with_unit

_PLANE_KEYS = ("orbits_in", "inclination", "node", "argument", "reverse")
# The key that chooses a kind of path: its name, and the other keys that it needs and allows.
_PATH_KEYS = {
    "apocenter": ("an orbit", ("pericenter",), (*_PLANE_KEYS, "ramp")),
    "speed": ("a fly-by", ("pericenter", "pericenter_time"), _PLANE_KEYS),
    "file": ("a tabulated path", (), ("start",)),
    "today": ("a satellite that is given by where it is today", (), ("orbits_in",)),
    "object": ("a path from Python", (), ()),
}


_IN_SPACE = ("position", "velocity")
_ON_SKY = ("ra", "dec", "distance", "proper_motion", "radial_velocity")


class TodayTable(Table):
    position: Position | None = Field(default=None, description="Relative to the host's center.")
    velocity: Velocity | None = Field(default=None, description="Relative to the host's center.")
    ra: Angle | None = Field(
        default=None,
        description="The right ascension. With the next four keys, it takes the place of "
        "`position` and `velocity` for a satellite of the Milky Way.",
    )
    dec: Annotated[Angle, Field(ge=-90, le=90)] | None = Field(
        default=None, description="The declination."
    )
    distance: Kiloparsecs | None = Field(default=None, description="From the Sun, in kpc.")
    proper_motion: Annotated[list[Finite], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="μ_α cos δ and μ_δ, in mas/yr."
    )
    radial_velocity: Annotated[Finite, *measured(KILOMETERS_PER_SECOND)] | None = Field(
        default=None, description="Relative to the Sun, in km/s."
    )
    time: TimeOrZero | None = Field(
        default=None,
        description="The run's time that is today, by default `time.end`. With 0, this table gives "
        "the start.",
    )

    @model_validator(mode="after")
    def _one_way(self) -> "TodayTable":
        given = set(self.model_dump(exclude={"time"}, exclude_none=True))
        if given not in (set(_IN_SPACE), set(_ON_SKY)):
            raise ValueError(f"give either {' and '.join(_IN_SPACE)}, or {', '.join(_ON_SKY)}")
        return self


def with_todays_time(tables: Any) -> Any:
    """A run file's tables with `satellite.today.time` filled in from `time.end`."""
    try:
        today = {"time": tables["time"]["end"], **tables["satellite"]["today"]}
        return {**tables, "satellite": {**tables["satellite"], "today": today}}
    except (KeyError, TypeError):
        return tables


class SatelliteTable(Table):
    mass: Annotated[Finite, *measured(MASS)] = Field(
        description="The total mass. Each mirrored half has half of it. A negative mass repels: "
        "half the difference of two runs with opposite masses has no terms of second order."
    )
    scale: LengthOrZero = Field(
        default=0.0,
        description="The Plummer radius; 0 is a point. A simulation raises it to [what the step "
        "resolves](satellites.md).",
    )
    pericenter: Length | None = Field(
        default=None, description="The least distance. An orbit starts there."
    )
    apocenter: Length | None = Field(
        default=None, description="The greatest distance. It makes the path a bound orbit."
    )
    speed: Speed | None = Field(
        default=None,
        description="The speed at pericenter, at least the escape speed. It makes the path a "
        "[fly-by](satellites.md#on-a-given-path).",
    )
    pericenter_time: TimeOrZero | None = Field(
        default=None, description="When a fly-by passes pericenter."
    )
    file: File | None = Field(
        default=None,
        description="A [table of the path](satellites.md#on-a-given-path), in place of an orbit.",
    )
    today: TodayTable | None = Field(
        default=None,
        description="[Where it is today](satellites.md#a-satellite-given-by-where-it-is-today), in "
        "place of an orbit.",
    )
    object: PythonObject | None = Field(
        default=None, description="A path that only Python can make."
    )
    start: Annotated[float, *or_with_unit(TIME)] | None = Field(
        default=None,
        description="The table's time, or lookback time, at which the run begins: a number in that "
        'column\'s unit, or text such as `"-3 Gyr"`. By default 0.',
    )
    orbits_in: list[str] | None = Field(
        default=None,
        description="The components whose equilibrium potential sets the path, by default all that "
        "have a field. `[]` makes a fly-by straight.",
    )
    inclination: Angle = Field(
        default=0.0,
        description="Rz(`node`) Rx(`inclination`) Rz(`argument`) takes the orbit's plane to the "
        "disk's frame. Below 90 the satellite is prograde.",
    )
    node: Angle = Field(default=0.0, description="The azimuth of the ascending node.")
    argument: Angle = Field(
        default=0.0, description="The angle from the node to the first pericenter."
    )
    reverse: bool = Field(
        default=False, description="The same plane and pericenter, in the other sense."
    )
    live: bool = Field(
        default=False,
        description="In a simulation, it starts on the path given and then [moves under the forces "
        "on it](satellites.md), so that it sinks.",
    )
    mirrored: bool = Field(
        default=False, description="Half the mass at x(t) and half at −x(t), which cancels odd l."
    )
    ramp: NonNegative = Field(
        default=0.0,
        description="The turn-on time T, in radial periods. The mass grows as sin²(πt/2T).",
    )
    ramp_time: TimeOrZero = Field(default=0.0, description="T in time units, for any path.")

    @model_validator(mode="after")
    def _one_path(self) -> "SatelliteTable":
        chosen = [key for key in _PATH_KEYS if getattr(self, key) is not None]
        if len(chosen) != 1:
            raise ValueError(
                "give exactly one of apocenter (an orbit), speed (a fly-by), file (a table) and "
                "today (its present place)"
            )
        what, required, optional = _PATH_KEYS[chosen[0]]
        for key in required:
            if getattr(self, key) is None:
                raise ValueError(f"{key} is missing, and {what} needs it")
        allowed = {"mass", "scale", "live", "mirrored", "ramp_time", *chosen, *required, *optional}
        for key in self.model_dump(exclude=allowed, exclude_defaults=True):
            remedy = "give ramp_time, in time units" if key == "ramp" else "remove it"
            raise ValueError(f"{key} does not apply to {what}; {remedy}")
        if self.ramp and self.ramp_time:
            raise ValueError("give ramp or ramp_time, not both")
        if self.orbits_in == [] and self.speed is None:
            raise ValueError("orbits_in must not be empty, except for a fly-by in a straight line")
        return self
