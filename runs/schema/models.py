"""The keys of a component's `model`."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ...ics.sphere_df import GREATEST_BETA, LEAST_BETA
from ...models.disks import LARGEST_HUNTER_INDEX
from ...models.power_laws import CRITICAL_DENSITY, STEEPEST_CUSP
from ...models.spheroid import GREATEST_AXIS_RATIO, LEAST_AXIS_RATIO
from .common import (
    Density,
    File,
    Length,
    Mass,
    Positive,
    PythonObject,
    Speed,
    Table,
    Whole,
)

_TruncationPower = Annotated[float, Field(ge=1, le=8)]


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
    kind: Literal["hernquist", "plummer", "isochrone"] = Field(
        description="A sphere in closed form."
    )
    mass: Mass = Field(default=1.0, description="The total mass, after any truncation.")
    scale: Length = Field(default=1.0, description="The scale radius.")
    truncation: Length | None = Field(
        default=None, description="Multiplies the density by exp(−(r/`truncation`)²)."
    )


class NFWTable(SphereTable):
    kind: Literal["nfw"] = Field(
        description="The halo of Navarro, Frenk and White, given by `mass` and `scale` or by "
        "`m200` and `concentration`."
    )
    mass: Mass | None = Field(
        default=None, description="The total mass after the truncation, by default 1."
    )
    scale: Length | None = Field(default=None, description="The scale radius, by default 1.")
    m200: Mass | None = Field(
        default=None,
        description="The mass inside r₂₀₀, the radius within which the mean density is 200 times "
        "`critical_density`.",
    )
    concentration: Annotated[float, Field(ge=1, le=1000)] | None = Field(
        default=None, description="r₂₀₀ over the scale radius."
    )
    critical_density: Density | None = Field(
        default=None,
        description=f"By default {CRITICAL_DENSITY} M☉/kpc³, that of today's universe with H₀ = "
        "67.66 km/s/Mpc. The default needs `[units]`.",
    )
    truncation: Length | None = Field(
        default=None,
        description="Multiplies the density by exp(−(r/`truncation`)^`truncation_power`). By "
        "default it is 10 × `scale`, or 2 r₂₀₀ with `m200`.",
    )
    truncation_power: _TruncationPower | None = Field(
        default=None, description="By default 2, or 6 with `m200`."
    )

    @model_validator(mode="before")
    @classmethod
    def _unit_halo_by_default(cls, given: Any) -> Any:
        if isinstance(given, dict) and not (given.get("m200") or given.get("concentration")):
            return {"mass": 1.0, "scale": 1.0, **given}
        return given


class DoublePowerLawTable(SphereTable):
    kind: Literal["double-power-law"] = Field(
        description="ρ = ρ₀ x^−γ (1 + x^α)^((γ−β)/α), where x = r/`scale`."
    )
    mass: Mass | None = Field(
        default=None, description="The total mass after any truncation, by default 1."
    )
    density: Density | None = Field(default=None, description="ρ₀, in place of `mass`.")
    scale: Length = Field(default=1.0, description="The radius at which the slope changes.")
    inner_slope: Annotated[float, Field(ge=0, le=STEEPEST_CUSP)] = Field(
        default=1.0, description="γ."
    )
    outer_slope: Annotated[float, Field(ge=0, le=10)] = Field(
        default=4.0, description="β, which is not the anisotropy. Below 4 it needs a `truncation`."
    )
    sharpness: Annotated[float, Field(ge=0.25, le=4)] = Field(default=1.0, description="α.")
    truncation: Length | None = Field(
        default=None,
        description="Multiplies the density by exp(−(r/`truncation`)^`truncation_power`).",
    )
    truncation_power: _TruncationPower | None = Field(default=None, description="By default 2.")


class DensityFileTable(SphereTable):
    kind: Literal["table"] = Field(description="A sphere from a table of its density.")
    file: File = Field(description="The [density table](other-formats.md#tables).")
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
        "[disk models](../theory/disks.md#surface-densities)."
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


class MiyamotoNagaiTable(Table):
    kind: Literal["miyamoto-nagai"] = Field(
        description="The disk whose potential is −M/√(R² + (a + √(z² + b²))²)."
    )
    mass: Mass = Field(default=1.0, description="M, which includes what lies beyond `radius`.")
    scale: Length = Field(default=1.0, description="a.")
    thickness: Length = Field(default=0.1, description="b, at most half of a.")
    radius: Length | None = Field(
        default=None,
        description="The edge, by default 25 a and at most 30 a. The density tapers to zero over "
        "its last fifth.",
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
    | NFWTable
    | DoublePowerLawTable
    | DensityFileTable
    | HunterTable
    | ExponentialTable
    | MiyamotoNagaiTable
    | MestelTable
    | PythonSphereTable
    | PythonDiskTable
)
DISK_KINDS = ("hunter", "hunter-toomre", "exponential", "miyamoto-nagai", "mestel", "python-disk")
