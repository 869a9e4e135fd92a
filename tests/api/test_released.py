"""Programs written for a released version keep working. released.txt lists what it offered."""

import functools
import importlib
import inspect
from collections import defaultdict
from pathlib import Path

import pytest
import typer.main

import halowake
from halowake._moved import MOVED
from halowake.runs.cli import app
from halowake.runs.schema import RunFile

RELEASED = defaultdict(list)
for line in Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines():
    kind, *words = line.split()
    RELEASED[kind].append(words)
SCHEMA = RunFile.model_json_schema()


def named(path):
    module, _, rest = path.partition(".")
    if path.startswith(("runs.build.", "runs.run_file.")):
        module, rest = path.rsplit(".", 1)
    return functools.reduce(getattr, rest.split("."), importlib.import_module(f"halowake.{module}"))


def parameters(path):
    return inspect.signature(named(path)).parameters


def test_names_are_kept():
    for (path,) in RELEASED["name"]:
        named(path)
        if path.count(".") == 1:
            package, name = path.split(".")
            assert name in importlib.import_module(f"halowake.{package}").__all__, path


def test_arguments_keep_their_names_places_and_defaults():
    for path, name in RELEASED["argument"]:
        assert name in parameters(path), path
    for path, name, place in RELEASED["position"]:
        found = list(parameters(path).values())[int(place)]
        assert (found.name, found.kind) == (name, found.POSITIONAL_OR_KEYWORD), path
    optional = {tuple(words) for words in RELEASED["optional"]}
    required = {tuple(words) for words in RELEASED["argument"]} - optional
    for path in {path for path, _ in RELEASED["argument"]}:
        for name, found in parameters(path).items():
            if found.default is found.empty and found.kind < found.VAR_KEYWORD and name != "self":
                assert (path, name) in required, f"{path} now needs {name}"


def test_flags_and_ready_made_runs_are_kept():
    commands = typer.main.get_command(app).commands
    for command, flag in RELEASED["flag"]:
        offered = {name for option in commands[command].params for name in option.opts}
        assert flag in offered | {"-h", "--help"}, command
    assert {name for (name,) in RELEASED["ready-made"]} <= set(halowake.init().descriptions)


def alternatives(node):
    if "$ref" in node:
        return [SCHEMA["$defs"][node["$ref"].rsplit("/", 1)[1]]]
    options = node.get("anyOf", node.get("oneOf"))
    return [found for option in options for found in alternatives(option)] if options else [node]


def nodes_at(key):
    nodes = [SCHEMA]
    for part in key.split("."):
        if part == "NAME":
            inner = [item for node in nodes for item in node.get("patternProperties", {}).values()]
        else:
            inner = [
                node["properties"][part] for node in nodes if part in node.get("properties", {})
            ]
        nodes = [found for node in inner for found in alternatives(node)]
    return nodes


def test_keys_and_their_values_are_kept():
    for (key,) in RELEASED["key"]:
        assert nodes_at(key), key
    for key, value in RELEASED["value"]:
        assert any(value in node.get("enum", [node.get("const")]) for node in nodes_at(key)), key


@pytest.mark.parametrize("old", MOVED)
def test_a_module_that_moved_has_its_old_path_too(old):
    module = importlib.import_module(f"halowake.{old}")
    assert module is importlib.import_module(f"halowake.{MOVED[old]}")
    assert module.__name__ == f"halowake.{MOVED[old]}"


def test_public_names_come_from_the_modules_that_defined_them():
    from halowake.analysis.ensemble import read_member
    from halowake.ics.particle_file import ParticleFile
    from halowake.linear.bending import ColdDisk
    from halowake.linear.bending_modes import bending_modes
    from halowake.linear.warp import find_warp
    from halowake.runs.run_field import whole_field

    assert read_member is named("analysis.read_member")
    assert ParticleFile is named("ics.ParticleFile")
    assert ColdDisk is named("linear.ColdDisk")
    assert bending_modes is named("linear.bending_modes")
    assert find_warp is named("linear.find_warp")
    assert whole_field is named("runs.whole_field")
