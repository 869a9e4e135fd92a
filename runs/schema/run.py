"""The top level of a run file."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ...nbody.options import Options
from .checkpoint import CheckpointTable
from .common import (
    Kiloparsecs,
    Name,
    SolarMasses,
    Table,
    Whole,
)
from .compare import CompareTable
from .components import ComponentTable
from .linear import LinearTable
from .noise import NoiseTable
from .satellite import SatelliteTable, with_todays_time
from .stepping import OutputTable, ParallelTable, TimeTable

FORMAT_VERSION = 1


class UnitsTable(Table):
    length_kpc: Kiloparsecs = Field(description="The unit of length, in kpc.")
    mass_msun: SolarMasses = Field(description="The unit of mass, in solar masses.")


class RunFile(Table):
    format_version: Whole = Field(
        default=FORMAT_VERSION, description="The version of the run file's format."
    )
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = Field(
        default=0,
        description="With a component's name, it fixes that component's particles on any number of "
        "ranks.",
    )
    precision: Literal["mixed", "double"] = Field(
        default=Options.precision,
        description="The arithmetic of a simulation's fields. `mixed` sums the harmonics in single "
        "precision, and keeps positions, velocities and totals in double precision.",
    )
    units: UnitsTable | None = Field(
        default=None,
        description="The physical sizes of the model's units. With them, a number may come with a "
        "unit, and figures use kpc, pc, km/s and Gyr. Files stay in model units.",
    )
    components: Annotated[dict[Name, ComponentTable], Field(min_length=1, max_length=1000)] = Field(
        description="The parts of the galaxy. A name takes letters, digits, `_` and `-`, and "
        "cannot be `satellite`, `fixed` or `follow`."
    )
    satellite: SatelliteTable | None = Field(
        default=None,
        description="A point or Plummer mass, on a given path or sinking under the forces on it.",
    )
    time: TimeTable | None = Field(
        default=None, description="The steps of a simulation. `run` needs it."
    )
    output: OutputTable = Field(default=OutputTable(), description="How often a simulation writes.")
    linear: LinearTable = Field(
        default=LinearTable(),
        description="The kind of linear solution, and its resolutions. A simulation ignores it.",
    )
    parallel: ParallelTable = Field(
        default=ParallelTable(), description="How a simulation shares its work."
    )
    checkpoint: CheckpointTable = Field(
        default=CheckpointTable(), description="When a simulation stores its state."
    )
    compare: CompareTable | None = Field(
        default=None, description="What `halowake compare` runs, and its tolerances."
    )
    noise: NoiseTable | None = Field(default=None, description="What `halowake noise` runs.")

    @model_validator(mode="before")
    @classmethod
    def _fix_today(cls, given: Any) -> Any:
        """So that a later `time.end`, as when a run is extended, cannot move the satellite."""
        return with_todays_time(given)
