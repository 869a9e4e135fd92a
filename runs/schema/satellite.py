"""The keys of `[satellite]`."""

from pydantic import model_validator

from .common import Angle, File, NonNegative, Positive, Table

_PLANE_KEYS = ("orbits_in", "inclination", "node", "argument", "reverse")
# The key that chooses a kind of path: its name, and the other keys that it needs and allows.
_PATH_KEYS = {
    "apocenter": ("an orbit", ("pericenter",), (*_PLANE_KEYS, "ramp")),
    "speed": ("a fly-by", ("pericenter", "pericenter_time"), _PLANE_KEYS),
    "file": ("a tabulated path", (), ("start",)),
}


class SatelliteTable(Table):
    mass: NonNegative
    scale: NonNegative = 0.0
    pericenter: Positive | None = None
    apocenter: Positive | None = None
    speed: Positive | None = None
    pericenter_time: NonNegative | None = None
    file: File | None = None
    start: float | None = None
    orbits_in: list[str] | None = None
    inclination: Angle = 0.0
    node: Angle = 0.0
    argument: Angle = 0.0
    reverse: bool = False
    mirrored: bool = False
    ramp: NonNegative = 0.0
    ramp_time: NonNegative = 0.0

    @model_validator(mode="after")
    def _one_path(self) -> "SatelliteTable":
        chosen = [key for key in _PATH_KEYS if getattr(self, key) is not None]
        if len(chosen) != 1:
            raise ValueError(
                "give exactly one of apocenter (an orbit), speed (a fly-by) and file (a table)"
            )
        what, required, optional = _PATH_KEYS[chosen[0]]
        for key in required:
            if getattr(self, key) is None:
                raise ValueError(f"{key} is missing, and {what} needs it")
        allowed = {"mass", "scale", "mirrored", "ramp_time", *chosen, *required, *optional}
        for key in self.model_dump(exclude=allowed, exclude_defaults=True):
            remedy = "give ramp_time, in time units" if key == "ramp" else "remove it"
            raise ValueError(f"{key} does not apply to {what}; {remedy}")
        if self.ramp and self.ramp_time:
            raise ValueError("give ramp or ramp_time, not both")
        if self.orbits_in == [] and self.speed is None:
            raise ValueError("orbits_in must not be empty, except for a fly-by in a straight line")
        return self
