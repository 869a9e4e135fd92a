"""The keys of a component's `model`."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from ...models.disks import LARGEST_HUNTER_INDEX
from .common import File, Positive, Table, Whole


class SphereTable(Table):
    anisotropy_radius: Positive | None = None
    potential_flattening: Annotated[float, Field(ge=0.5, le=2)] | None = None


class KingTable(SphereTable):
    kind: Literal["king"]
    w0: Annotated[float, Field(ge=0.01, le=20)]
    radius: Positive
    mass: Positive = 1.0


class ProfileTable(SphereTable):
    kind: Literal["hernquist", "plummer", "isochrone", "nfw"]
    mass: Positive = 1.0
    scale: Positive = 1.0
    truncation: Positive | None = None


class DensityFileTable(SphereTable):
    kind: Literal["table"]
    file: File
    truncation: Positive | None = None


class DiskTable(Table):
    mass: Positive = 1.0
    sigma_z: Positive | None = None
    sigma_z_scale: Positive | None = None
    scale_height: Positive | None = None

    @model_validator(mode="after")
    def _one_thickness(self) -> "DiskTable":
        if self.sigma_z is not None and self.scale_height is not None:
            raise ValueError("give sigma_z or scale_height, not both")
        if self.sigma_z is None and self.sigma_z_scale is not None:
            raise ValueError("sigma_z_scale needs sigma_z; add that, or remove this")
        return self


class HunterTable(DiskTable):
    kind: Literal["hunter", "hunter-toomre"]
    n: Annotated[Whole, Field(ge=1, le=LARGEST_HUNTER_INDEX)]
    radius: Positive


class ExponentialTable(DiskTable):
    kind: Literal["exponential"]
    scale: Positive = 1.0
    radius: Positive | None = None


class MestelTable(Table):
    kind: Literal["mestel"]
    speed: Positive = 1.0
    scale: Positive = 1.0
    q: Positive = 6.0
    inner_power: Positive = 4.0
    outer_taper: Positive | None = None
    outer_power: Positive = 5.0


ModelTable = (
    KingTable | ProfileTable | DensityFileTable | HunterTable | ExponentialTable | MestelTable
)
DISK_KINDS = ("hunter", "hunter-toomre", "exponential", "mestel")
