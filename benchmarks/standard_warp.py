"""The standard warp, against a separate calculation and against itself at twice the resolution.

    python benchmarks/standard_warp.py

Heights are the rms over time of the m = 1 amplitude at 20 kpc, without secular precession. The
exit status is 1 if a figure misses its reference by 10%, or if doubling moves one by 3%.
"""

import sys

import numpy as np

from halowake.linear import LinearSolver, Resolution, find_warp
from halowake.linear.bending.cold import DEFAULT_FUNCTIONS
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run

RADIUS_KPC = 20.0
BULGE = 'components.bulge={ rigid = true, model = { kind = "hernquist", scale = 0.2, mass = 0.2 } }'
# The references come from a separate program: Bessel functions for the halo, l = 2 and 4 only.
CASES = {
    "standard": ([], {"tilt + bend": 59, "bend": 19, "precession per period": 96}),
    "polar orbit": (["satellite.inclination=90"], {"tilt + bend": 56, "bend": 21}),
    "with the bulge": ([BULGE], {"tilt + bend": 58, "bend": 23}),
}


def heights_in_pc(settings: list[str], refine: int = 1, lmax: int = 4) -> dict[str, float]:
    # The halo does not feel the disk, so the disk may be left rigid until it is bent.
    galaxy = build_galaxy(load_run("standard-warp", [*settings, "components.disk.rigid=true"]))
    response = LinearSolver(galaxy, Resolution(lmax=lmax).scaled(refine)).steady()
    warp = find_warp(galaxy, response, "disk", functions=refine * DEFAULT_FUNCTIONS)
    R, period = RADIUS_KPC / galaxy.units.length_kpc, galaxy.satellite.path.radial_period
    heights = {
        "tilt + bend": warp.rms(R),
        "bend": warp.rms(R, detilted=True),
        "precession per period": abs(warp.precession()) * R * period,
        "largest in 100 periods": abs(warp.height(np.linspace(0, 100 * period, 20001), R)).max(),
    }
    for source in warp.shares:
        heights[f"tilt + bend, {source} alone"] = warp.rms(R, source)
        heights[f"bend, {source} alone"] = warp.rms(R, source, detilted=True)
    return {key: 1000 * galaxy.units.length_kpc * float(value) for key, value in heights.items()}


def compare(found: dict[str, float], wanted: dict[str, float], tolerance: float) -> bool:
    misses = {key: found[key] / value - 1 for key, value in wanted.items()}
    for key, value in found.items():
        against = f"{wanted[key]:9.2f}{misses[key]:+9.2%}" if key in wanted else ""
        print(f"  {key:32}{value:8.2f} pc{against}", flush=True)
    return all(abs(miss) < tolerance for miss in misses.values())


def main() -> int:
    holds, found = True, {}
    for name, (settings, reference) in CASES.items():
        print(f"{name}, against the reference")
        found[name] = heights_in_pc(settings)
        holds &= compare(found[name], reference, 0.10)
    print("standard, with every resolution doubled and l up to 8, against the default")
    holds &= compare(heights_in_pc([], refine=2, lmax=8), found["standard"], 0.03)
    print("holds" if holds else "FAILS")
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
