"""The keys of `[noise]`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, TypeAdapter, ValidationInfo

from .common import File, Name, Positive, Table, Whole, dotted

_FILE = TypeAdapter(File)


def _changes(tables: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
    def anchored(value: Any) -> Any:
        if isinstance(value, list):
            return [anchored(item) for item in value]
        return (
            _FILE.validate_python(value, context=info.context)
            if isinstance(value, str) and value
            else value
        )

    nested: dict[str, Any] = {}
    for key, value in dotted(tables):
        *parents, last = parts = key.split(".")
        if parts[0] in ("seed", "noise"):
            raise ValueError(f"{key} is the same for all cases; set it outside this table")
        table = nested
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise ValueError(f"{key} lies inside a key that is also given; remove one of them")
        table[last] = anchored(value) if last in ("file", "model_file") else value
    return nested


def _lists(tables: dict[str, Any]) -> dict[str, Any]:
    for key, values in dotted(tables):
        if not isinstance(values, list) or not values:
            raise ValueError(f"{key} needs a list of values, such as [1000, 4000]")
        if any(value in values[:index] for index, value in enumerate(values)):
            raise ValueError(f"{key} has a value twice; remove one")
    return tables


Changes = Annotated[dict[str, Any], AfterValidator(_changes)]


class NoiseTable(Table):
    seeds: Annotated[Whole, Field(ge=3, le=100_000)] = Field(
        8, description="Members of each case. They have the seeds `seed`, `seed` + 1, …"
    )
    vary: Annotated[Changes, AfterValidator(_lists)] = Field(
        {}, description="A list of values for any dotted keys. Every combination is a case."
    )
    cases: dict[Name, Changes] = Field(
        {}, description="Named sets of changed keys. Each is combined with all of `vary`."
    )
    controls: list[Literal["noise", "satellite"]] = Field(
        [],
        description='What to run alone as well, from the same seeds: the "noise" (no satellite) '
        'and the "satellite" (δf spheres). Both together test for entrainment.',
    )
    settle: Annotated[float, Field(ge=0, le=0.9)] = Field(
        0.25, description="The first share of the run, which averages over time leave out."
    )
    predict: bool = Field(True, description="Whether to predict the noise by linear theory.")
    signal_to_noise: Positive = Field(
        3.0, description="The ratio for which `halowake check` gives the particles needed."
    )
