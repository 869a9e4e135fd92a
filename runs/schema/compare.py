"""The keys of `[compare]`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ...analysis.compare.verdicts import Tolerances
from ...models.units import ANGLE
from .common import (
    Length,
    Name,
    Positive,
    Table,
    TimeOrZero,
    Whole,
    measured,
)


def _pairing(value: object) -> object:
    if not isinstance(value, bool) and value != "opposite":
        raise ValueError('give true, false or "opposite"')
    return value


class TolerancesTable(Table):
    amplitude: Positive = Field(default=Tolerances.amplitude, description="Of a wake's amplitude.")
    residual: Positive = Field(default=Tolerances.residual, description="Of a wake's rms residual.")
    plane: Positive = Field(
        default=Tolerances.plane, description="Of the amplitude and the residual in a disk's plane."
    )
    precession: Positive = Field(
        default=Tolerances.precession, description="Of the rate of precession."
    )
    bend: Positive = Field(
        default=Tolerances.bend,
        description="Of the rms residual of the bend, which is the height above the best plane.",
    )
    node: Annotated[Positive, *measured(ANGLE)] = Field(
        default=Tolerances.node, description="Of a line of nodes, in degrees."
    )
    mode: Positive = Field(
        default=Tolerances.mode, description="Of a mode's growth rate and pattern speed."
    )
    torque: Positive = Field(
        default=Tolerances.torque, description="Of the wake's mean torque on the satellite."
    )
    bend_amplitude: Positive | None = Field(
        default=None, description="Of a bend's amplitude; by default the same as `bend`."
    )
    pattern_speed: Positive | None = Field(
        default=None, description="Of a mode's pattern speed; by default the same as `mode`."
    )


class ModeTable(Table):
    component: Name = Field(description="The component whose fastest-growing mode is compared.")
    order: Whole = Field(ge=0, description="The mode's l in a sphere, or its m in a disk's plane.")


class CompareTable(Table):
    realizations: Whole = Field(
        default=4,
        ge=1,
        le=1000,
        description="How many seeds are simulated, from `seed` up. Their scatter is the error bar.",
    )
    paired: Annotated[bool | Literal["opposite"], BeforeValidator(_pairing)] = Field(
        default=True,
        description="Run each seed again without the satellite, and subtract that twin. With "
        '"opposite", the twin has a satellite of the opposite mass, and half the difference is '
        "taken, which has no terms of second order in the mass.",
    )
    start: TimeOrZero = Field(
        default=0.0, description="The time from which the engines are compared."
    )
    smoothing: TimeOrZero = Field(
        default=0.0,
        description="Smooth both engines' responses alike, with a Gaussian of this σ in time.",
    )
    only: list[str] | None = Field(
        default=None,
        min_length=1,
        description='What to judge, such as `["halo l = 2", "disk warp"]`; by default all. '
        'The friction of a sphere, `"halo torque"`, is judged only if it is named here.',
    )
    warp_radius: Length | None = Field(
        default=None,
        description="A bend is compared inside this radius; by default that of 95% of the mass.",
    )
    mass_factors: list[Annotated[float, Field(ge=1e-6, lt=1)]] = Field(
        default=[],
        description="Also simulate these fractions of the satellite's mass, to test for linearity.",
    )
    linear_settings: list[str] = Field(
        default=[],
        description="Settings, written as for `--set`, that apply to the linear solver only.",
    )
    mode: ModeTable | None = Field(
        default=None, description="Compare a growing mode, and not the response to the satellite."
    )
    tolerances: TolerancesTable = Field(
        default=TolerancesTable(), description="The largest differences that count as agreement."
    )
