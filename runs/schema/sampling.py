"""The keys that say how a component's particles are drawn."""

from typing import Annotated

from pydantic import Field

from ...ics.disk_df import DiskDFOptions
from ...ics.quiet import QuietStart
from .common import NonNegative, Positive, Table, Whole


class DiskDFTable(Table):
    min_q: Annotated[float, Field(ge=0, le=10)] | None = None
    retrograde_radius: NonNegative = DiskDFOptions.retrograde_radius
    energies: Annotated[Whole, Field(ge=8, le=80)] = DiskDFOptions.energies
    circularities: Annotated[Whole, Field(ge=5, le=80)] = DiskDFOptions.circularities
    penalty: Annotated[float, Field(ge=0, le=1)] = DiskDFOptions.penalty
    penalty_power: Annotated[float, Field(ge=0, le=12)] = DiskDFOptions.penalty_power
    smoothing: Annotated[float, Field(ge=0, le=1)] = DiskDFOptions.smoothing
    monotonic: bool = DiskDFOptions.monotonic


class QuietTable(Table):
    mirror: bool = QuietStart.mirror
    copies: Annotated[Whole, Field(ge=1, le=64)] = QuietStart.copies
    sobol: bool = QuietStart.sobol
    mass_power: Annotated[float, Field(ge=-4, le=4)] = QuietStart.mass_power
    mass_radius: Positive | None = None
    delta_f: bool = QuietStart.delta_f


class LumpsTable(Table):
    fraction: Annotated[float, Field(gt=0, lt=1)]
    mass: Positive
