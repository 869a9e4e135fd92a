"""Write run-file.md from the schema.

python docs/generate.py
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from halowake.runs.schema import RunFile

PAGE = Path(__file__).with_name("reference") / "run-file.md"
INTRODUCTION = """\
<!-- Written by docs/generate.py from runs/schema. Edit those. -->
# The run file

A run file is TOML. G = 1, angles are in degrees, and paths are relative to the run file.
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
_SCHEMA = RunFile.model_json_schema()

Node = dict[str, Any]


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
    return f"{_TYPES.get(node.get('type', ''), 'any')} {', '.join(bounds)}".strip()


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
        yield f"| `{key}` | {' or '.join(values)} | {default} | {node['description']} |"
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


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
