"""A component, from its keys."""

from collections.abc import Callable
from dataclasses import astuple

import numpy as np

from ... import basis as bases
from ... import models
from ...basis.base import ChangingField
from ...formats.coefficient_file import read_field
from ...formats.particle_file import ParticleFile
from ...formats.reading import Reading
from ...formats.shape import Shape
from ...formats.stored import Piece
from ...ics.component import Component, Lumps
from ...ics.disk_df import DiskDFOptions
from ...ics.fitting import fit_disk, fit_sphere
from ...ics.quiet import QuietStart
from ...models.power_laws import CRITICAL_DENSITY
from ...support.errors import InputError, concerning
from ..schema import RunFile
from ..schema import bases as basis_keys
from ..schema import models as model_keys
from ..schema.files import ReplayTable
from .objects import registered


def build_component(name: str, run: RunFile, units: models.Units | None) -> Component:
    table = run.components[name]
    with concerning(f"components.{name}.model"):
        model = _model(table.model, units) if table.model else None
    with concerning(f"components.{name}.read"):
        reading = Reading(**table.read.model_dump()) if table.read else None
    with concerning(f"components.{name}.file"):
        path = None if table.rigid else table.file
        file = ParticleFile(path, reading, units, name) if path else None
    with concerning(f"components.{name}.basis"):
        keys = None if table.rigid else table.basis
        if file is not None and model is None:
            keys = keys or default_basis(file.shape)
            model = fitted_model(keys, file.sample, file.shape)
        basis = build_basis(keys, model) if keys else None
    with concerning(f"components.{name}.replay"):
        replay = _replay(table.replay, run, units) if table.replay else None
    return Component(
        model=model,
        basis=basis,
        particles=table.particles,
        file=file,
        is_fitted=model is not None and table.model is None,
        prescribed=replay,
        rigid=table.rigid,
        frozen=getattr(table.basis, "frozen", False),
        feels=None if table.feels is None else tuple(table.feels),
        center=table.center,
        anisotropy_radius=getattr(table.model, "anisotropy_radius", None),
        sigma_z=getattr(table.model, "sigma_z", None),
        sigma_z_scale=getattr(table.model, "sigma_z_scale", None),
        scale_height=getattr(table.model, "scale_height", None),
        tilt=table.tilt,
        quiet=QuietStart(**table.quiet.model_dump()) if table.quiet else QuietStart(),
        df=DiskDFOptions(**table.df.model_dump()) if table.df else DiskDFOptions(),
        lumps=Lumps(**table.lumps.model_dump()) if table.lumps else None,
        substeps=table.substeps,
        potential_flattening=getattr(table.model, "potential_flattening", None),
        axis_ratio=getattr(table.model, "axis_ratio", 1.0),
        spin=getattr(table.model, "spin", 0.0),
        beta=getattr(table.model, "beta", 0.0),
        axis=table.axis,
        position=_vector(table.position),
        velocity=_vector(table.velocity),
        smooth=getattr(table.basis, "smooth", False),
    )


def _vector(numbers: list[float]) -> tuple[float, float, float]:
    x, y, z = numbers
    return x, y, z


def _critical_density(units: models.Units | None) -> float:
    if units is None:
        raise InputError(
            "m200 needs the universe's density in the model's units. Add [units] with length_kpc "
            "and mass_msun, or give critical_density."
        )
    return CRITICAL_DENSITY * units.length_kpc**3 / units.mass_msun


def _model(table: model_keys.ModelTable, units: models.Units | None) -> models.Sphere | models.Disk:
    own_keys = table.model_dump(exclude={"kind", *model_keys.SphereTable.model_fields})
    sphere: models.Sphere
    match table:
        case model_keys.PythonSphereTable() | model_keys.PythonDiskTable():
            return registered(table.object)
        case model_keys.KingTable():
            return models.King(table.w0, table.radius, table.mass)
        case model_keys.HunterTable():
            family = models.Hunter if table.kind == "hunter" else models.HunterToomre
            return family(table.n, table.radius, table.mass)
        case model_keys.ExponentialTable():
            return models.Exponential(table.mass, table.scale, table.radius)
        case model_keys.MestelTable():
            return models.Mestel(**own_keys)
        case model_keys.MiyamotoNagaiTable():
            return models.MiyamotoNagai(**own_keys)
        case model_keys.NFWTable():
            if table.m200 and not table.critical_density:
                own_keys["critical_density"] = _critical_density(units)
            return models.NFW(**own_keys)
        case model_keys.DoublePowerLawTable():
            return models.DoublePowerLaw(**own_keys)
        case model_keys.ProfileTable():
            profiles: dict[str, Callable[[float, float], models.Sphere]] = {
                "hernquist": models.Hernquist,
                "plummer": models.Plummer,
                "isochrone": models.Isochrone,
            }
            sphere = profiles[table.kind](table.mass, table.scale)
        case model_keys.DensityFileTable():
            sphere = models.TableModel.read(table.file, units)
    return models.Truncated(sphere, table.truncation) if table.truncation else sphere


def _replay(table: ReplayTable, run: RunFile, units: models.Units | None) -> ChangingField:
    if table.object:
        return registered(table.object)
    assert table.file is not None
    field = read_field(table.file, table.components, table.model_file)
    if units and field.units and not np.allclose(astuple(units), astuple(field.units)):
        raise InputError(
            f"{table.file} has the units length_kpc = {field.units.length_kpc:g} and mass_msun = "
            f"{field.units.mass_msun:g}. Give this run the same."
        )
    field = field.starting_at(table.start)
    field.require_times(0.0, run.time.end if run.time else 0.0)
    return field


def default_basis(shape: Shape) -> basis_keys.BasisTable:
    if shape.is_disk:
        return basis_keys.DiskBasisTable(kind="disk")
    return basis_keys.SturmLiouvilleTable(kind="sturm-liouville")


def fitted_model(
    table: basis_keys.BasisTable, sample: Piece, shape: Shape
) -> models.Sphere | models.Disk | None:
    """A model for the basis to be matched to, unless it has all that it needs."""
    if table.kind == "none" or getattr(table, "scale", None) or getattr(table, "radius", None):
        return None
    return (fit_disk if table.kind == "disk" else fit_sphere)(sample, shape)


def build_basis(
    table: basis_keys.BasisTable, model: models.Sphere | models.Disk | None
) -> bases.Basis | bases.DiskBasisOptions | None:
    shape = table.model_dump(exclude={"kind", "frozen", "smooth", "scale", "radius"})
    match table:
        case basis_keys.NoBasisTable():
            return None
        case basis_keys.PythonBasisTable():
            return registered(table.object)
        case basis_keys.DiskBasisTable():
            return bases.DiskBasisOptions(**shape)
        case basis_keys.SturmLiouvilleTable():
            if not isinstance(model, models.Sphere):
                raise InputError(
                    "this basis is matched to a spherical model. Give the component one, "
                    "or choose another kind."
                )
            return bases.sturm_liouville(model, **shape)
        case basis_keys.BesselTable():
            radius = table.radius or (model.radius if model else np.inf)
            if radius == np.inf:
                raise InputError("radius is missing, and there is no model with an edge. Add it.")
            return bases.bessel(radius, **shape)
        case basis_keys.ScaledBasisTable():
            scale = table.scale or (model.scale if model else None)
            if scale is None:
                raise InputError("scale is missing, and there is no model to take it from. Add it.")
            cuspy = table.kind == "hernquist-ostriker"
            return (bases.hernquist_ostriker if cuspy else bases.clutton_brock)(scale, **shape)
