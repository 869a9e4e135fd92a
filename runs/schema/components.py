"""The keys of a component."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from ...ics.component import FIXED
from .bases import BasisTable, DiskBasisTable, SphericalBasisTable
from .common import (
    Angle,
    File,
    Position,
    Table,
    Velocity,
    Whole,
    power_of_two,
)
from .files import ReadTable, ReplayTable
from .models import DISK_KINDS, DiskTable, MiyamotoNagaiTable, ModelTable
from .sampling import DiskDFTable, LumpsTable, QuietTable


class ComponentTable(Table):
    model: Annotated[ModelTable, Field(discriminator="kind")] | None = Field(
        None, description="The smooth equilibrium. Particles from a `file` need none."
    )
    basis: Annotated[BasisTable, Field(discriminator="kind")] | None = Field(
        None,
        description="The expansion of the particles' field. By default it is matched to the "
        "model, or fitted to the particles of a `file` that has none.",
    )
    particles: Annotated[Whole, Field(ge=1, le=10**12)] | None = Field(
        None, description="How many particles to draw from the model."
    )
    file: File | None = Field(
        None, description="Particles from a text, Gadget binary or Gadget HDF5 file."
    )
    read: ReadTable | None = Field(
        None, description="Which particles to take from `file`, in what units and frame."
    )
    replay: ReplayTable | None = Field(
        None, description="Exert a stored, changing field in place of particles."
    )
    rigid: bool = Field(
        False, description="The smooth model itself; `particles` and `basis` are then ignored."
    )
    feels: list[str] | None = Field(
        None,
        description='The fields that move it: names, "NAME:perturbation" or "NAME:equilibrium". '
        "By default, everything.",
    )
    center: str = Field(
        FIXED,
        description='Of its expansion or body: "fixed" at the origin, "follow" for its own '
        "center, or another component's name.",
    )
    axis: Literal["fixed", "follow"] = Field(
        "fixed", description="Whether a disk's basis keeps its plane, or turns with the disk."
    )
    position: Position = Field([0.0, 0.0, 0.0], description="Where its center is at t = 0.")
    velocity: Velocity = Field([0.0, 0.0, 0.0], description="The velocity of its center at t = 0.")
    tilt: Angle = Field(0.0, description="Initial rotation about the x axis.")
    quiet: QuietTable | None = Field(None, description="Ways to lower the particle noise.")
    df: DiskDFTable | None = Field(None, description="How a disk's DF is fitted.")
    lumps: LumpsTable | None = Field(None, description="A share of a sphere in massive lumps.")
    substeps: Annotated[Whole, Field(ge=1, le=1024), AfterValidator(power_of_two)] = Field(
        1, description="The least number of steps that its particles take in one `time.step`."
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in_for_model(cls, given: Any) -> Any:
        """The default basis, and whether there is a `df` table, depend on the model's kind."""
        if not isinstance(given, dict):
            return given
        given, model = dict(given), given.get("model")
        if isinstance(given.get("replay"), str):
            given["replay"] = {"file": given["replay"]}
        if "replay" in given:
            given.setdefault("rigid", True)
        if isinstance(given.get("basis"), str):
            given["basis"] = {"kind": given["basis"]}
        if isinstance(model, dict) and ("basis" in given or given.get("rigid") is not True):
            is_disk = model.get("kind") in DISK_KINDS
            if isinstance(basis := given.get("basis", {}), dict):
                given["basis"] = {"kind": "disk" if is_disk else "sturm-liouville", **basis}
            if is_disk and model["kind"] != "mestel":
                given.setdefault("df", {})
        elif model is None and isinstance(basis := given.get("basis"), dict):
            is_disk = bool(basis.keys() & {"mmax", "vertical", "thickness"})
            given["basis"] = {"kind": "disk" if is_disk else "sturm-liouville", **basis}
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
        if self.replay is not None:
            if self.particles or self.file or self.tilt or self.center != FIXED or not self.rigid:
                raise ValueError(
                    "a replay is rigid, and has its own place and orientation; remove particles, "
                    "file, tilt, center and rigid"
                )
        elif self.model is None and (self.rigid or self.file is None):
            raise ValueError(
                "model is missing; only a replay or live particles from a file need none"
            )
        if self.read is not None and self.file is None:
            raise ValueError("read applies to particles from a file; add file, or remove it")
        if self.df is not None and not isinstance(self.model, DiskTable | MiyamotoNagaiTable):
            raise ValueError("df is for disks only; remove it")
        return self
