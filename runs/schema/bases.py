"""The keys of a component's `basis`."""

from typing import Annotated, Literal

from pydantic import Field

from ...basis.disk_functions import DiskBasisOptions
from ...basis.spherical import LARGEST_LMAX, LARGEST_NMAX
from .common import Positive, Table, Whole


class ExpansionTable(Table):
    even_m: bool = False
    frozen: bool = False
    smooth: bool = False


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
