"""The page on the public Python names, from their signatures and docstrings."""

import importlib
import inspect
import re
from collections.abc import Iterator
from typing import Any

PACKAGES = ["", ".runs", ".analysis", ".nbody", ".linear", ".ics", ".basis", ".models", ".support"]
INTRODUCTION = """\
# Python

This page lists every public name. Most work needs only those of `halowake` itself, which
[the guide](../guides/python.md) introduces. Numbers are in [model units](conventions.md#units).
"""


def call_of(name: str, thing: Any) -> str:
    """The signature without its types, which the docstrings give in words."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return name
    signature = inspect.signature(thing)
    parameters = [
        item.replace(annotation=item.empty)
        for item in signature.parameters.values()
        if item.name != "self"
    ]
    text = str(signature.replace(parameters=parameters, return_annotation=signature.empty))
    return name + re.sub(r"array\([^)]*\)|<[\w. ]+ at 0x\w+>|<factory>", "...", text)


def prose(thing: Any) -> str:
    """Outside code, characters that Markdown would act on stand for themselves."""
    pieces = re.split(r"(`[^`]*`|^    .*$)", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    pieces[::2] = [re.sub(r"([*<\[$])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def entry(name: str, thing: Any, public: set[Any]) -> Iterator[str]:
    yield f"### `{name}`\n\n`{call_of(name, thing)}`\n\n{prose(thing)}\n"
    if not inspect.isclass(thing):
        return
    parent = next((base for base in thing.__mro__[1:] if base in public), object)
    for key, member in inspect.getmembers(thing):
        owner = next((base for base in thing.__mro__ if key in vars(base)), object)
        is_ours = owner.__module__.startswith("halowake") and not key.startswith("_")
        if is_ours and hasattr(type(vars(owner)[key]), "__get__") and not hasattr(parent, key):
            yield f"- `{call_of(key, member)}`: {' '.join(prose(member).split())}"
    if parent is not object:
        yield f"\nIt has everything that `{parent.__module__.split('.')[1]}.{parent.__name__}` has."
    yield ""


def page() -> str:
    lines, listed = [INTRODUCTION], set()
    modules = [importlib.import_module(f"halowake{package}") for package in PACKAGES]
    public = {getattr(module, name) for module in modules for name in module.__all__}
    for module in modules:
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        lines.append(f"## `{module.__name__}`\n\n{module.__doc__.splitlines()[0]}\n")
        if again := [f"`{name}`" for name, thing in things.items() if thing in listed]:
            lines.append(f"It also offers {', '.join(again)}, which are described above.\n")
        for name, thing in things.items():
            if thing not in listed:
                lines += entry(name, thing, public)
                listed.add(thing)
    return "\n".join(lines)
