"""The page on the run file, from the schema."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from halowake.runs.schema import RunFile

INTRODUCTION = """\
# The run file

A run file describes a galaxy and what to do with it. It is written in TOML, a plain format of
`key = value` lines under `[table]` headings. Paths are relative to the run file.
`halowake init` lists the ready-made runs, and `halowake init NAME` copies one to edit.

```toml
seed = 1

[components.halo]
model = { kind = "king", w0 = 3.0, radius = 28.0, mass = 10.0 }
particles = 50_000

[time]
step = 0.1
end = 100.0
```

Numbers are in [model units](conventions.md#units), and angles are in degrees. A key whose value is
listed as a length, a mass, a time, a speed, a density or an angle may also be text with a unit,
such as `"8 kpc"`, `"1.5e11 Msun"` or `"20 km/s"`. All but angles then need the `[units]` table.

Any key can be changed for one command with `--set dotted.key=value`. An empty value removes it, as
in `--set satellite=`. A dash under "default" means that the key can be left out.
"""
_TYPES = {
    "boolean": "true or false",
    "integer": "integer",
    "number": "number",
    "string": "text",
    "array": "list",
    "object": "table",
}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "ge": "≥"}
_BOUNDS |= {"exclusiveMaximum": "<", "maximum": "≤", "le": "≤"}
_UNLIMITED = 1e18
PAGE_LINK = re.compile(r"\]\((?:[\w./-]+/)?([\w-]+\.md)")
_SCHEMA = RunFile.model_json_schema()

Node = dict[str, Any]


def where_is(name: str) -> str:
    """A description links to a page by its name alone. The guide is meant if there are several."""
    docs = Path(__file__).parents[1]
    folders = ("guides", "theory", "reference")
    found = next(path for folder in folders if (path := docs / folder / name).exists())
    return os.path.relpath(found, docs / "reference")


def choices(node: Node) -> Iterator[Node]:
    """Each thing that a key may hold, with references followed."""
    if "$ref" in node:
        yield _SCHEMA["$defs"][node["$ref"].rsplit("/", 1)[1]]
    elif options := node.get("anyOf", node.get("oneOf")):
        for option in options:
            yield from choices(option)
    elif node.get("type") != "null":
        yield node


def value_text(node: Node) -> str:
    if "enum" in node or "const" in node:
        return ", ".join(f"`{json.dumps(item)}`" for item in node.get("enum", [node.get("const")]))
    bounds = [
        f"{sign} {node[key]:g}"
        for key, sign in _BOUNDS.items()
        if abs(node.get(key, _UNLIMITED)) < _UNLIMITED
    ]
    kind = _TYPES.get(node.get("type", ""), "any")
    if dimension := node.get("dimension"):
        kind = f"{dimension} in x, y, z" if kind == "list" else dimension
    return f"{kind} {', '.join(bounds)}".strip()


def default_text(node: Node, is_required: bool) -> str:
    default = node.get("default")
    if is_required:
        return "required"
    return "–" if default is None or isinstance(default, dict) else f"`{json.dumps(default)}`"


def sections(path: str, table: Node, depth: int) -> Iterator[str]:
    """A table's own keys, then the tables within it."""
    keys = dict(table["properties"])
    if kind := keys.pop("kind", None):
        yield f"{'#' * depth} `{path}` of kind {value_text(kind)}\n\n{kind['description']}\n"
    else:
        yield f"{'#' * depth} {f'`{path}`' if path else 'Top level'}\n"
    if keys:
        yield "| key | value | default | meaning |\n|---|---|---|---|"
    inner: list[tuple[str, Node]] = []
    for key, node in keys.items():
        values = dict.fromkeys(value_text(choice) for choice in choices(node))
        default = default_text(node, key in table.get("required", ()))
        meaning = PAGE_LINK.sub(lambda link: f"]({where_is(link[1])}", node["description"])
        yield f"| `{key}` | {' or '.join(values)} | {default} | {meaning} |"
        inner += inner_tables(f"{path}.{key}".lstrip("."), node)
    yield from [""] * bool(keys)
    for name, node in inner:
        yield from sections(name, node, 3 if path else 2)


def inner_tables(path: str, node: Node) -> Iterator[tuple[str, Node]]:
    for choice in choices(node):
        if "properties" in choice:
            yield path, choice
        for named in choice.get("patternProperties", {}).values():
            yield from inner_tables(f"{path}.NAME", named)


def page() -> str:
    return "\n".join([INTRODUCTION, *sections("", _SCHEMA, 2)])
