"""The keys of `[linear]`."""

from typing import Annotated, Literal

from pydantic import Field

from ...linear.bending.cold import DEFAULT_FUNCTIONS
from ...linear.resolution import Resolution
from .common import (
    Table,
    Time,
    Whole,
)


class LinearTable(Table):
    solution: Literal["asymptotic", "time"] | None = Field(
        default=None,
        description="What is left long after a slow turn-on, or the response from t = 0. By "
        "default `asymptotic` for a bound orbit, and otherwise `time`.",
    )
    end: Time | None = Field(
        default=None,
        description="The last time, by default `time.end`. Without either: the ramp plus three "
        "radial periods, or the end of a table.",
    )
    allow_unstable: bool = Field(
        default=False,
        description="In time, follow growing modes with a warning instead of withholding them.",
    )
    refine: Annotated[float, Field(ge=0.4, le=4)] = Field(
        default=1.0, description="Multiplies the next six keys. 2 is the usual test of convergence."
    )
    functions: Whole = Field(
        default=Resolution.functions, description="The radial functions of a sphere, for each l."
    )
    disk_functions: Whole = Field(
        default=Resolution.disk_functions,
        description="The radial functions in a disk's plane, for each m.",
    )
    bending_functions: Annotated[Whole, Field(ge=20, le=800)] = Field(
        default=DEFAULT_FUNCTIONS, description="The radial functions of a disk's height."
    )
    resonances: Whole = Field(
        default=Resolution.resonances, description="The largest radial harmonic l₁ of the stars."
    )
    satellite_harmonics: Whole = Field(
        default=Resolution.satellite_harmonics,
        description="The largest radial harmonic l₁ of the satellite's orbit.",
    )
    mesh: float = Field(
        default=Resolution.mesh,
        description="Scales the numbers of orbits, frequency bins and time steps.",
    )
    lmax: Whole | None = Field(
        default=None, description="The highest harmonic of spheres, by default that of each basis."
    )
    mmax: Whole | None = Field(
        default=None, description="The highest harmonic of disks, by default that of each basis."
    )
    run_basis: bool = Field(
        default=Resolution.run_basis,
        description="Cut gravity down to each component's own basis, as a simulation does.",
    )
    tail: bool = Field(
        default=Resolution.tail,
        description="Add the resonances beyond `resonances`, as a response without delay.",
    )
    warm: bool = Field(
        default=False,
        description="Bend a thick disk as its real orbits do, not as a cold sheet. It needs "
        '`solution = "time"`, and acts on `modes --bending` too.',
    )
    orbits: Whole = Field(
        default=Resolution.orbits,
        description="The orbits that are followed for `warm`. Four times as many halve its noise. "
        "`refine` multiplies them by its square.",
    )
