"""The top level of a run file."""

from typing import Annotated

from pydantic import Field

from .checkpoint import CheckpointTable
from .common import Name, Positive, Table, Whole
from .compare import CompareTable
from .components import ComponentTable
from .linear import LinearTable
from .noise import NoiseTable
from .satellite import SatelliteTable
from .stepping import OutputTable, ParallelTable, TimeTable

FORMAT_VERSION = 1


class UnitsTable(Table):
    length_kpc: Positive
    mass_msun: Positive


class RunFile(Table):
    format_version: Whole = FORMAT_VERSION
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    units: UnitsTable | None = None
    components: Annotated[dict[Name, ComponentTable], Field(min_length=1)]
    satellite: SatelliteTable | None = None
    time: TimeTable | None = None
    output: OutputTable = OutputTable()
    linear: LinearTable = LinearTable()
    parallel: ParallelTable = ParallelTable()
    checkpoint: CheckpointTable = CheckpointTable()
    compare: CompareTable | None = None
    noise: NoiseTable | None = None
