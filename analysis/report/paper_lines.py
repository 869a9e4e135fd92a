"""What `halowake paper` prints."""

from itertools import groupby
from typing import Any

PAPERS_PEAK = 420  # pc


def lines(summary: dict[str, Any]) -> list[str]:
    """The count of the verdicts, every claim, and the warps of the variants, from summary.json."""
    found = [
        "",
        "Verdicts: " + ", ".join(f"{word} {count}" for word, count in summary["verdicts"].items()),
        "The satellite has 6e9 solar masses. Heights are m = 1 amplitudes without secular "
        "precession, and [ ] marks the paper's section.",
    ]
    for topic, claims in groupby(summary["claims"], lambda claim: claim["topic"]):
        found += ["", topic]
        for claim in claims:
            values = "; ".join(f"{key}: {claim[key]}" for key in ("paper", "ours", "test"))
            found += [
                f"  {claim['verdict']}: {claim['claim']} [{claim['section']}]",
                f"    {values}",
            ]
    title = f"The largest at 20 kpc, where the paper has {PAPERS_PEAK} pc"
    found += ["", f"{title:52}{'tilt + bend':>12}{'bend':>10}"]
    for row in summary["variants"]:
        found.append(f"  {row['variant']:50}{row['height_pc']:9.0f} pc{row['bend_pc']:7.0f} pc")
    return [*found, "", "For the claims about simulations, see `halowake compare` and `noise`."]
