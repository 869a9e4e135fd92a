"""The keys of a component."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from ...ics.component import FIXED
from .bases import BasisTable, DiskBasisTable, SphericalBasisTable
from .common import Angle, File, Table, Whole, power_of_two
from .models import DISK_KINDS, DiskTable, ModelTable
from .sampling import DiskDFTable, LumpsTable, QuietTable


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
    lumps: LumpsTable | None = None
    substeps: Annotated[Whole, Field(ge=1, le=1024), AfterValidator(power_of_two)] = 1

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
