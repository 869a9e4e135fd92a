"""The kinds of value that a run file holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from ...models import units

_NUMBER_WITH_UNIT = re.compile(r"\s*[-+]?[\d.]+([eE][-+]?\d+)?+\s*[^\W\d]")


def _whole(value: Any) -> Any:
    """TOML makes a float of 1e5."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _not_minuscule(value: float) -> float:
    if value < 1e-45:
        raise ValueError(f"{value:g} is too small to compute with; give 1e-45 or more")
    return value


def power_of_two(value: int) -> int:
    if value & (value - 1):
        raise ValueError(f"{value} is not a power of two; give 1, 2, 4, 8, …")
    return value


def _beside_run_file(value: str, info: ValidationInfo) -> str:
    folder = (info.context or {}).get("folder", Path.cwd())
    if "\0" in value:
        raise ValueError("a path cannot hold a null character")
    try:
        return str((folder / Path(value).expanduser()).absolute())
    except RuntimeError:
        raise ValueError(f"{value} begins with no known user's home; give the full path") from None


def measured(dimension: units.Dimension) -> tuple[Any, ...]:
    """Annotations that let a number come with a unit, and that name its dimension in the manual."""

    def number(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str) and not _NUMBER_WITH_UNIT.match(value):
            return value  # it is refused as any other text is
        return dimension.number(value, (info.context or {}).get("units"))

    return BeforeValidator(number), _Described(dimension)


@dataclass(frozen=True)
class _Described:
    dimension: units.Dimension

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {**handler(schema), "dimension": self.dimension.name.split()[-1]}


Whole = Annotated[int, BeforeValidator(_whole)]
# Wide enough for cgs units, and narrow enough that powers of a value do not overflow.
Positive = Annotated[float, Field(gt=0, le=1e45), AfterValidator(_not_minuscule)]
NonNegative = Annotated[float, Field(ge=0, le=1e45)]
Finite = Annotated[float, Field(ge=-1e45, le=1e45)]
# Each of these may also be text with a unit, such as "8 kpc".
Length = Annotated[Positive, *measured(units.LENGTH)]
Mass = Annotated[Positive, *measured(units.MASS)]
Time = Annotated[Positive, *measured(units.TIME)]
Speed = Annotated[Positive, *measured(units.SPEED)]
Density = Annotated[Positive, *measured(units.DENSITY)]
LengthOrZero = Annotated[NonNegative, *measured(units.LENGTH)]
MassOrZero = Annotated[NonNegative, *measured(units.MASS)]
TimeOrZero = Annotated[NonNegative, *measured(units.TIME)]
Angle = Annotated[float, Field(ge=-360, le=360), *measured(units.ANGLE)]
Position = Annotated[list[Finite], Field(min_length=3, max_length=3), *measured(units.LENGTH)]
Velocity = Annotated[list[Finite], Field(min_length=3, max_length=3), *measured(units.SPEED)]
Kiloparsecs = Annotated[Positive, *measured(units.KILOPARSECS)]
SolarMasses = Annotated[Positive, *measured(units.SOLAR_MASSES)]
KilometersPerSecond = Annotated[Positive, *measured(units.KILOMETERS_PER_SECOND)]
Name = Annotated[str, Field(pattern=r"^\w[\w-]*$", max_length=64)]
File = Annotated[str, Field(min_length=1), AfterValidator(_beside_run_file)]
PythonObject = Annotated[
    str, Field(description="Written by halowake, to record an object of a `Galaxy`.")
]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


def dotted(tables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its whole key, however TOML has nested it."""
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
