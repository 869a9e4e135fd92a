"""The keys of a component's `basis`."""

from typing import Annotated, Literal

from pydantic import Field

from ...basis.disk_functions import DiskBasisOptions
from ...basis.spherical import LARGEST_LMAX, LARGEST_NMAX
from ...ics.settle import DEFAULT_LMAX, DEFAULT_NMAX
from .common import (
    Length,
    PythonObject,
    Table,
    Whole,
)


class ExpansionTable(Table):
    even_m: bool = Field(default=False, description="Keep only even m, which is also faster.")
    frozen: bool = Field(
        default=False,
        description="The field keeps the coefficients of t = 0. The recorded ones are still those "
        "of the moving particles.",
    )
    smooth: bool = Field(
        default=False,
        description="Damp each coefficient of the field by how much of it is particle noise; see "
        "[noise](simulation.md#noise).",
    )


class SphericalBasisTable(ExpansionTable):
    lmax: Annotated[Whole, Field(ge=0, le=LARGEST_LMAX)] = Field(
        default=DEFAULT_LMAX, description="The highest harmonic l."
    )
    nmax: Annotated[Whole, Field(ge=1, le=LARGEST_NMAX)] = Field(
        default=DEFAULT_NMAX, description="The number of radial functions for each l."
    )
    even_l: bool = Field(default=False, description="Keep only even l, which is also faster.")


class SturmLiouvilleTable(SphericalBasisTable):
    kind: Literal["sturm-liouville"] = Field(
        description="Matched to any spherical model, which is its first function. The default for "
        "spheres."
    )


class ScaledBasisTable(SphericalBasisTable):
    kind: Literal["hernquist-ostriker", "clutton-brock"] = Field(
        description="In closed form: `hernquist-ostriker` for cusps, `clutton-brock` for cores. "
        "Neither needs a model."
    )
    scale: Length | None = Field(
        default=None, description="The scale radius, by default the model's."
    )


class BesselTable(SphericalBasisTable):
    kind: Literal["bessel"] = Field(
        description="Spherical Bessel functions, for even resolution inside an edge."
    )
    radius: Length | None = Field(default=None, description="The edge, by default the model's.")


class DiskBasisTable(ExpansionTable):
    kind: Literal["disk"] = Field(
        description="Three-dimensional and matched to the disk. The default for disks."
    )
    mmax: Whole = Field(
        default=DiskBasisOptions.mmax, description="The highest harmonic m, at most 16."
    )
    plane_mmax: Whole = Field(
        default=DiskBasisOptions.plane_mmax,
        description="Above this m, the functions describe bending but no change of the surface "
        "density, and linear theory leaves out motion in the plane. With 1, a disk cannot form a "
        "bar, and its basis can still [carry a tilt](simulation.md#tilts).",
    )
    nmax: Whole = Field(
        default=DiskBasisOptions.nmax,
        description="The number of radial functions for each m, from 2 to 48.",
    )
    vertical: Whole = Field(
        default=DiskBasisOptions.vertical,
        description="The number of vertical functions for each radial one, from 2 to 16. Fewer "
        "than about 12 × 6 functions cannot carry a warp.",
    )
    thickness: float = Field(
        default=DiskBasisOptions.thickness,
        description="How many times as thick as the disk the functions are, from 1 to 5.",
    )


class NoBasisTable(Table):
    kind: Literal["none"] = Field(description="Test particles, which have no field.")


class PythonBasisTable(ExpansionTable):
    kind: Literal["python"] = Field(description="A basis that only Python can make.")
    object: PythonObject


BasisTable = (
    SturmLiouvilleTable
    | ScaledBasisTable
    | BesselTable
    | DiskBasisTable
    | NoBasisTable
    | PythonBasisTable
)
