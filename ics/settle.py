"""Finish a component that was written in Python, as a run file's would be finished."""

from dataclasses import replace

from ..basis.disk_functions import DiskBasisOptions
from ..basis.sturm_liouville import sturm_liouville
from ..formats.particle_file import ParticleFile
from ..models.recipes import in_model_units
from ..models.spheres import Sphere
from ..models.units import Units
from ..support.errors import InputError, concerning
from .component import FIXED, FOLLOW, Component
from .fitting import fit_disk, fit_sphere

DEFAULT_LMAX, DEFAULT_NMAX = 4, 10


class Matched:
    """Stands for the basis that suits the component's model, or its particles."""

    def __repr__(self) -> str:
        return "<matched>"


def settled(name: str, component: Component, units: Units | None) -> Component:
    """The component in model units, and with its basis chosen."""
    key = f"components.{name}"
    if not isinstance(component, Component):
        raise InputError(f"{key} is a {type(component).__name__}. Wrap it in Component(...).")
    component = in_model_units(component, units, key)
    if component.is_displaced and component.center == FIXED:
        component = replace(component, center=FOLLOW)
    if units and (file := component.file) and file.units not in (None, units):
        with concerning(f"{key}.file"):
            component = replace(component, file=ParticleFile(file.path, file.reading, units, name))
    if not isinstance(component.basis, Matched):
        return component
    with concerning(key):
        return (
            replace(component, basis=None) if component.rigid else _matched(name, component, units)
        )


def _matched(name: str, component: Component, units: Units | None) -> Component:
    if (file := component.file) is not None:
        file = ParticleFile(file.path, file.reading, units, name)
        component = replace(component, file=file)
        if component.model is None:
            fit = fit_disk if file.shape.is_disk else fit_sphere
            component = replace(component, model=fit(file.sample, file.shape), is_fitted=True)
    if component.model is None:
        raise InputError("model is missing. Give a model, or a file of particles.")
    if isinstance(component.model, Sphere):
        return replace(
            component, basis=sturm_liouville(component.model, DEFAULT_LMAX, DEFAULT_NMAX)
        )
    return replace(component, basis=DiskBasisOptions())
