"""What `halowake compare` prints."""

from typing import Any


def lines(summary: dict[str, Any]) -> list[str]:
    """The table of compared quantities and the verdict, from summary.json."""
    cells = [["quantity", "N-body", "linear", "uncertainty", "tolerance", "verdict"]]
    for row in summary["comparisons"]:
        styles = {"nbody": ".4g", "linear": ".4g", "uncertainty": ".2g", "tolerance": ".2g"}
        numbers = ["-" if row[key] is None else format(row[key], s) for key, s in styles.items()]
        noise = f" (noise {row['noise']:.2g})" if (row["noise"] or 0) > 0 else ""
        cells.append([f"{row['subject']}: {row['quantity']}", *numbers, row["verdict"] + noise])
    width, count = max(len(line[0]) for line in cells), len(summary["seeds"])
    table = [
        first.ljust(width) + "".join(f"{cell:>12}" for cell in values) + f"  {verdict}"
        for first, *values, verdict in cells
    ]
    title = f"{count} {'paired ' * summary['paired']}realization{'s' * (count > 1)}"
    return ["", title, *table, "", f"Verdict: {summary['verdict']}"]
