"""A summary.json as tables: the headline numbers in physical units, and then all the rest."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..scales import Scales

# The page's header and its own sections show these.
_SHOWN_ELSEWHERE = {
    "format_version",
    "halowake_version",
    "command",
    "warnings",
    "figures",
    "run_file",
    "printed",
}
_WARP_ROWS = 5


@dataclass(frozen=True)
class Table:
    """Its cells are ready to show."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def text(value: Any) -> str:
    """A value of summary.json, as a cell shows it."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(f"({text(v)})" if isinstance(v, list) else text(v) for v in value)
    return str(value)


def details(summary: dict[str, Any]) -> list[Table]:
    """Every value, whatever the command."""
    return list(_tables("", {k: v for k, v in summary.items() if k not in _SHOWN_ELSEWHERE}))


def _tables(path: str, node: dict[str, Any]) -> Iterator[Table]:
    """Lists of one length become the columns of a table."""
    single: list[list[str]] = []
    by_length: dict[int, dict[str, list[Any]]] = {}
    below: list[Table] = []
    for key, value in node.items():
        title = f"{path}.{key}".lstrip(".")
        if isinstance(value, dict):
            below += _tables(title, value)
        elif _is_records(value):
            below.append(_records(title, value))
            for index, record in enumerate(value):
                nested = {k: v for k, v in record.items() if isinstance(v, dict)}
                below += _tables(f"{title}[{index}]", nested)
        elif isinstance(value, list) and len(value) > 3:
            by_length.setdefault(len(value), {})[key] = value
        else:
            single.append([key, text(value)])
    if single:
        yield Table(path or "general", [], single)
    for columns in by_length.values():
        rows = [list(map(text, row)) for row in zip(*columns.values(), strict=True)]
        yield Table(f"{path}: {', '.join(columns)}".lstrip(": "), list(columns), rows)
    yield from below


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _records(title: str, records: list[dict[str, Any]]) -> Table:
    keys = list({k: 0 for r in records for k, v in r.items() if not isinstance(v, dict)})
    rows = [[text(record.get(key)) for key in keys] for record in records]
    return Table(title, [key.replace("_", " ") for key in keys], rows)


def headlines(summary: dict[str, Any]) -> list[Table]:
    """More of the result, in physical units. A summary that lacks a part has none."""
    tables: list[Table] = []
    with suppress(KeyError, TypeError, AttributeError, ValueError):
        makers = {
            "run": _simulation,
            "check": _equilibrium,
            "linear": _response,
            "modes": _modes,
        }
        tables.extend(makers[summary["command"]](summary, Scales.of_summary(summary)))
    return [table for table in tables if table.rows]


def _modes(summary: dict[str, Any], scales: Scales) -> Iterator[Table]:
    keys, rate = ("frequency", "growth_rate", "error"), scales.frequency
    rows = [[text(mode[key] * rate.factor) for key in keys] for mode in summary["modes"]]
    title = f"Modes of {summary['component']}, {summary['harmonic']}"
    headings = [rate.label(key.replace("_", " ")) for key in keys]
    yield Table(title, headings, rows) if rows else Table(title, [], [["None was found."]])


def _equilibrium(summary: dict[str, Any], scales: Scales) -> Iterator[Table]:
    rows = [
        [
            name,
            text(part.get("particles")),
            scales.mass.text(part["mass"]) if "mass" in part else "–",
            scales.length.text(part["half_mass_radius"]) if "half_mass_radius" in part else "–",
            text(part.get("disk", {}).get("least_q")),
        ]
        for name, part in summary["components"].items()
    ]
    yield Table("Components", ["", "particles", "mass", "half-mass radius", "least Q"], rows)
    rows = [
        ["advised step, in model units", text(summary["advised_step"])],
        ["memory on one rank", f"{summary['memory_bytes'] / 1e9:.2g} GB"],
    ]
    if orbit := summary.get("satellite"):
        rows.append(["the satellite's radial period", scales.time.text(orbit["radial_period"])])
    if obstacle := summary.get("obstacle_to_run"):
        rows.append(["before a simulation", obstacle])
    yield Table("Running it", [], rows)


def _simulation(summary: dict[str, Any], scales: Scales) -> Iterator[Table]:
    rows = [["time reached", scales.time.text(summary["time"])]]
    for name, part in summary["components"].items():
        ratio = text(part["virial_ratio"])
        rows.append([name, f"{text(part['particles'])} particles, virial ratio {ratio}"])
    yield Table("Simulation", [], rows)
    for name, part in summary["components"].items():
        if disk := part.get("disk"):
            columns = {"rms": "tilt + bend", "detilted_rms": "bend", "noise": "shot noise"}
            yield _heights(f"{name}, precession included", disk["warp"], columns, scales)


def _response(summary: dict[str, Any], scales: Scales) -> Iterator[Table]:
    rows = []
    for name, part in summary["components"].items():
        for label, entry in part["harmonics"].items():
            peak = int(np.argmax(entry["contrast"]))
            where = scales.length.text(entry["radius"][peak])
            rows.append([name, label, f"{entry['contrast'][peak]:.2%}", where])
            rows[-1].append(f"{entry['error']:.1%}")
        rows += [[name, label, "withheld", "", ""] for label in summary["withheld"].get(name, {})]
    headings = ["", "harmonic", "largest rms density contrast", "at radius", "potential's error"]
    yield Table("Response", headings, rows)
    for name, part in summary["components"].items():
        if warp := part.get("warp"):
            columns = {"rms": "tilt + bend", "detilted_rms": "bend", "detilted_rms_error": "±"}
            yield _heights(f"{name}, without precession", warp, columns, scales)


def _heights(subject: str, warp: dict[str, Any], columns: dict[str, str], scales: Scales) -> Table:
    places = np.linspace(0, len(warp["radius"]) - 1, _WARP_ROWS + 1)[1:].round().astype(int)
    rows = [
        [
            scales.length.text(warp["radius"][i]),
            *(scales.height.text(warp[key][i]) for key in columns),
        ]
        for i in np.unique(places)
    ]
    return Table(f"The m = 1 height of {subject}, rms over time", ["R", *columns.values()], rows)
