"""Objects that no key can describe, such as a user's own model, kept under a name for a run."""

import hashlib
import pickle
from typing import Any

from ...support.errors import InputError

_OBJECTS: dict[str, Any] = {}


def register(thing: object) -> str:
    """A name that changes with the object's state, so that another one cannot resume its run."""
    for name, known in _OBJECTS.items():
        if known is thing:  # it may since have worked something out and kept it
            return name
    try:
        state = hashlib.sha256(pickle.dumps(thing)).hexdigest()[:16]
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"a {type(thing).__name__} cannot be copied to other ranks ({error}). Define its class "
            "at the top level of a module, and keep no lambda or open file in it."
        ) from None
    name = f"{type(thing).__name__} {state}"
    _OBJECTS[name] = thing
    return name


def registered(name: str) -> Any:
    if name not in _OBJECTS:
        raise InputError(
            f"'{name}' was an object of a Python program, and a run file cannot make it again. "
            "Pass the same Galaxy from Python."
        )
    return _OBJECTS[name]
