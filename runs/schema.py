"""The keys of a run file, with their types, ranges and defaults."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from ..basis.disk_functions import DiskBasisOptions
from ..basis.spherical import LARGEST_LMAX, LARGEST_NMAX
from ..ics.component import FIXED
from ..ics.disk_df import DiskDFOptions
from ..ics.quiet import QuietStart
from ..linear.bending import DEFAULT_FUNCTIONS
from ..linear.resolution import Resolution
from ..models.disks import LARGEST_HUNTER_INDEX

FORMAT_VERSION = 1


def _whole(value: Any) -> Any:
    """TOML makes a float of 1e5."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _beside_run_file(value: str, info: ValidationInfo) -> str:
    folder = (info.context or {}).get("folder", Path.cwd())
    return str((folder / Path(value).expanduser()).absolute())


Whole = Annotated[int, BeforeValidator(_whole)]
# Wide enough for cgs units, and narrow enough that powers of a value do not overflow.
Positive = Annotated[float, Field(gt=0, le=1e45)]
NonNegative = Annotated[float, Field(ge=0, le=1e45)]
Angle = Annotated[float, Field(ge=-360, le=360)]
File = Annotated[str, Field(min_length=1), AfterValidator(_beside_run_file)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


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


class ExpansionTable(Table):
    even_m: bool = False
    frozen: bool = False


class SphericalBasisTable(ExpansionTable):
    lmax: Annotated[Whole, Field(ge=0, le=LARGEST_LMAX)] = 4
    nmax: Annotated[Whole, Field(ge=1, le=LARGEST_NMAX)] = 10
    even_l: bool = False


class SturmLiouvilleTable(SphericalBasisTable):
    kind: Literal["sturm-liouville"]


class ScaledBasisTable(SphericalBasisTable):
    kind: Literal["hernquist-ostriker", "clutton-brock"]
    scale: Positive | None = None


class BesselTable(SphericalBasisTable):
    kind: Literal["bessel"]
    radius: Positive | None = None


class DiskBasisTable(ExpansionTable):
    kind: Literal["disk"]
    mmax: Whole = DiskBasisOptions.mmax
    nmax: Whole = DiskBasisOptions.nmax
    vertical: Whole = DiskBasisOptions.vertical
    thickness: float = DiskBasisOptions.thickness


class NoBasisTable(Table):
    kind: Literal["none"]


BasisTable = SturmLiouvilleTable | ScaledBasisTable | BesselTable | DiskBasisTable | NoBasisTable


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


class ComponentTable(Table):
    model: Annotated[ModelTable, Field(discriminator="kind")] | None = None
    basis: Annotated[BasisTable, Field(discriminator="kind")] | None = None
    particles: Annotated[Whole, Field(ge=1, le=10**12)] | None = None
    file: File | None = None
    rigid: bool = False
    feels: list[str] | None = None
    center: str = FIXED
    tilt: Angle = 0.0
    quiet: QuietTable | None = None
    df: DiskDFTable | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_in_for_model(cls, given: Any) -> Any:
        """The default basis, and whether there is a `df` table, depend on the model's kind."""
        if not isinstance(given, dict):
            return given
        given, model = dict(given), given.get("model")
        if isinstance(given.get("basis"), str):
            given["basis"] = {"kind": given["basis"]}
        if isinstance(model, dict) and ("basis" in given or given.get("rigid") is not True):
            is_disk = model.get("kind") in DISK_KINDS
            if isinstance(basis := given.get("basis", {}), dict):
                given["basis"] = {"kind": "disk" if is_disk else "sturm-liouville", **basis}
            if is_disk and model["kind"] != "mestel":
                given.setdefault("df", {})
        # Drop the keys of other kinds, so that `--set ….basis.kind=none` is enough.
        if isinstance(basis := given.get("basis"), dict) and basis.get("kind") == "none":
            known = SphericalBasisTable.model_fields | DiskBasisTable.model_fields
            leftovers = {*known, "scale", "radius"} - {"kind"}
            given["basis"] = {key: value for key, value in basis.items() if key not in leftovers}
        return given

    @model_validator(mode="after")
    def _consistent(self) -> "ComponentTable":
        if self.particles is not None and self.file is not None:
            raise ValueError("give particles or file, not both")
        if self.model is None and (self.rigid or self.file is None):
            raise ValueError("model is missing; only live particles from a file can do without")
        if self.model is None and self.basis is None:
            raise ValueError(
                "particles from a file need a model or a basis, such as "
                'basis = { kind = "hernquist-ostriker", scale = 1.0 }'
            )
        if self.df is not None and not isinstance(self.model, DiskTable):
            raise ValueError("df is for disks only; remove it")
        return self


_PLANE_KEYS = ("orbits_in", "inclination", "node", "argument", "reverse")
# The key that chooses a kind of path: its name, and the other keys that it needs and allows.
_PATH_KEYS = {
    "apocenter": ("an orbit", ("pericenter",), (*_PLANE_KEYS, "ramp")),
    "speed": ("a fly-by", ("pericenter", "pericenter_time"), _PLANE_KEYS),
    "file": ("a tabulated path", (), ("start",)),
}


class SatelliteTable(Table):
    mass: NonNegative
    scale: NonNegative = 0.0
    pericenter: Positive | None = None
    apocenter: Positive | None = None
    speed: Positive | None = None
    pericenter_time: NonNegative | None = None
    file: File | None = None
    start: float | None = None
    orbits_in: list[str] | None = None
    inclination: Angle = 0.0
    node: Angle = 0.0
    argument: Angle = 0.0
    reverse: bool = False
    mirrored: bool = False
    ramp: NonNegative = 0.0
    ramp_time: NonNegative = 0.0

    @model_validator(mode="after")
    def _one_path(self) -> "SatelliteTable":
        chosen = [key for key in _PATH_KEYS if getattr(self, key) is not None]
        if len(chosen) != 1:
            raise ValueError(
                "give exactly one of apocenter (an orbit), speed (a fly-by) and file (a table)"
            )
        what, required, optional = _PATH_KEYS[chosen[0]]
        for key in required:
            if getattr(self, key) is None:
                raise ValueError(f"{key} is missing, and {what} needs it")
        allowed = {"mass", "scale", "mirrored", "ramp_time", *chosen, *required, *optional}
        for key in self.model_dump(exclude=allowed, exclude_defaults=True):
            remedy = "give ramp_time, in time units" if key == "ramp" else "remove it"
            raise ValueError(f"{key} does not apply to {what}; {remedy}")
        if self.ramp and self.ramp_time:
            raise ValueError("give ramp or ramp_time, not both")
        if self.orbits_in == [] and self.speed is None:
            raise ValueError("orbits_in must not be empty, except for a fly-by in a straight line")
        return self


class UnitsTable(Table):
    length_kpc: Positive
    mass_msun: Positive


class TimeTable(Table):
    step: Positive
    end: NonNegative

    @model_validator(mode="after")
    def _countable(self) -> "TimeTable":
        if self.end > 1e10 * self.step:
            raise ValueError("end is more than 1e10 steps away; lengthen step or shorten end")
        return self


class OutputTable(Table):
    snapshot_every: Positive | None = None
    coefficients_every: Positive | None = None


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


Name = Annotated[str, Field(pattern=r"^\w[\w-]*$", max_length=64)]


class RunFile(Table):
    format_version: Whole = FORMAT_VERSION
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    units: UnitsTable | None = None
    components: Annotated[dict[Name, ComponentTable], Field(min_length=1)]
    satellite: SatelliteTable | None = None
    time: TimeTable | None = None
    output: OutputTable = OutputTable()
    linear: LinearTable = LinearTable()
