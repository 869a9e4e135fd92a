"""The keys of a component's `model`."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from ...ics.sphere_df import GREATEST_BETA, LEAST_BETA
from ...models.disks import LARGEST_HUNTER_INDEX
from ...models.spheroid import GREATEST_AXIS_RATIO, LEAST_AXIS_RATIO
from .common import (
    File,
    Length,
    Mass,
    Positive,
    PythonObject,
    Speed,
    Table,
    Whole,
)


class SphereTable(Table):
    anisotropy_radius: Length | None = Field(
        default=None,
        description="Gives an Osipkov-Merritt DF, whose orbits turn radial beyond this radius. "
        "Isotropic without it.",
    )
    beta: Annotated[float, Field(ge=LEAST_BETA, le=GREATEST_BETA)] = Field(
        default=0.0,
        description="A constant anisotropy, 1 − σ_θ²/σ_r², which is above 0 for radial orbits. "
        "With `anisotropy_radius` it is the value at the center.",
    )
    axis_ratio: Annotated[float, Field(ge=LEAST_AXIS_RATIO, le=GREATEST_AXIS_RATIO)] = Field(
        default=1.0,
        description="The density's axis ratio c/a, below 1 if oblate. Each shell keeps its mass "
        "and its volume, so the model's radii become the geometric means of the three axes.",
    )
    potential_flattening: Annotated[float, Field(ge=0.5, le=2)] | None = Field(
        default=None,
        description="In place of `axis_ratio`, the axis ratio q of the equipotentials: Φ becomes "
        "Φ(√(R² + z²/q²)), which keeps the rotation curve. A live sphere gets the nearest density.",
    )
    spin: Annotated[float, Field(ge=-1, le=1)] = Field(
        default=0.0,
        description="The share of the mass that turns counter-clockwise about the axis, less the "
        "share that turns clockwise. It is not the spin parameter λ, which `check` reports.",
    )


class KingTable(SphereTable):
    kind: Literal["king"] = Field(description="King's lowered isothermal sphere.")
    w0: Annotated[float, Field(ge=0.01, le=20)] = Field(
        description="The central potential over σ²."
    )
    radius: Length = Field(description="The tidal radius.")
    mass: Mass = Field(default=1.0, description="The total mass.")


class ProfileTable(SphereTable):
    kind: Literal["hernquist", "plummer", "isochrone", "nfw"] = Field(
        description="A sphere in closed form."
    )
    mass: Mass = Field(
        default=1.0,
        description="The total mass, after any truncation. For `nfw` it is not 4πρ_s r_s³.",
    )
    scale: Length = Field(default=1.0, description="The scale radius.")
    truncation: Length | None = Field(
        default=None,
        description="Multiplies the density by exp(−(r/`truncation`)²). For `nfw` it is 10 × "
        "`scale` by default.",
    )


class DensityFileTable(SphereTable):
    kind: Literal["table"] = Field(description="A sphere from a table of its density.")
    file: File = Field(description="The [density table](other-programs.md#tables-of-text).")
    truncation: Length | None = Field(
        default=None,
        description="Multiplies the density by exp(−(r/`truncation`)²), and scales it back up to "
        "the table's mass.",
    )


class DiskTable(Table):
    mass: Mass = Field(default=1.0, description="The total mass.")
    sigma_z: Speed | None = Field(
        default=None,
        description="The vertical dispersion of a disk that is isothermal in the full local "
        "potential. A simulated disk needs this or `scale_height`.",
    )
    sigma_z_scale: Length | None = Field(
        default=None,
        description="Lets the dispersion fall outward, as `sigma_z` exp(−R/`sigma_z_scale`).",
    )
    scale_height: Length | None = Field(
        default=None, description="Gives the vertical profile sech²(z/`scale_height`) at all radii."
    )

    @model_validator(mode="after")
    def _one_thickness(self) -> "DiskTable":
        if self.sigma_z is not None and self.scale_height is not None:
            raise ValueError("give sigma_z or scale_height, not both")
        if self.sigma_z is None and self.sigma_z_scale is not None:
            raise ValueError("sigma_z_scale needs sigma_z; add that, or remove this")
        return self


class HunterTable(DiskTable):
    kind: Literal["hunter", "hunter-toomre"] = Field(
        description="Hunter's disk N, or Hunter and Toomre's NX, which has a softer edge; see "
        "[disk models](methods.md#disk-models)."
    )
    n: Annotated[Whole, Field(ge=1, le=LARGEST_HUNTER_INDEX)] = Field(
        description="N. A larger one is more concentrated, and `hunter` with 1 is the Maclaurin "
        "disk."
    )
    radius: Length = Field(description="The edge.")


class ExponentialTable(DiskTable):
    kind: Literal["exponential"] = Field(description="Σ ∝ exp(−R/`scale`).")
    scale: Length = Field(default=1.0, description="The scale length.")
    radius: Length | None = Field(
        default=None,
        description="The edge, by default 12 × `scale`. Σ tapers to zero over its last fifth.",
    )


class MestelTable(Table):
    kind: Literal["mestel"] = Field(
        description="A flat rotation curve without end, for `modes` only. The defaults give Zang's "
        "disk."
    )
    speed: Speed = Field(default=1.0, description="The circular speed.")
    scale: Length = Field(default=1.0, description="The radius of the inner taper.")
    q: Positive = Field(
        default=6.0, description="Sets the radial dispersion, σ_R = `speed`/√(`q` + 1)."
    )
    inner_power: Positive = Field(default=4.0, description="The steepness of the inner taper.")
    outer_taper: Length | None = Field(default=None, description="The radius of an outer taper.")
    outer_power: Positive = Field(default=5.0, description="The steepness of the outer taper.")


class PythonSphereTable(SphereTable):
    kind: Literal["python-sphere"] = Field(description="A sphere that only Python can make.")
    object: PythonObject


class PythonDiskTable(DiskTable):
    kind: Literal["python-disk"] = Field(description="A disk that only Python can make.")
    object: PythonObject


ModelTable = (
    KingTable
    | ProfileTable
    | DensityFileTable
    | HunterTable
    | ExponentialTable
    | MestelTable
    | PythonSphereTable
    | PythonDiskTable
)
DISK_KINDS = ("hunter", "hunter-toomre", "exponential", "mestel", "python-disk")
