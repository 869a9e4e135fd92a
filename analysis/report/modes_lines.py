"""What `halowake modes` found, as text."""

from collections.abc import Iterator
from typing import Any

import numpy as np

_MOST_PRINTED = 10


def lines(summary: dict[str, Any]) -> Iterator[str]:
    modes, units, m = summary["modes"], summary["units"], summary.get("m")
    if len(summary.get("coupled", [])) > 1:
        yield f"Coupled: {', '.join(summary['coupled'])}"
    if modes:
        yield f"\n{'frequency':>12}{'growth rate':>14}{'error':>10}"
    for mode in modes[:_MOST_PRINTED]:
        error = np.nan if mode["error"] is None else mode["error"]
        line = f"{mode['frequency']:12.5g}{mode['growth_rate']:14.5g}{error:10.1g}"
        if units and m and mode["frequency"]:
            speed = mode["frequency"] / m * units["velocity_kms"] / units["length_kpc"]
            line += f"   pattern speed {speed:.3g} km/s/kpc"
        if units and mode["growth_rate"] > 0:
            line += f"   e-folds in {units['time_myr'] / mode['growth_rate']:.3g} Myr"
        yield line
    if len(modes) > _MOST_PRINTED:
        yield f"and {len(modes) - _MOST_PRINTED} more in summary.json"
    yield ""
    if "continuum" in summary:
        spans = [  # JSON has no infinity
            f"{-np.inf if low is None else low:.5g} to {np.inf if high is None else high:.5g}"
            for low, high in summary["continuum"]
        ]
        yield "Continuum: " + (", and ".join(spans) or "none at the edge, which reflects waves")
        if not modes:
            yield "No discrete mode was found."
        if summary["unsettled"]:
            yield f"{summary['unsettled']} eigenvalues moved with the resolution, and are left out."
        return
    count, least = summary["growing_roots"], summary["slowest_growth"]
    limit = f"both {least:.2g} and {summary['slowest_growth_per_frequency']:.1%} of the frequency"
    if not count:
        yield f"Stable: no mode grows faster than {limit}."
    else:
        verdict = "Unstable" if any(mode["growth_rate"] > least for mode in modes) else "Undecided"
        yield f"{verdict}. Roots, settled or not, that grow faster than {limit}: {count}."
