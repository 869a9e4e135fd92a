"""The keys of `[linear]`."""

from typing import Annotated, Literal

from pydantic import Field

from ...linear.bending import DEFAULT_FUNCTIONS
from ...linear.resolution import Resolution
from .common import Positive, Table, Whole


class LinearTable(Table):
    solution: Literal["asymptotic", "time"] | None = None
    end: Positive | None = None
    allow_unstable: bool = False
    refine: Annotated[float, Field(ge=0.4, le=4)] = 1.0
    functions: Whole = Resolution.functions
    disk_functions: Whole = Resolution.disk_functions
    bending_functions: Annotated[Whole, Field(ge=20, le=800)] = DEFAULT_FUNCTIONS
    resonances: Whole = Resolution.resonances
    satellite_harmonics: Whole = Resolution.satellite_harmonics
    mesh: float = Resolution.mesh
    lmax: Whole | None = None
    mmax: Whole | None = None
    run_basis: bool = Resolution.run_basis
    tail: bool = Resolution.tail
