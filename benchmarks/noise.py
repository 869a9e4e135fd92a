"""Hold a finished halo-noise study against the Poisson level and the linear prediction.

halowake noise halo-noise -o out
python benchmarks/noise.py out
"""

import sys

from common import Targets, say

from halowake.runs import load


def main(folder: str) -> None:
    summary, targets = load(folder).summary, Targets()
    for case in summary["cases"]:
        say(f"\n{case['label']}")
        for label, found in case["components"]["halo"]["harmonics"].items():
            measured, predicted = found["amplification"], found["predicted"]
            if case["name"] == "no-self-gravity":
                miss = abs(measured["value"] - 1) / measured["error"]
                targets.at_most(f"{label}: off the Poisson level, in standard errors", miss, 3)
            elif label != "l = 0":
                limit = 0.3 if label == "l = 1" else 0.15
                miss = abs(measured["value"] / predicted["amplification"] - 1)
                targets.at_most(f"{label}: amplification, off the prediction", miss, limit)
                miss = abs(found["by_n"]["value"][0] / predicted["by_n"][0] - 1)
                targets.at_most("  the first function alone", miss, limit)
                misplaced = predicted["spectrum_mismatch"]
                targets.at_most("  share of its spectrum in other bands", misplaced, limit)
    say("")
    for scaling in summary["scalings"]:
        miss = abs(scaling["slopes"]["all"]["value"] + 1)
        targets.at_most(f"{scaling['title']}: slope against N, off −1", miss, 0.05)
    targets.exit()


if __name__ == "__main__":
    main(*sys.argv[1:])
