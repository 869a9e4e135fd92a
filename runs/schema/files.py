"""The keys with which a component takes particles or a field from a file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, WrapValidator, model_validator

from ...models.units import LENGTH, TIME, Dimension
from .common import (
    File,
    Finite,
    KilometersPerSecond,
    Kiloparsecs,
    Positive,
    PythonObject,
    SolarMasses,
    Table,
    measured,
)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _type_name(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


ParticleType = Annotated[str, BeforeValidator(_type_name)]


def or_with_unit(dimension: Dimension) -> tuple[Any, ...]:
    """For a number in a file's own units. Text with a unit is kept, until the file is read."""

    def validate(value: Any, as_number: Any) -> Any:
        if not (isinstance(value, str) and value.strip()[-1:].isalpha()):
            return as_number(value)
        dimension.quantity(value)
        return value

    return WrapValidator(validate), PlainSerializer(lambda value: value)


class ReadTable(Table):
    type: Annotated[list[ParticleType], BeforeValidator(_listed)] | None = Field(
        None,
        description="A Gadget type's number or name, or a list of them. By default all, or in "
        "a snapshot of halowake or EXP the component of the same name.",
    )
    length_kpc: Kiloparsecs | None = Field(
        None,
        description="The file's unit of length, before any factor of a or h. By default, "
        "the one that the file states.",
    )
    mass_msun: SolarMasses | None = Field(None, description="The file's unit of mass.")
    velocity_kms: KilometersPerSecond | None = Field(
        None, description="The file's unit of velocity. Give all three units or none."
    )
    length_scale: Positive = Field(1.0, description="A factor on the positions.")
    mass_scale: Positive = Field(1.0, description="A factor on the masses.")
    velocity_scale: Positive = Field(1.0, description="A factor on the velocities.")
    around: list[Annotated[float, *or_with_unit(LENGTH)]] | None = Field(
        None,
        description="The middle of the sphere to cut out, in the file's coordinates or as "
        "lengths with units.",
    )
    radius: Annotated[Positive, *or_with_unit(LENGTH)] | None = Field(
        None,
        description="Keep the particles within this distance, in the file's coordinates or as a "
        'physical length such as "200 kpc".',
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
    comoving: bool = Field(
        True,
        description="Make the values of a cosmological snapshot physical. With `false` they are "
        "taken as they stand.",
    )


class ReplayTable(Table):
    file: File | None = Field(
        None, description="Coefficients from halowake, EXP or Hernquist's SCF code."
    )
    components: Annotated[list[str], BeforeValidator(_listed)] | None = Field(
        None, description="Which of the file's components to replay. By default, all."
    )
    start: Annotated[Finite, *measured(TIME)] | None = Field(
        None, description="The file's time at which this run starts. By default, its first."
    )
    model_file: File | None = Field(
        None,
        description="For EXP's coefficients: the model table that defines their basis, or the "
        "YAML file that was given to pyEXP.",
    )
    object: PythonObject | None = Field(None, description="A field that only Python can make.")

    @model_validator(mode="after")
    def _one_source(self) -> "ReplayTable":
        if (self.file is None) == (self.object is None):
            raise ValueError("give file or object, not both" if self.file else "file is missing")
        return self
