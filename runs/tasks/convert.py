"""halowake convert: particles, coefficients and model tables, from one format to another."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain
from os import W_OK, access
from pathlib import Path
from typing import Any

from ...basis.base import Basis
from ...basis.series import CoefficientSeries, whole_series
from ...basis.spherical import SphericalBasis
from ...formats.coefficient_file import read_field
from ...formats.exp_basis import write_defining_table
from ...formats.exp_coefficients import write_exp_coefficients
from ...formats.particle_file import ParticleFile, describe
from ...formats.particle_output import write_exp_text, write_gadget
from ...formats.reading import ParticleType, Reading
from ...formats.recognize import Content, recognize
from ...formats.shape import measure_shape
from ...ics.expand import expand_snapshots
from ...models.table import TableModel, read_columns, write_table
from ...models.units import TIME, Units, has_unit
from ...support.errors import InputError, concerning, require_positive, suggestion
from .fitted_basis import basis_for_particles

_PARTICLE_FORMATS, _SERIES_FORMATS = ("gadget", "text"), ("coefficients", "exp")


@dataclass(frozen=True)
class _Target:
    path: Path
    overwrite: bool
    inputs: Sequence[Path]
    written: list[Path] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)

    def wrote(self, path: Path, what: str) -> None:
        self.written.append(path)
        self.lines.append(f"Wrote {path}: {what}")

    def claim(self, path: Path) -> Path:
        """Refuse a path that cannot or should not be written, before any slow work."""
        if path.is_dir() or not path.parent.is_dir() or not access(path.parent, W_OK):
            raise InputError(f"cannot write {path}. Name a file in a folder that you may write to.")
        if path.exists() and any(path.samefile(other) for other in self.inputs if other.exists()):
            raise InputError(f"{path} is also an input. Choose another name for the output.")
        if path.exists() and not self.overwrite:
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
        return path


@dataclass(frozen=True)
class Conversion:
    """What `convert` did: the `output` file, every file `written`, and a report in `lines`."""

    output: Path
    written: tuple[Path, ...]
    lines: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(self.lines)


def convert(
    source: Path | str | Sequence[Path | str],
    output: Path | str,
    *,
    to: str | None = None,
    type: ParticleType | Sequence[ParticleType] | None = None,
    length_kpc: float | None = None,
    mass_msun: float | None = None,
    velocity_kms: float | None = None,
    length_scale: float = 1.0,
    mass_scale: float = 1.0,
    velocity_scale: float = 1.0,
    around: Sequence[float | str] | None = None,
    radius: float | str | None = None,
    recenter: bool = False,
    align: bool = False,
    frame_type: ParticleType | None = None,
    comoving: bool = True,
    basis: Mapping[str, Any] | Sequence[str] | None = None,
    follow: bool = False,
    interval: float | str | None = None,
    model: Path | str | None = None,
    overwrite: bool = False,
) -> Conversion:
    """Convert particles, coefficients or a model table. `source` is recognized by its content.

    The keywords are the flags of `halowake convert`. `to` is "gadget", "text", "coefficients" or
    "exp"; with the last two, `source` may be several snapshots, which make one series. `around`
    and `radius` are in the source's own coordinates, and `interval` is in the output's unit of
    time, unless they come with units, as "200 kpc" does. `basis` holds keys of a basis,
    as {"lmax": 6} or ["lmax=6"].
    """
    inputs = [Path(path) for path in ([source] if isinstance(source, str | Path) else source)]
    if not inputs:
        raise InputError("give a file to read and a file to write: halowake convert IN OUT")
    if to not in (None, *(formats := _PARTICLE_FORMATS + _SERIES_FORMATS)):
        raise InputError(f"--to cannot be '{to}'. {suggestion(str(to), formats)}")
    reading = Reading(
        type=type if type is None or isinstance(type, int | str) else tuple(type) or None,
        length_kpc=length_kpc,
        mass_msun=mass_msun,
        velocity_kms=velocity_kms,
        length_scale=length_scale,
        mass_scale=mass_scale,
        velocity_scale=velocity_scale,
        around=None if around is None else tuple(around),
        radius=radius,
        recenter=recenter,
        align=align,
        frame_type=frame_type,
        comoving=comoving,
    )
    if isinstance(basis, Mapping):
        basis = [f"{key}={json.dumps(value)}" for key, value in basis.items()]
    settings, output = [basis] if isinstance(basis, str) else list(basis or ()), Path(output)
    table = Path(model) if model else None
    target = _Target(output, overwrite, [*inputs, table] if table else inputs)
    content, keys = recognize(inputs[0]), asdict(reading)
    given = {
        key for key, value in keys.items() if has_unit(value) or value != getattr(Reading(), key)
    }
    options = {"basis": basis, "follow": follow, "interval": interval, "model": model}
    given |= {key for key, value in options.items() if has_unit(value) or value}

    def allow(task: str, allowed: set[str], formats: Sequence[str], many: bool = False) -> None:
        extra = [f"--{key.replace('_', '-')}" for key in sorted(given - allowed)]
        if extra := extra + [f"--to {to}"] * (to not in (None, *formats)):
            raise InputError(f"{extra[0]} does not apply to {task}. Remove it.")
        if len(inputs) > 1 and not many:
            raise InputError(
                f"there are {len(inputs)} inputs, and only --to coefficients and --to exp make one "
                "file of several snapshots. Of a snapshot that is split over files, give just one."
            )
        target.claim(output)

    is_hdf5 = output.suffix.lower() in (".hdf5", ".h5", ".hdf")
    if content is Content.MODEL_TABLE:
        allow("a model table", set(), ["text", "exp"])
        if is_hdf5:
            raise InputError(f"{inputs[0]} is a model table, which is text. Rename {output}.")
        _convert_model(inputs[0], target)
    elif content.is_coefficients:
        allow("coefficients", {"type", "model"}, _SERIES_FORMATS)
        is_exp = content is Content.EXP_COEFFICIENTS
        to = to or ("exp" if content is Content.SERIES else "coefficients")
        names = [str(name) for name in reading.types]
        stored = read_field(inputs[0], names, table if is_exp or to != "exp" else None)
        target.lines.append(f"Read {inputs[0]}: {content.value}")
        _write_series(target, to, stored.components, stored.units, table)
    elif to in _SERIES_FORMATS:
        allow(f"--to {to}", given if to == "exp" else given - {"model"}, [to], many=True)
        series, units = _expand(inputs, reading, settings, follow, interval, table, target.lines)
        _write_series(target, to, series, units, table)
    else:
        allow("a copy of particles", set(keys), _PARTICLE_FORMATS)
        is_gadget = to == "gadget" if to else is_hdf5
        particles = _read(inputs[0], reading, target.lines)
        (write_gadget if is_gadget else write_exp_text)(output, particles)
        form = "Gadget HDF5" if is_gadget else "EXP's text"
        target.wrote(output, f"{particles.count:,} particles as {form}")
    return Conversion(output, tuple(target.written), tuple(target.lines))


def _read(path: Path, reading: Reading, lines: list[str]) -> ParticleFile:
    source = ParticleFile(path, reading)
    lines.append(
        f"Read {path}: {source.format}" + f", t = {source.time or 0:g}" * bool(source.time)
    )
    for number, name in source.names.items():
        shape = measure_shape(source.samples[number])
        line = describe(source.counts[number], source.masses[number], shape)
        lines.append(f"  type {number} ({name}): {line}")
    if (units := source.units) is not None:
        lines.append(
            f"  in units of {units.length_kpc:g} kpc, {units.mass_msun:g} solar masses and "
            f"{units.velocity_kms:.6g} km/s, so that G = 1"
        )
    return source


def _convert_model(source: Path, target: _Target) -> None:
    model, columns = TableModel.read(source), read_columns(source)
    r = columns["r"]
    mass = columns.get("mass", model.enclosed_mass(r))
    potential = columns.get("potential", model.potential(r))
    write_table(target.path, r, columns["density"], mass, potential)
    target.wrote(
        target.path, f"EXP's model table, with a mass of {model.mass:.6g} in {len(r)} rows"
    )


def _expand(
    inputs: Sequence[Path],
    reading: Reading,
    settings: Sequence[str],
    follow: bool,
    interval: float | str | None,
    table: Path | None,
    lines: list[str],
) -> tuple[dict[str, CoefficientSeries], Units | None]:
    if len(inputs) > 1 and (reading.recenter or reading.align):
        raise InputError(
            "--recenter and --align would give each snapshot a frame of its own, in which orbits "
            "are wrong. Use --follow, and for a tilted disk --basis kind=sturm-liouville."
        )
    first = _read(inputs[0], reading, lines)
    with concerning("interval"):
        step = TIME.number(interval, first.units)
    require_positive(interval=step)
    bases: dict[str, Basis] = {}
    for number, name in first.names.items():
        with concerning(f"the basis of '{name}'"):
            bases[name] = basis_for_particles(first.samples[number], settings, table)
    later = (ParticleFile(path, reading) for path in inputs[1:])
    return expand_snapshots(chain([first], later), bases, follow, step), first.units


def _write_series(
    target: _Target,
    to: str,
    components: Mapping[str, CoefficientSeries],
    units: Units | None,
    table: Path | None,
) -> None:
    name, first = next(iter(components.items()))
    if to == "exp":
        if len(components) > 1 or not isinstance(first.basis, SphericalBasis):
            raise InputError(
                "EXP's file holds one component with a spherical basis. Choose one of "
                f"{', '.join(components)} with --type; particles can be given such a basis with "
                "--basis kind=sturm-liouville."
            )
        if table is None:
            table = target.claim(target.path.with_name(f"{target.path.name}.model"))
            write_defining_table(table, first.basis)
            target.wrote(table, "the model table of EXP's basis")
        write_exp_coefficients(target.path, name, first, table)
    else:
        bases = {name: series.basis for name, series in components.items()}
        with whole_series(target.path, bases, units) as writer:
            for index, time in enumerate(first.times):
                records = {}
                for name, series in components.items():
                    records[f"components/{name}/coefficients"] = series.coefficients[index]
                    records[f"components/{name}/center"] = series.centers[index]
                    if series.rotations is not None:
                        records[f"components/{name}/rotation"] = series.rotations[index]
                writer.append(time, records)
    content = Content.EXP_COEFFICIENTS if to == "exp" else Content.SERIES
    times = " to ".join(f"{time:g}" for time in sorted({first.times[0], first.times[-1]}))
    target.wrote(target.path, f"{content.value} of {', '.join(components)} at t = {times}")
