"""A field from a file of coefficients, whichever program wrote it."""

from collections.abc import Sequence
from pathlib import Path

from ..basis.series import SeriesFile, read_series
from ..basis.series_field import SeriesField
from ..support import layout
from ..support.errors import InputError, suggestion, warn
from ..support.unpack import unpacked
from .exp_coefficients import read_exp_coefficients
from .recognize import Content, recognize
from .scf_coefficients import read_scf_coefficients


def read_field(
    path: Path | str,
    components: Sequence[str] | str | None = None,
    model_file: Path | str | None = None,
) -> SeriesField:
    """The field of `components`, by default all, in a file of coefficients or a run's folder.

    `model_file` is the table that defines the basis of EXP's coefficients, or the YAML file that
    pyEXP was given. The field is in the file's units, with G = 1.
    """
    path = Path(path) / layout.COEFFICIENTS if Path(path).is_dir() else Path(path)
    content, units = recognize(path), None
    if content is Content.EXP_COEFFICIENTS:
        found = dict([read_exp_coefficients(path, Path(model_file) if model_file else None)])
    elif content is Content.SCF_COEFFICIENTS:
        found = {"sphere": read_scf_coefficients(path)}
    elif content is Content.SERIES:
        with unpacked(path) as plain:
            stored = read_series(plain)
        found, units = stored.components, stored.units
        if not components:
            _warn_of_the_rest(path, stored)
    else:
        raise InputError(
            f"{path} holds {content.value}, not coefficients. Particles can be expanded with "
            "`halowake convert IN OUT --to coefficients`."
        )
    if model_file and content is not Content.EXP_COEFFICIENTS:
        raise InputError(f"{path} holds {content.value}, which need no model table. Give none.")
    if not found:
        raise InputError(f"{path} has no component with a basis, so it holds no field.")
    names = [components] if isinstance(components, str) else components or list(found)
    for name in names:
        if name not in found:
            raise InputError(f"{path} has no coefficients of '{name}'. {suggestion(name, found)}")
    return SeriesField({name: found[name] for name in names}, units)


def _warn_of_the_rest(path: Path, stored: SeriesFile) -> None:
    centered = [key.split("/")[1] for key in stored.records if key.endswith("/center")]
    rest = [name for name in centered if name not in stored.components]
    if rest := rest + ["the satellite"] * ("satellite/mass" in stored.records):
        warn(
            f"{path} has no coefficients of {', '.join(rest)}, so the field is that of "
            f"{', '.join(stored.components)} alone. To silence this, name the components. In "
            "Python, `whole_field` adds a run's rigid bodies and its satellite."
        )
