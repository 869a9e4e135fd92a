"""The page that shows every ready-made run. benchmarks/manual.py draws its pictures."""

import re

from halowake.runs.ready_runs import init, ready_made

INTRODUCTION = """\
# Gallery

These runs come with halowake, and every command takes their names in place of a run file.
`halowake init NAME` copies one for you to edit. Each picture is one of the figures that the command
draws, and [the reference](studies.md#figures) says how to read it.
"""


def command_of(name: str) -> str:
    """The first one in the run file's opening comment."""
    text = ready_made()[name].read_text(encoding="utf-8")
    return re.findall(r"^# {5}(.*halowake .*)", text, re.MULTILINE)[0]


def page() -> str:
    entries = (
        f"## `{name}`\n\n{text}\n\n`{command_of(name)}`\n\n"
        f"![{name}](../images/gallery/{name}.webp)\n"
        for name, text in sorted(init().descriptions.items())
    )
    return "\n".join([INTRODUCTION, *entries])
