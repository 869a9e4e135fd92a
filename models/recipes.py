"""Objects that remember how they were made, and that wait for units if they are given some.

A model has no units of its own. So `Plummer(scale=8 * u.kpc)` returns its `Recipe`, which the
`Galaxy` follows once it knows the model's units.
"""

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass, replace
from typing import Any, TypeVar, cast, get_args

import numpy as np

from ..support.errors import InputError, concerning
from .units import Dimension, Units, has_unit

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Recipe:
    """A class or a function, and the arguments that it was called with, by name."""

    maker: Callable[..., Any]
    arguments: dict[str, Any]

    @classmethod
    def of(cls, maker: Callable[..., Any], args: tuple, kwargs: dict[str, Any]) -> "Recipe":
        return cls(maker, dict(_signature(maker).bind_partial(*args, **kwargs).arguments))

    @property
    def needs_units(self) -> bool:
        return any(has_unit(v) or isinstance(v, Recipe) for v in self.arguments.values())

    def __repr__(self) -> str:
        listed = ", ".join(f"{key}={_brief(value)}" for key, value in self.arguments.items())
        return f"{self.maker.__name__}({listed})"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("maker", "arguments"):
            raise AttributeError(name)
        raise InputError(
            f"{self!r} was given quantities, so it has no {name} until it is in a Galaxy with "
            "units. Put it in one, and take it from there, as with galaxy.model(name)."
        )


class Remembering:
    """A class whose instances keep their `_recipe`, and show it as their `repr`."""

    _recipe: Recipe

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__new__" in vars(cls):  # or `help` would show its *args in place of the real ones
            cls.__signature__ = _signature(cls)  # type: ignore[attr-defined, arg-type]

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        recipe = Recipe.of(cls, args, kwargs)
        if recipe.needs_units:
            return recipe
        made = super().__new__(cls)
        made._recipe = recipe
        return made

    def __repr__(self) -> str:
        return repr(self._recipe)


def remembering(function: Function) -> Function:
    """Do for a function's result what `Remembering` does for a class's instances."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        recipe = Recipe.of(call, args, kwargs)
        if recipe.needs_units:
            return recipe
        made = function(*args, **kwargs)
        made._recipe = recipe
        return made

    return cast(Function, call)


def recipe_of(made: object) -> Recipe | None:
    return getattr(made, "_recipe", None)


def in_model_units(value: Any, units: Units | None, key: str) -> Any:
    """`value` with every quantity inside it made a bare number. `key` names it in errors."""
    if isinstance(value, Recipe):
        arguments = _converted(value.maker, value.arguments, units, key)
        with concerning(key):
            return value.maker(**(value.arguments | arguments))
    if is_dataclass(value) and not isinstance(value, type):
        changes = _converted(type(value), vars(value), units, key)
        return replace(value, **changes) if changes else value
    return value


def _converted(maker: Any, given: dict[str, Any], units: Units | None, key: str) -> dict[str, Any]:
    """Those of the arguments that change."""
    changes = {}
    for name, parameter in _signature(maker).parameters.items():
        value = given.get(name)
        dimension = next(_dimensions(parameter.annotation), None)
        if dimension is None and not has_unit(value):
            bare = in_model_units(value, units, f"{key}.{name}")
        else:
            with concerning(f"{key}.{name}"):
                if dimension is None:
                    raise InputError(f"{value} has a unit, but this is a pure number. Remove it.")
                needs_it = has_unit(value) or isinstance(value, str)
                bare = dimension.number(value, units) if needs_it else value
        if bare is not value:
            changes[name] = tuple(bare) if isinstance(bare, list) and is_dataclass(maker) else bare
    return changes


def _dimensions(annotation: Any) -> Iterator[Dimension]:
    for part in get_args(annotation):
        yield from [part] if isinstance(part, Dimension) else _dimensions(part)


@functools.cache
def _signature(maker: Any) -> inspect.Signature:
    if not isinstance(maker, type):
        return inspect.signature(maker)
    whole = inspect.signature(maker.__init__)  # type: ignore[misc]
    return whole.replace(parameters=list(whole.parameters.values())[1:])


def _brief(value: Any) -> str:
    if np.ndim(value) if isinstance(value, np.ndarray) else isinstance(value, list) and value[9:]:
        return f"<{len(value)} values>"
    return str(value) if has_unit(value) else repr(value)
