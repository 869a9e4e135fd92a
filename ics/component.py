"""The description of one part of a galaxy, and of what it feels."""

from dataclasses import MISSING, dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

from ..basis.base import Basis, ChangingField
from ..basis.disk_functions import DiskBasisOptions
from ..formats.particle_file import ParticleFile
from ..models.disks import Disk
from ..models.miyamoto_nagai import MiyamotoNagai
from ..models.spheres import Sphere
from ..models.units import Angle, Length, Mass, Speed, has_unit
from ..support.errors import InputError, suggestion
from .disk_df import DiskDFOptions
from .quiet import QuietStart

SATELLITE = "satellite"
FIXED, FOLLOW = "fixed", "follow"
# A followed center is the mean of the particles with the weights (1 + r²/reach²)⁻³, where the
# reach is twice the radius that holds this share of the mass.
CENTER_MASS_FRACTION = 0.3

Part = Literal["full", "equilibrium", "perturbation"]


@dataclass(frozen=True)
class Coupling:
    """One entry of `feels`: a source's full field, its equilibrium, or the difference."""

    source: str
    part: Part = "full"

    @classmethod
    def parse(cls, entry: str) -> "Coupling":
        """Read "NAME", "NAME:equilibrium" or "NAME:perturbation"."""
        source, colon, wanted = (word.strip() for word in entry.partition(":"))
        if not colon:
            return cls(source)
        for part in get_args(Part):
            if wanted == part:
                return cls(source, part)
        hint = suggestion(wanted, get_args(Part)[1:])
        raise InputError(f"'{entry}' names no part of a field. {hint}")

    @property
    def has_equilibrium(self) -> bool:
        """Whether the source's equilibrium field is felt."""
        return self.part != "perturbation" and self.source != SATELLITE

    @property
    def has_perturbation(self) -> bool:
        """Whether the source's departure from equilibrium is felt."""
        return self.part != "equilibrium"


@dataclass(frozen=True)
class Lumps:
    """A `fraction` of a sphere's mass, in further particles that weigh about `mass` each."""

    fraction: float
    mass: Mass

    def count(self, total_mass: float) -> int:
        """How many lumps a sphere of this mass has."""
        return round(self.fraction * total_mass / self.mass)


@dataclass(frozen=True, repr=False)
class Component:
    """The fields mean what the run-file keys of the same names do.

    `basis` is None for test particles and rigid bodies. A disk's basis depends on the disk's
    surroundings, so it is given as options, and `Galaxy` builds it. A rigid component with a
    `prescribed` field exerts that in place of its model's. A model that `is_fitted` to the
    particles of `file` gives a density and a potential, but no distribution function.
    """

    model: Sphere | Disk | None = None
    basis: Basis | DiskBasisOptions | None = None
    particles: int | None = None
    file: ParticleFile | None = None
    rigid: bool = False
    frozen: bool = False
    feels: tuple[str, ...] | None = None
    center: str = FIXED
    anisotropy_radius: Length | None = None
    sigma_z: Speed | None = None
    sigma_z_scale: Length | None = None
    scale_height: Length | None = None
    tilt: Angle = 0.0
    quiet: QuietStart = field(default_factory=QuietStart)
    df: DiskDFOptions = field(default_factory=DiskDFOptions)
    lumps: Lumps | None = None
    substeps: int = 1
    smooth: bool = False
    prescribed: ChangingField | None = None
    is_fitted: bool = False
    potential_flattening: float | None = None
    axis: str = FIXED
    position: tuple[Length, Length, Length] = (0.0, 0.0, 0.0)
    velocity: tuple[Speed, Speed, Speed] = (0.0, 0.0, 0.0)
    axis_ratio: float = 1.0
    spin: float = 0.0
    beta: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.file, str | PathLike):
            object.__setattr__(self, "file", ParticleFile(Path(self.file)))

    def __repr__(self) -> str:
        listed = ", ".join(f"{key}={value!r}" for key, value in self._given().items())
        return f"Component({listed})"

    def _given(self) -> dict[str, Any]:
        """The fields that do not have their defaults."""
        defaults = {
            item.name: item.default if item.default_factory is MISSING else item.default_factory()
            for item in fields(Component)
        }
        return {k: v for k, v in vars(self).items() if has_unit(v) or v != defaults[k]}

    @property
    def smooth_share(self) -> float:
        """The share of the mass that is not in lumps."""
        return 1 - self.lumps.fraction if self.lumps else 1.0

    @property
    def particle_count(self) -> int | None:
        """Of those to be read or drawn, lumps included."""
        if self.file is not None:
            return self.file.count
        if self.particles is None or self.lumps is None or self.model is None:
            return self.particles
        return self.particles + self.lumps.count(self.model.mass)

    @property
    def is_displaced(self) -> bool:
        """Whether it starts away from the origin, or in motion."""
        return any(self.position) or any(self.velocity)

    @property
    def is_flattened(self) -> bool:
        """Whether it is a sphere that was asked to be oblate or prolate."""
        return self.axis_ratio != 1 or self.potential_flattening not in (None, 1)

    @property
    def is_disk(self) -> bool:
        """Whether its model is a disk."""
        return isinstance(self.model, Disk)

    @property
    def is_thick(self) -> bool:
        """Whether it is a disk with a vertical structure."""
        given = self.sigma_z is not None or self.scale_height is not None
        return given or isinstance(self.model, MiyamotoNagai) or (self.is_disk and self.is_fitted)

    @property
    def has_field(self) -> bool:
        """False for test particles."""
        return self.rigid or self.basis is not None
