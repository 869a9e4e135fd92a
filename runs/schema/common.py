"""The kinds of value that a run file holds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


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


Whole = Annotated[int, BeforeValidator(_whole)]
# Wide enough for cgs units, and narrow enough that powers of a value do not overflow.
Positive = Annotated[float, Field(gt=0, le=1e45), AfterValidator(_not_minuscule)]
NonNegative = Annotated[float, Field(ge=0, le=1e45)]
Angle = Annotated[float, Field(ge=-360, le=360)]
Name = Annotated[str, Field(pattern=r"^\w[\w-]*$", max_length=64)]
File = Annotated[str, Field(min_length=1), AfterValidator(_beside_run_file)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


def dotted(tables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its whole key, however TOML has nested it."""
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
