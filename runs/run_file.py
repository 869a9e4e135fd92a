"""Find, read, amend and write run files."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import ValidationError

from ..models.units import Units, has_unit
from ..support.errors import InputError, concerning, suggestion
from ..support.text import read_text
from .messages import describe
from .ready_runs import READY_FOLDER, ready_made
from .schema import FORMAT_VERSION, RunFile
from .schema.common import dotted
from .schema.run import UnitsTable

RunSource = str | Path | Mapping[str, Any] | RunFile
# What --set takes, or a dotted key with its value.
Setting = str | tuple[str, Any]

DEEPEST_NESTING = 32
LONGEST_RUN_FILE = 1 << 20  # bytes
# tomllib takes time and memory that grow as the square of such a name's length.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")

FILE_KEYS = (".file", ".model_file")


def locate(run: str | Path) -> Path:
    """A file, or else the ready-made run of that name."""
    path, ready = Path(run), ready_made()
    if _is_file(path):
        return path
    if str(run) in ready:
        return ready[str(run)]
    hint = f"Ready-made runs: {', '.join(ready)}."
    for nearby in (Path(f"{run}.toml"), path / "run.toml"):
        if _is_file(nearby):
            hint = f"Did you mean '{nearby}'?"
    raise InputError(f"'{run}' is neither a run file nor the name of a ready-made run. {hint}")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that is too long, or a folder that may not be read
        return False


def load_run(run: RunSource, settings: Sequence[Setting] = ()) -> RunFile:
    """Read and check a run, after applying settings of the form "dotted.key=value".

    `run` is a file, the name of a ready-made run, or the tables themselves.
    """
    if isinstance(run, str | PathLike):
        path = locate(fspath(run))
        if path.stat().st_size > LONGEST_RUN_FILE:
            raise InputError(f"{path} is larger than 1 MB, which no run file needs. Is it data?")
        folder = Path.cwd() if path.parent == READY_FOLDER else path.parent
        return _checked(parse_tables(read_text(path), path), settings, str(run), folder)
    if not isinstance(run, RunFile | Mapping):
        raise InputError(
            f"a run is a file, the name of a ready-made run, a dict or a Galaxy, and not a "
            f"{type(run).__name__}."
        )
    tables = run.model_dump(exclude_none=True) if isinstance(run, RunFile) else run
    _require_shallow(tables, "the run")
    tables = as_toml(tables)
    return _checked(tables, settings, "the run", Path.cwd())


def parse_tables(text: str, source: Path) -> dict[str, Any]:
    if _LONG_KEY.search(text):
        raise InputError(
            f"{source} has a name of over {DEEPEST_NESTING} parts. Look for one with many dots."
        )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Use straight quotes and plain spaces, and write "
            "numbers like 0.5 or 1e-3."
        ) from None


def as_toml(value: Any) -> Any:
    """A copy, with Python's and NumPy's other types turned into those that TOML has."""
    if isinstance(value, Mapping):
        return {key: as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [as_toml(item) for item in value]
    if has_unit(value):
        return (
            [as_toml(item) for item in value]
            if value.ndim
            else f"{float(value.value)!r} {value.unit}"
        )
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return fspath(value) if isinstance(value, PathLike) else value


def _checked(
    tables: dict[str, Any], settings: Sequence[Setting], name: str, folder: Path
) -> RunFile:
    for setting in settings:
        _apply(tables, setting)
    _require_shallow(tables, name)
    version = tables.get("format_version", FORMAT_VERSION)
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format_version {version}, and this halowake reads up to "
            f"{FORMAT_VERSION}. Upgrade halowake."
        )
    try:
        run = RunFile.model_validate(tables, context={"folder": folder, "units": _units(tables)})
    except ValidationError as error:
        lines = describe(error)
        raise InputError(
            f"{name}:" + (" " if len(lines) == 1 else "\n  ") + "\n  ".join(lines)
        ) from None
    for key, value in dotted(run.model_dump()):
        try:
            json.dumps(value, ensure_ascii=False).encode()
        except UnicodeEncodeError:  # run.toml could not hold it
            raise InputError(f"{name}: {key} is not UTF-8 text: {value!a}. Rename it.") from None
    return run


def _units(tables: dict[str, Any]) -> Units | None:
    """Read first, since other keys may need them. A mistake here is reported with the rest."""
    try:
        return Units(**UnitsTable.model_validate(tables.get("units")).model_dump())
    except ValidationError:
        return None


def edit(run: RunFile, changes: Mapping[str, Any]) -> RunFile:
    """The run with other values for these dotted keys. None or "" removes a key, if it is there."""
    tables = run.model_dump(exclude_none=True)
    for key, value in changes.items():
        _put(tables, key, None if isinstance(value, str) and not value else as_toml(value))
    return _checked(tables, (), "the run", Path.cwd())


def _apply(tables: dict[str, Any], setting: Setting) -> None:
    if not isinstance(setting, str):
        with concerning(setting[0]):
            _put(tables, *setting)
        return
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not all(key.split(".")):
        raise InputError(f"--set {setting}: write it as dotted.key=value, such as time.end=10.")
    with concerning(f"--set {key}"):
        earlier = _put(tables, key, _value(text) if text else None)
    if not text and earlier is None:
        raise InputError(f"--set {setting} removes a key, but the run file has no {key}.")


def _put(tables: dict[str, Any], whole_key: str, value: Any) -> Any:
    """Set a key, or remove it if the value is None. Gives what it held before."""
    *parents, key = whole_key.split(".")
    if len(parents) >= DEEPEST_NESTING:
        raise InputError(f"no key has more than {DEEPEST_NESTING} parts.")
    for depth, parent in enumerate(parents, start=1):
        if parents[0] == "components" and depth == 2 and tables and parent not in tables:
            raise InputError(f"there is no component '{parent}'. {suggestion(parent, tables)}")
        if value is None and parent not in tables:
            return None
        tables = tables.setdefault(parent, {})
        if not isinstance(tables, dict):
            raise InputError(f"{'.'.join(parents[:depth])} is not a table.")
    earlier = tables.get(key)
    if value is None:
        tables.pop(key, None)
    else:
        tables[key] = value
    return earlier


def _nesting(tables: Any) -> int:
    """How deep tables and lists lie in one another, counted no further than the limit."""
    level, depth = [tables], 0
    while level and depth <= DEEPEST_NESTING:
        inner = (item.values() if isinstance(item, Mapping) else item for item in level)
        level = [item for items in inner for item in items if isinstance(item, Mapping | list)]
        depth += 1
    return depth


def _require_shallow(tables: Any, name: str) -> None:
    if _nesting(tables) > DEEPEST_NESTING:
        raise InputError(
            f"{name} has tables or lists more than {DEEPEST_NESTING} deep in one another, which "
            "no key needs. Look for a name with many dots."
        )


def _value(text: str) -> Any:
    """TOML, with allowance for the quotes that a shell strips."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
        return value
    except (ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]"):
            return [item.strip() for item in text[1:-1].split(",")]
    try:
        return float(text)
    except ValueError:
        return text


def resolved_text(run: RunFile) -> str:
    """The run with its defaults and settings filled in. Running it gives the same result."""
    return tomli_w.dumps(run.model_dump(exclude_none=True))


def input_files(run: RunFile) -> dict[str, Path]:
    """The files that the run reads, by their keys."""
    keys = dotted(run.model_dump(exclude_none=True))
    return {key: Path(value) for key, value in keys if key.endswith(FILE_KEYS)}
