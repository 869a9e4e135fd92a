"""Turn the schema's complaints into sentences that name the key and the remedy."""

import json
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ..support.errors import suggestion
from .schema import RunFile

_MOST_SHOWN = 8
_EXPECTED_TYPES = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": 'a list, such as ["halo"]',
    "dict_type": "a table",
    "model_type": "a table, such as { key = value }",
    "model_attributes_type": 'a table, such as { kind = "..." }',
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def describe(error: ValidationError) -> list[str]:
    """A line for each mistake. Unknown keys lead, since a misspelled key is also a missing one."""
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    return [_sentence(problem) for problem in problems[:_MOST_SHOWN]]


def _sentence(problem: Any) -> str:
    keys, candidates, siblings = _follow(problem["loc"])
    key, kind, context = ".".join(keys), problem["type"], problem.get("ctx", {})
    given = json.dumps(problem["input"], default=str, ensure_ascii=False)[:60]
    kinds = [name for table in candidates for name in _kinds(table)]
    if kind == "extra_forbidden":
        return f"{key} is not a key here. {suggestion(keys[-1], siblings)}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "union_tag_not_found":
        return f"{key}.kind is missing. Choose from: {', '.join(kinds)}."
    if kind == "union_tag_invalid":
        return f"{key}.kind cannot be '{context['tag']}'. {suggestion(context['tag'], kinds)}"
    if kind == "value_error":
        return f"{key}: {str(context['error']).removesuffix('.')}."
    if problem["loc"][-1:] == ("[key]",):
        return f"{key}: a name takes up to 64 letters, digits, _ and -. Rename it."
    if kind in _EXPECTED_TYPES:
        return f"{key} must be {_EXPECTED_TYPES[kind]}, not {given}."
    if kind in ("too_short", "too_long") and 3 in (
        context.get("min_length"),
        context.get("max_length"),
    ):
        return f"{key} must be three numbers, such as [1.0, 0.0, 0.0], not {given}."
    if kind == "too_long":
        return f"{key} may have at most {context['max_length']:,} entries. Remove some."
    if kind in ("too_short", "string_too_short"):
        return f"{key} must not be empty."
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{key} must be {words} {context[bound]:g}, not {given}."
    return f"{key}: {problem['msg']}, not {given}."


def _follow(location: tuple[str | int, ...]) -> tuple[list[str], list[type[BaseModel]], list[str]]:
    """The keys as the user wrote them, the tables that the last may hold, and its siblings."""
    keys: list[str] = []
    candidates: list[type[BaseModel]] = [RunFile]
    siblings: list[str] = []
    for part in map(str, location):
        chosen = [table for table in candidates if part in _kinds(table)]
        if len(candidates) > 1 and chosen:  # pydantic puts the table's kind into the location
            candidates = chosen
        elif keys == ["components"]:
            keys.append(part)
        elif part != "[key]":
            keys.append(part)
            fields = candidates[0].model_fields if candidates else {}
            siblings = list(fields)
            candidates = _tables_in(fields[part].annotation) if part in fields else []
    return keys, candidates, siblings


def _kinds(table: type[BaseModel]) -> tuple[str, ...]:
    return get_args(table.model_fields["kind"].annotation) if "kind" in table.model_fields else ()


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for argument in get_args(annotation) for table in _tables_in(argument)]
