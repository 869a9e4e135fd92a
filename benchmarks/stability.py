"""Do simulations to t = 250 bear out the forecast, on both sides of each limit?

    mpirun -n 2 python benchmarks/stability.py [--particles N] [CASE ...]

The amplitude of a bar or of lopsidedness is ⟨e^(imφ)⟩, and that of a bend is ⟨z e^(imφ)⟩/z_rms.
Each is an rms over seven rings and a rotation, and is given in units of its shot noise.
"""

import argparse
from dataclasses import replace

import numpy as np
from common import Targets, evolve, say
from disk_cases import papers, ready_made, with_disk

from halowake.analysis.stability import foresee
from halowake.analysis.stability.bending import RINGS, bend_powers
from halowake.basis import DiskBasisOptions
from halowake.ics import Galaxy
from halowake.ics.quiet import QuietStart
from halowake.nbody import Simulation
from halowake.support.mpi import launched_world


def with_basis(galaxy: Galaxy, **options: int) -> Galaxy:
    return with_disk(galaxy, basis=DiskBasisOptions(mmax=2, **options))


def weinberg98(**df: float) -> Galaxy:
    galaxy = with_basis(ready_made("weinberg98"))
    return with_disk(galaxy, df=replace(galaxy.components["disk"].df, **df))


# The two ready-made disks are among the stable ones.
CASES = {
    "bar": lambda: weinberg98(min_q=1.5, retrograde_radius=0.0),
    "marginal-bar": lambda: weinberg98(retrograde_radius=0.0),
    "no-bar": weinberg98,
    "lopsided": lambda: with_basis(papers(0.15, min_q=1.15), plane_mmax=1),
    "not-lopsided": lambda: with_basis(
        papers(0.2, min_q=1.15, retrograde_radius=2.0), plane_mmax=1
    ),
    "buckling": lambda: with_basis(papers(0.104, min_q=1.4), plane_mmax=0),
    "no-buckling": lambda: with_basis(ready_made("weinberg98-thin"), plane_mmax=0),
}
KINDS = "lopsided", "bar", "buckling"
END, STEP, EVERY, LOOKS_PER_ROTATION = 250, 0.0625, 1, 14
# An instability has set in at this many times the shot noise.
ONSET = 5


def powers(simulation: Simulation, edges: np.ndarray) -> list[float]:
    """Of m = 1 and 2 in the plane, and then of the bends with m = 0, 1 and 2."""
    points = np.concatenate(
        simulation.world.from_every_rank(simulation.particles["disk"].positions)
    )
    place = points @ [1, 1j, 0]
    ring = np.searchsorted(edges, abs(place))
    turns = [(place / abs(place))[ring == index] for index in range(len(edges))]
    plane = [np.mean([abs((turn**m).sum()) ** 2 / len(turn) for turn in turns]) for m in (1, 2)]
    return [*plane, *bend_powers(points, edges).mean(axis=1)]


def run_case(case: str, particles: int, targets: Targets) -> None:
    world = launched_world()
    galaxy = with_disk(CASES[case](), particles=particles, quiet=QuietStart(sobol=True))
    foreseen = {i.kind: i for i in world.from_root(lambda: foresee(galaxy, "disk")).instabilities}
    edges = galaxy.model("disk").radius_enclosing(RINGS)
    simulation = Simulation(galaxy, 1, world)
    history = np.array([powers(simulation, edges) for _ in evolve(simulation, STEP, END, EVERY)])
    windows = np.lib.stride_tricks.sliding_window_view(history, LOOKS_PER_ROTATION, axis=0)
    lopsided, bar, *bends = np.sqrt(windows.mean(axis=2).max(axis=0))
    names = [kind + " (marginal)" * item.marginal for kind, item in foreseen.items()]
    say(f"\n{case}: {', '.join(names) or 'no instability'} foreseen")
    sure = [item for item in foreseen.values() if not item.marginal]
    fastest = max(sure, key=lambda item: item.growth_rate or 0).kind if sure else None
    for kind, amplitude in zip(KINDS, (lopsided, bar, max(bends)), strict=True):
        if kind == fastest:
            targets.at_least(f"  {kind}: largest amplitude", amplitude, ONSET)
        elif foreseen:  # the fastest changes the disk, which may drive the others or stop them
            say(f"  {kind}: largest amplitude {amplitude:.1f}")
        else:
            targets.at_most(f"  {kind}: largest amplitude", amplitude, ONSET)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--particles", type=int, default=1_000_000)
    arguments, targets = parser.parse_args(), Targets()
    for case in arguments.cases or CASES:
        run_case(case, arguments.particles, targets)
    targets.exit()


if __name__ == "__main__":
    main()
