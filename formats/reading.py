"""Which particles to take from a file, and how to scale, move and turn them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..models.units import KILOMETERS_PER_SECOND, KILOPARSECS, LENGTH, SOLAR_MASSES, Units, has_unit
from ..support.errors import InputError, concerning, require_positive

ParticleType = int | str
UNIT_KEYS = {
    "length_kpc": KILOPARSECS,
    "mass_msun": SOLAR_MASSES,
    "velocity_kms": KILOMETERS_PER_SECOND,
}


class Scales(NamedTuple):
    """Factors from a file's values to the model's."""

    length: float
    mass: float
    velocity: float


@dataclass(frozen=True)
class Reading:
    """The fields mean what the keys of a component's `read` table do.

    `around` and `radius` are in the file's own coordinates, or are physical lengths such as
    "200 kpc".
    """

    type: ParticleType | tuple[ParticleType, ...] | None = None
    length_kpc: float | None = None
    mass_msun: float | None = None
    velocity_kms: float | None = None
    length_scale: float = 1.0
    mass_scale: float = 1.0
    velocity_scale: float = 1.0
    around: tuple[Any, ...] | None = None
    radius: Any = None
    recenter: bool = False
    align: bool = False
    frame_type: ParticleType | None = None
    comoving: bool = True

    def __post_init__(self) -> None:
        for key, dimension in UNIT_KEYS.items():
            with concerning(key):
                object.__setattr__(self, key, dimension.number(getattr(self, key), None))
        physical = {key: getattr(self, key) for key in UNIT_KEYS}
        around, radius = self.sphere(Units(1.0, 1.0), 1.0)
        factors = {
            key: getattr(self, key) for key in ("length_scale", "mass_scale", "velocity_scale")
        }
        require_positive(**physical, **factors, radius=radius)
        for key, value in (physical | factors).items():
            if value is not None and not 1e-45 <= value <= 1e45:
                raise InputError(f"{key} must be from 1e-45 to 1e45, not {value:g}")
        missing = [key for key, value in physical.items() if value is None]
        if 0 < len(missing) < len(physical):
            raise InputError(f"units are never guessed, so give {' and '.join(missing)} too")
        if self.around is not None:
            if len(around) != 3 or not all(abs(value) < 1e60 for value in around):
                raise InputError("around must be three numbers: x, y and z")
            if self.radius is None:
                raise InputError("around is the middle of a sphere to cut out; give its radius too")
        if self.frame_type is not None and not (self.recenter or self.align):
            raise InputError("frame_type has no effect without recenter or align; add one")

    def sphere(self, units: Units | None, length_scale: float) -> tuple[list[float], float | None]:
        """`around` and `radius` in the numbers of a file that `length_scale` takes to `units`."""

        def stored(key: str, value: Any) -> Any:
            if not (isinstance(value, str) or has_unit(value)):
                return value
            with concerning(key):
                return LENGTH.number(value, units) / length_scale

        around = (0.0, 0.0, 0.0) if self.around is None else self.around
        return [stored("around", value) for value in around], stored("radius", self.radius)

    @property
    def types(self) -> tuple[ParticleType, ...]:
        """The chosen types; empty for all."""
        if self.type is None:
            return ()
        return (self.type,) if isinstance(self.type, int | str) else tuple(self.type)

    @property
    def own_units(self) -> Units | None:
        """The file's length and mass, with the velocity that makes G = 1."""
        if self.length_kpc is None or self.mass_msun is None:
            return None
        return Units(self.length_kpc, self.mass_msun)

    def scales(self, units: Units | None) -> Scales:
        """To the model `units`, or else to `own_units`."""
        plain, own = Scales(self.length_scale, self.mass_scale, self.velocity_scale), self.own_units
        if own is None or self.velocity_kms is None:
            return plain
        units = units or own
        return Scales(
            plain.length * own.length_kpc / units.length_kpc,
            plain.mass * own.mass_msun / units.mass_msun,
            plain.velocity * self.velocity_kms / units.velocity_kms,
        )
