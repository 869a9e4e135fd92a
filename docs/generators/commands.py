"""The page on the commands, from their help texts."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer.main

from halowake.runs.cli import app

INTRODUCTION = """\
# Commands

Every command is also [a Python function](python.md). `RUN` is a [run file](run-file.md) or the
name of a ready-made run. To use several processes, put `mpirun -n 4` in front of a command. The
exit status is 0 when the work is done, 2 for a mistake in the input, and 1 for any other failure.
"""


def section(name: str, command: Any) -> Iterator[str]:
    arguments = [item for item in command.params if item.param_type_name == "argument"]
    yield f"## `halowake {name}`\n\n{inspect.cleandoc(command.help)}\n"
    yield "| argument or option | meaning |\n|---|---|"
    for item in command.params:
        value = "" if getattr(item, "is_flag", False) else (item.metavar or item.name.upper())
        spelled = value if item in arguments else f"{', '.join(item.opts)} {value}".strip()
        yield f"| `{spelled}` | {item.help} |"
    yield ""


def page() -> str:
    commands = typer.main.get_command(app).commands
    lines = (line for name, command in commands.items() for line in section(name, command))
    return "\n".join([INTRODUCTION, *lines])
