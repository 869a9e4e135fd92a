"""The keys that say how a component's particles are drawn."""

from typing import Annotated

from pydantic import Field

from ...ics.disk_df import DiskDFOptions
from ...ics.quiet import QuietStart
from .common import (
    Length,
    LengthOrZero,
    Mass,
    Table,
    Whole,
)


class DiskDFTable(Table):
    stable: bool = Field(
        default=DiskDFOptions.stable,
        description="Make the least change to `min_q`, `retrograde_radius` and the disk's "
        "thickness that [leaves no growing mode](disks.md#make-a-disk-stable), and report it.",
    )
    min_q: Annotated[float, Field(ge=0, le=10)] | None = Field(
        default=None,
        description="The least Toomre Q out to 0.85 of the edge. Without it the disk is cold, and "
        "a massive one [forms a bar](disks.md#will-it-stay-as-it-is).",
    )
    retrograde_radius: LengthOrZero = Field(
        default=DiskDFOptions.retrograde_radius,
        description="Reverse some of the orbits that have less angular momentum than the circular "
        "one at this radius. It weakens the bar instability.",
    )
    energies: Annotated[Whole, Field(ge=8, le=80)] = Field(
        default=DiskDFOptions.energies, description="The number of kernels in energy."
    )
    circularities: Annotated[Whole, Field(ge=5, le=80)] = Field(
        default=DiskDFOptions.circularities,
        description="The number of kernels in κ = J/J_max. More of them allow a colder disk.",
    )
    penalty: Annotated[float, Field(ge=0, le=1)] = Field(
        default=DiskDFOptions.penalty,
        description="λ, the weight of the penalty on eccentric orbits.",
    )
    penalty_power: Annotated[float, Field(ge=0, le=12)] = Field(
        default=DiskDFOptions.penalty_power, description="α, the power of 1/κ in that penalty."
    )
    smoothing: Annotated[float, Field(ge=0, le=1)] = Field(
        default=DiskDFOptions.smoothing, description="The weight of the amplitudes' roughness."
    )
    monotonic: bool = Field(
        default=DiskDFOptions.monotonic, description="The DF never falls toward circular orbits."
    )


class QuietTable(Table):
    mirror: bool = Field(
        default=QuietStart.mirror,
        description="Give each particle a twin at −z, which cancels the noise that tilts a disk; "
        "see [noise](simulation.md#noise).",
    )
    copies: Annotated[Whole, Field(ge=1, le=64)] = Field(
        default=QuietStart.copies,
        description="Give each particle this many images, turned evenly about the z axis.",
    )
    sobol: bool = Field(
        default=QuietStart.sobol,
        description="Spread the particles evenly over the orbits, with a quasi-random sequence.",
    )
    mass_power: Annotated[float, Field(ge=-4, le=4)] = Field(
        default=QuietStart.mass_power,
        description="p, for masses that go as (1 + r²/`mass_radius`²)^(p/2) with the orbit's size "
        "r. Above 0 it puts more particles in the center.",
    )
    mass_radius: Length | None = Field(
        default=None,
        description="The radius inside which masses stay equal, by default that of a tenth of the "
        "mass.",
    )
    delta_f: bool = Field(
        default=QuietStart.delta_f,
        description="A sphere's particles carry only its departure from equilibrium.",
    )
    linearized: bool = Field(
        default=QuietStart.linearized,
        description="With `delta_f`, the particles keep their unperturbed orbits, so that the "
        "sphere's response is exactly linear.",
    )


class LumpsTable(Table):
    fraction: Annotated[float, Field(gt=0, lt=1)] = Field(
        description="The share of a sphere's mass that is in heavy particles, drawn besides "
        "`particles` and with no quiet start."
    )
    mass: Mass = Field(description="The mass of each.")
