"""Find, read, amend and write run files."""

import json
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import ValidationError

from ..models.units import Units, has_unit
from ..support.errors import InputError, suggestion
from ..support.text import read_text
from .messages import describe
from .schema import FORMAT_VERSION, RunFile
from .schema.common import dotted
from .schema.run import UnitsTable

RunSource = str | Path | Mapping[str, Any] | RunFile

_READY_FOLDER = Path(__file__).with_name("ready")
_FILE_KEYS = (".file", ".model_file")


def ready_made() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_READY_FOLDER.glob("*.toml"))}


def locate(run: str | Path) -> Path:
    """A file, or else the ready-made run of that name."""
    path, ready = Path(run), ready_made()
    if path.is_file():
        return path
    if str(run) in ready:
        return ready[str(run)]
    hint = f"Ready-made runs: {', '.join(ready)}."
    for nearby in (Path(f"{run}.toml"), path / "run.toml"):
        if nearby.is_file():
            hint = f"Did you mean '{nearby}'?"
    raise InputError(f"'{run}' is neither a run file nor the name of a ready-made run. {hint}")


def load_run(run: RunSource, settings: Sequence[str] = ()) -> RunFile:
    """Read and check a run, after applying settings of the form "dotted.key=value".

    `run` is a file, the name of a ready-made run, or the tables themselves.
    """
    if isinstance(run, str | Path):
        path = locate(run)
        folder = Path.cwd() if path.parent == _READY_FOLDER else path.parent
        return _checked(parse_tables(read_text(path), path), settings, str(run), folder)
    tables = run.model_dump(exclude_none=True) if isinstance(run, RunFile) else _as_toml(run)
    return _checked(tables, settings, "the run", Path.cwd())


def parse_tables(text: str, source: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Use straight quotes and plain spaces, and write "
            "numbers like 0.5 or 1e-3."
        ) from None


def _as_toml(value: Any) -> Any:
    """A copy, with Python's and NumPy's other types turned into those that TOML has."""
    if isinstance(value, Mapping):
        return {key: _as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    if has_unit(value):
        return (
            [_as_toml(item) for item in value]
            if value.ndim
            else f"{float(value.value)!r} {value.unit}"
        )
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def _checked(tables: dict[str, Any], settings: Sequence[str], name: str, folder: Path) -> RunFile:
    for setting in settings:
        _apply(tables, setting)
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


def _apply(tables: dict[str, Any], setting: str) -> None:
    """An empty value removes the key."""
    whole_key, equals, text = (part.strip() for part in setting.partition("="))
    *parents, key = whole_key.split(".")
    if not equals or not all([*parents, key]):
        raise InputError(f"--set {setting}: write it as dotted.key=value, such as time.end=10.")
    for depth, parent in enumerate(parents, start=1):
        if parents[0] == "components" and depth == 2 and tables and parent not in tables:
            raise InputError(
                f"--set {whole_key}: there is no component '{parent}'. {suggestion(parent, tables)}"
            )
        tables = tables.setdefault(parent, {})
        if not isinstance(tables, dict):
            raise InputError(f"--set {whole_key}: {'.'.join(parents[:depth])} is not a table.")
    if text:
        tables[key] = _value(text)
    elif tables.pop(key, None) is None:
        raise InputError(f"--set {setting} removes a key, but the run file has no {whole_key}.")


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
    return {key: Path(value) for key, value in keys if key.endswith(_FILE_KEYS)}
