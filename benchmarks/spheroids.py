"""Do squeezed, flattened and spinning spheres keep their size and their shape?

    mpirun -n 2 python benchmarks/spheroids.py [CASE ...] [--particles 1e6] [--round]

Each live sphere's radii and axis ratios are averaged over each half of the run, to take the shot
noise down, and compared with those at the start. The disks are live, with axisymmetric gravity.
With --round, spheres are drawn in the monopole of what they feel, to show what that would cost.
The case "draw" times the drawing of ten times as many particles.
"""

import argparse
from dataclasses import replace

import numpy as np
from common import Targets, evolve, say, seconds

from halowake import models
from halowake.basis import DiskBasisOptions, sturm_liouville
from halowake.ics import Component, DiskDFOptions, Galaxy
from halowake.ics.quiet import QuietStart
from halowake.ics.shapes import Shapes
from halowake.nbody import Options, Simulation
from halowake.support.mpi import launched_world

KPC, SUNS = 1 / 7, 1 / 6e10
KING, NFW = models.King(3, 28, 10), models.NFW(10, 2, 10)
HALO = models.DoublePowerLaw(None, 14 * KPC, 1, 3, 1, 300 * KPC, 4, density=1.35e7 * SUNS / KPC**3)
BULGE = models.DoublePowerLaw(1.2e10 * SUNS, 0.2 * KPC, 0, 1.8, 1, 1.8 * KPC, 2)
SHARES = np.array([0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9])
SHELLS = [(0.0, 0.1), (0.1, 0.5), (0.5, 0.9)]
RECORDS = 20


def sphere(model: models.Sphere, **keys: object) -> Component:
    basis = sturm_liouville(model, 4, 14, even_l=True)
    return Component(model, basis, quiet=QuietStart(sobol=True), **keys)


def disk(model: models.Disk, **keys: object) -> Component:
    basis, df = DiskBasisOptions(mmax=0), DiskDFOptions(min_q=1.5)
    return Component(model, basis, quiet=QuietStart(sobol=True), df=df, **keys)


def papers() -> dict[str, Component]:
    return {
        "halo": sphere(KING),
        "disk": disk(models.HunterToomre(16, 4, 1), sigma_z=0.125, substeps=4),
        "bulge": Component(models.Hernquist(0.2, 0.2), rigid=True),
    }


def milky_way(live: str, **keys: object) -> dict[str, Component]:
    """The bulge's periods are a thousandth of the halo's, so one of the two is rigid."""
    flat = disk(models.Exponential(5e10 * SUNS, 3 * KPC), scale_height=0.8 * KPC)
    parts = {"halo": Component(HALO, rigid=True), "bulge": Component(BULGE, rigid=True)}
    parts[live] = sphere(parts[live].model, **keys)
    return parts | {"disk": flat}


def rigid_disk(parts: dict[str, Component]) -> dict[str, Component]:
    return parts | {"disk": replace(parts["disk"], rigid=True, basis=None)}


# The components, the longest step, how often it may be halved, and the end. Without short steps
# through a cusp, the inner radii of even a round halo grow by over 1%.
CASES = {
    "king-disk": (papers, 0.2, 0, 50),
    "milky-way-halo": (lambda: milky_way("halo"), 0.5, 6, 50),
    "milky-way-bulge": (lambda: milky_way("bulge"), 0.025, 5, 2.5),
    "oblate": (lambda: {"halo": sphere(NFW, axis_ratio=0.6, spin=0.3)}, 0.5, 5, 50),
    "prolate": (lambda: {"halo": sphere(NFW, axis_ratio=1.2)}, 0.5, 5, 50),
    "oblate-disk": (lambda: rigid_disk(milky_way("halo", axis_ratio=0.7)), 0.5, 6, 50),
    "radial-disk": (lambda: rigid_disk(milky_way("halo", beta=0.3)), 0.5, 6, 50),
}


def size_and_shape(simulation: Simulation, name: str, guess: float) -> np.ndarray:
    """The radii that hold `SHARES` of the mass, and the axis ratio of each of the `SHELLS`."""
    x, y, z = np.concatenate(
        simulation.world.from_every_rank(simulation.particles[name].positions)
    ).T
    across, along = x**2 + y**2, z**2
    ratios = []
    for shell in SHELLS:
        q = guess
        for _ in range(5):
            size = across + along / q**2
            inner, outer = np.quantile(size, shell)
            inside = (size >= inner) & (size < outer)
            q = np.sqrt(2 * (along / size)[inside].sum() / (across / size)[inside].sum())
        ratios.append(q)
    return np.r_[np.sqrt(np.quantile(across + along, SHARES)), ratios]


def counted(parts: dict[str, Component], count: int) -> Galaxy:
    return Galaxy({k: p if p.rigid else replace(p, particles=count) for k, p in parts.items()})


def run_case(case: str, count: int, targets: Targets) -> None:
    parts, step, levels, end = CASES[case]
    galaxy = counted(parts(), count)
    (name,) = (name for name in galaxy.live if not galaxy.components[name].is_disk)
    simulation = Simulation(galaxy, 1, launched_world(), Options(levels, angle=8))
    q = galaxy.components[name].axis_ratio
    start, *later = (
        size_and_shape(simulation, name, q) for _ in evolve(simulation, step, end, end / RECORDS)
    )
    halves, radii = np.reshape(later, (2, RECORDS // 2, -1)).mean(axis=1), slice(len(SHARES))
    moves, turns = halves[:, radii] / start[radii] - 1, (halves - start)[:, len(SHARES) :]
    with np.printoptions(precision=3, suppress=True):
        say(f"\n{case}: axis ratios {start[len(SHARES) :]}, which change by {turns[1]}")
        say(f"  radii change by {100 * moves[1]} %")
        say(f"  with a scatter of {100 * np.std(later, axis=0)[radii] / start[radii]} %")
    targets.at_most("  largest change of a radius", abs(moves).max(), 0.01)
    targets.at_most("  largest change of an axis ratio", abs(turns).max(), 0.02)


def time_drawing(count: int, targets: Targets) -> None:
    for label, keys in (("squeezed", {}), ("flattened", {"axis_ratio": 0.7, "spin": 0.3})):
        galaxy = counted(rigid_disk(milky_way("halo", **keys)), count)
        took = seconds(lambda galaxy=galaxy: galaxy.particles("halo", 1, launched_world()))
        targets.at_most(f"seconds to draw {count:.0e} particles, {label}", took, 120)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=[*CASES, "draw"])
    parser.add_argument("--particles", type=float, default=1e6)
    parser.add_argument("--round", action="store_true")
    arguments, targets = parser.parse_args(), Targets()
    if arguments.round:
        Shapes.yields = lambda self, name: False
    for case in arguments.cases:
        if case == "draw":
            time_drawing(10 * int(arguments.particles), targets)
        else:
            run_case(case, int(arguments.particles), targets)
    targets.exit()


if __name__ == "__main__":
    main()
