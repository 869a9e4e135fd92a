"""What `halowake compare` prints."""

from typing import Any


def lines(summary: dict[str, Any]) -> list[str]:
    """The table of compared quantities and the verdict, from summary.json."""
    cells = [["quantity", "N-body", "linear", "uncertainty", "tolerance", "verdict"]]
    for row in summary["comparisons"]:
        styles = {"nbody": ".4g", "linear": ".4g", "uncertainty": ".2g", "tolerance": ".2g"}
        numbers = ["-" if row[key] is None else format(row[key], s) for key, s in styles.items()]
        noise = f" (noise {row['noise']:.2g})" if (row["noise"] or 0) > 0 else ""
        if row.get("without_noise") is not None:
            noise = f" ({row['without_noise']:.2g} without the noise of {row['noise']:.2g})"
        cells.append([f"{row['subject']}: {row['quantity']}", *numbers, row["verdict"] + noise])
    width, count = max(len(line[0]) for line in cells), len(summary["seeds"])
    table = [
        first.ljust(width) + "".join(f"{cell:>12}" for cell in values) + f"  {verdict}"
        for first, *values, verdict in cells
    ]
    title = f"{count} {'paired ' * summary['paired']}realization{'s' * (count > 1)}"
    title += ", with twins of the opposite mass" * summary.get("opposite", False)
    left_out = [
        f"Not judged: {key}, because {why}" for key, why in summary.get("not_judged", {}).items()
    ]
    return ["", f"Verdict: {summary['verdict']}, from {title}", "", *table, *left_out]
