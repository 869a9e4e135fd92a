"""The tables of a run file that describe a Galaxy of Python objects.

A class's arguments and a dataclass's fields have the names of their keys, so nothing here lists
them. What no key can describe is kept as a Python object, and the run file records its name.
"""

import re
from dataclasses import asdict, is_dataclass
from numbers import Real
from typing import Any, get_args

from ... import models
from ...basis.disk_functions import DiskBasisOptions
from ...ics.component import Component
from ...ics.galaxy import Galaxy
from ...models.numerical_spheres import SphericalAverage
from ...models.recipes import recipe_of
from ...support.errors import InputError, concerning
from ..schema.bases import BasisTable
from ..schema.components import ComponentTable
from ..schema.models import ModelTable
from .objects import register

Tables = dict[str, Any]


def describe_galaxy(galaxy: Galaxy) -> Tables:
    """`build_galaxy` makes the same galaxy from these."""
    tables: Tables = {"components": {}, "units": galaxy.units and asdict(galaxy.units)}
    for name, component in galaxy.components.items():
        with concerning(f"components.{name}"):
            tables["components"][name] = _component(component, galaxy.units)
    if satellite := galaxy.satellite:
        keys = {key: value for key, value in vars(satellite).items() if key != "path"}
        tables["satellite"] = keys | _path(satellite.path, galaxy)
    return tables


def _component(component: Component, units: models.Units | None) -> Tables:
    model = None if component.is_fitted else _model(component.model)
    basis = None if component.rigid else _basis(component)
    table: Tables = {"model": model, "basis": basis}
    for key, value in component._given().items():
        if key == "file":
            table |= _file(value, units)
        elif key == "prescribed":
            table["replay"] = {"object": register(value)}
        elif key not in ("model", "basis", "is_fitted"):
            homes = [
                (table, ComponentTable.model_fields),
                (model, model and _keys(ModelTable, model["kind"])),
                (basis, basis and _keys(BasisTable, basis["kind"])),
            ]
            home = next((home for home, keys in homes if keys and key in keys), None)
            if home is None:
                raise InputError(f"{key} does not apply to this component. Remove it.")
            home[key] = asdict(value) if is_dataclass(value) else value  # type: ignore[arg-type]
    return table


def _keys(tables: Any, kind: str) -> set[str]:
    """Those of the table of this kind, or none if there is no such kind."""
    for table in get_args(tables):
        if kind in get_args(table.model_fields["kind"].annotation):
            return set(table.model_fields)
    return set()


def _by_recipe(made: object, tables: Any, **implied: object) -> Tables | None:
    """The table of one of our own models or bases that was made from plain numbers."""
    recipe = recipe_of(made)
    if recipe is None or not recipe.maker.__module__.startswith("halowake."):
        return None
    kind = re.sub(r"(?<=[a-z])_?(?=[A-Z])|_", "-", recipe.maker.__name__).lower()
    given = {
        key: value
        for key, value in recipe.arguments.items()
        if value is not None and value is not implied.get(key)
    }
    keys = _keys(tables, kind)
    is_plain = all(key in keys and isinstance(value, Real) for key, value in given.items())
    return {"kind": kind, **given} if keys and is_plain else None


def _model(model: models.Sphere | models.Disk | None) -> Tables | None:
    if model is None:
        return None
    if type(model) is models.Truncated:
        whole = _by_recipe(model.model, ModelTable)
        if whole and whole["kind"] in ("hernquist", "plummer", "isochrone"):
            return whole | {"truncation": model.truncation}
    kind = "python-disk" if isinstance(model, models.Disk) else "python-sphere"
    return _by_recipe(model, ModelTable) or {"kind": kind, "object": register(model)}


def _basis(component: Component) -> Tables:
    basis = component.basis
    if basis is None:
        return {"kind": "none"}
    if isinstance(basis, DiskBasisOptions):
        return {"kind": "disk", **asdict(basis)}
    table = _by_recipe(basis, BasisTable, model=component.model)
    return table or {"kind": "python", "object": register(basis)}


def _file(file: Any, units: models.Units | None) -> Tables:
    if file.reading.length_kpc is not None and file.units != units:
        raise InputError("file was read into other units. Give ParticleFile the galaxy's units.")
    return {"file": file.path, "read": asdict(file.reading) | {"type": list(file.names)}}


def _path(path: object, galaxy: Galaxy) -> Tables:
    recipe = recipe_of(path)
    if recipe is not None and recipe.maker in (models.SatelliteOrbit, models.FlyBy):
        keys = dict(recipe.arguments)
        hosts = _hosts(keys.pop("potential"), galaxy)
        if hosts is not None:
            return keys | {"orbits_in": hosts}
    return {"object": register(path)}


def _hosts(potential: Any, galaxy: Galaxy) -> list[str] | None:
    """The components whose spherical potentials make up this one, or None if they do not."""
    names = []
    for part in () if potential is None else getattr(potential, "parts", [potential]):
        is_average = isinstance(part, SphericalAverage)
        if not is_average and not isinstance(part, models.Sphere):
            return None
        model = part.disk if is_average else part
        owners = [name for name, other in galaxy.components.items() if other.model is model]
        if not owners or owners[0] in names:
            return None
        names.append(owners[0])
    return names
