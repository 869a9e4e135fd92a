"""Does the paper's galaxy keep its shape for 100 time units without a satellite?

    mpirun -n 2 python benchmarks/equilibrium.py [CASE ...]

The cases named "paper…" have no targets. They follow the paper's disk and its bar to t = 50.
"""

import sys

import numpy as np
from common import Targets, evolve, say, start

from halowake.analysis.warp import measure_warp
from halowake.nbody import Simulation

FULL_BASIS = "components.disk.basis.plane_mmax=4"
CASES = {
    "weinberg98": ("weinberg98", []),
    "weinberg98-thin": ("weinberg98-thin", []),
    "paper": (
        "weinberg98-thin",
        [FULL_BASIS, "components.disk.df={energies=20,smoothing=0,monotonic=false}"],
    ),
    "paper-q1.9": ("weinberg98-thin", [FULL_BASIS, "components.disk.df.min_q=1.9"]),
}
FRACTIONS = np.arange(1, 10) / 10
BAR_RADIUS = 1.3  # the disk's half-mass radius
BAR_AMPLITUDE = 0.1


def shape(simulation: Simulation) -> tuple[np.ndarray, np.ndarray, float]:
    """Lagrangian radii of the halo and (cylindrical) of the disk, and the bar's amplitude A₂."""
    halo, disk = (
        np.concatenate(simulation.world.from_every_rank(simulation.particles[name].positions))
        for name in ("halo", "disk")
    )
    place = (disk - simulation.centers["disk"].position) @ [1, 1j, 0]
    inner = place[abs(place) < BAR_RADIUS]
    bar = abs(np.mean((inner / abs(inner)) ** 2))
    return (
        np.quantile(np.linalg.norm(halo, axis=1), FRACTIONS),
        np.quantile(abs(place), FRACTIONS),
        bar,
    )


def run_case(case: str, targets: Targets) -> None:
    name, settings = CASES[case]
    simulation = start(name, ["satellite=", *settings])
    end = 50 if case.startswith("paper") else 100
    history = [(state, *shape(simulation)) for state in evolve(simulation, 0.1, end, 1)]
    states, halo, disk, bar = zip(*history, strict=True)
    times = np.array([state.time for state in states])
    halo_change, disk_change = (abs(np.array(radii) / radii[0] - 1).max() for radii in (halo, disk))

    warp = measure_warp(times, np.array([state.rings["disk"] for state in states]))
    thickening = warp.mean_thickness[-1] / warp.mean_thickness[0]
    say(f"\n{case}: the disk ends {thickening:.2f} times as thick")
    for R in (0.5, 1.5, 2.9):
        first, last = (np.interp(R, warp.radii, warp.thickness[index]) for index in (0, -1))
        say(f"  rms height at R = {R}: {first:.3f} to {last:.3f}")
    if case.startswith("paper"):
        onset = times[np.array(bar) > BAR_AMPLITUDE].min(initial=np.inf)
        say(f"  A₂ peaks at {max(bar):.2f}, and passes {BAR_AMPLITUDE} at t = {onset:.0f}")
        say(f"  the disk's Lagrangian radii change by up to {disk_change:.0%}")
        return
    targets.at_most("  largest change of a Lagrangian radius of the halo", halo_change, 0.02)
    targets.at_most("  largest change of a Lagrangian radius of the disk", disk_change, 0.05)
    targets.at_most("  largest bar amplitude A₂", max(bar), BAR_AMPLITUDE)


def main() -> None:
    targets = Targets()
    for case in sys.argv[1:] or CASES:
        run_case(case, targets)
    targets.exit()


if __name__ == "__main__":
    main()
