"""The keys with which a component takes particles or a field from a file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...models.units import TIME
from .common import (
    File,
    Finite,
    KilometersPerSecond,
    Kiloparsecs,
    Positive,
    SolarMasses,
    Table,
    measured,
)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _type_name(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


ParticleType = Annotated[str, BeforeValidator(_type_name)]


class ReadTable(Table):
    type: Annotated[list[ParticleType], BeforeValidator(_listed)] | None = Field(
        None,
        description="A Gadget type's number or name, or a list of them. By default all, or in "
        "one of halowake's snapshots the component of the same name.",
    )
    length_kpc: Kiloparsecs | None = Field(None, description="The file's unit of length.")
    mass_msun: SolarMasses | None = Field(None, description="The file's unit of mass.")
    velocity_kms: KilometersPerSecond | None = Field(
        None, description="The file's unit of velocity. Give all three units or none."
    )
    length_scale: Positive = Field(1.0, description="A factor on the positions.")
    mass_scale: Positive = Field(1.0, description="A factor on the masses.")
    velocity_scale: Positive = Field(1.0, description="A factor on the velocities.")
    around: list[float] | None = Field(
        None, description="The middle of the sphere to cut out, in the file's coordinates."
    )
    radius: Positive | None = Field(
        None, description="Keep the particles within this distance, in the file's units."
    )
    recenter: bool = Field(
        False, description="Put the center at rest at the origin. `radius` then counts from it."
    )
    align: bool = Field(False, description="Turn the disk into the xy plane, spinning along +z.")
    frame_type: ParticleType | None = Field(
        None,
        description="The type that defines the center and the plane. By default the most "
        "massive disk, or else all particles, whichever `type` is taken.",
    )


class ReplayTable(Table):
    file: File = Field(description="Coefficients from halowake, EXP or Hernquist's SCF code.")
    components: Annotated[list[str], BeforeValidator(_listed)] | None = Field(
        None, description="Which of the file's components to replay. By default, all."
    )
    start: Annotated[Finite, *measured(TIME)] | None = Field(
        None, description="The file's time at which this run starts. By default, its first."
    )
    model_file: File | None = Field(
        None, description="For EXP's coefficients: the model table that defines their basis."
    )
