"""Do disks start steady, with the Σ and z_rms that were asked for?

    mpirun -n 2 python benchmarks/equilibrium.py [--particles N] [CASE ...]

Each disk is followed for 50 time units, in its frozen potential or with live axisymmetric gravity.
The case "drawing" times ten million particles.
"""

import argparse

import numpy as np
from common import Targets, evolve, say, seconds
from disk_cases import milky_way, papers, ready_made, with_disk

from halowake.basis import DiskBasisOptions
from halowake.ics import Galaxy
from halowake.ics.quiet import QuietStart
from halowake.nbody import Simulation
from halowake.support.mpi import launched_world
from halowake.support.numerics import gauss_rule

# The galaxy and the time step. Live, the thin disk would buckle at the paper's σ_z.
CASES = {
    "thin-frozen": (lambda: papers(0.104, min_q=1.5), 0.05),
    "thin-live": (lambda: papers(0.125, min_q=1.5), 0.05),
    "weinberg98-frozen": (lambda: ready_made("weinberg98"), 0.05),
    "weinberg98-live": (lambda: ready_made("weinberg98"), 0.05),
    "milky-way-frozen": (lambda: milky_way(min_q=1.5), 0.025),
    "milky-way-live": (lambda: milky_way(min_q=1.5), 0.025),
}
FRACTIONS = np.linspace(0.1, 0.9, 9)
QUANTITIES = "Σ", "z_rms", "σ_z", "σ_R"
END, EVERY, TOLERANCE = 50, 1, 0.03


def ring_profiles(simulation: Simulation, edges: np.ndarray) -> np.ndarray:
    """The mass, z_rms, σ_z and σ_R of each ring."""
    disk = simulation.particles["disk"]
    (x, y, z), (vx, vy, vz) = disk.positions.T, disk.velocities.T
    R = np.sqrt(x**2 + y**2)
    ring, v_R = np.searchsorted(edges, R), (x * vx + y * vy) / R
    terms = 1, z**2, vz**2, v_R**2, v_R
    sums = np.array([np.bincount(ring, disk.masses * t, len(edges) + 1)[1:-1] for t in terms])
    simulation.world.sum_in_place(sums)
    height, vertical, radial, drift = sums[1:] / sums[0]
    return np.array([sums[0], *np.sqrt([height, vertical, radial - drift**2])])


def asked_for(galaxy: Galaxy, edges: np.ndarray) -> np.ndarray:
    """The mass and z_rms of each ring."""
    thick = galaxy.thick_disk("disk")
    R, dR = (part.reshape(len(edges) - 1, -1) for part in gauss_rule(edges, 6))
    mass = 2 * np.pi * R * dR * thick.disk.surface_density(R)
    return np.array([mass.sum(axis=1), np.sqrt(np.average(thick.rms_height(R) ** 2, 1, mass))])


def run_case(case: str, particles: int, targets: Targets) -> None:
    make, step = CASES[case]
    own = "disk" if case.endswith("live") else "disk:equilibrium"
    galaxy = with_disk(
        make(),
        particles=particles,
        quiet=QuietStart(),
        basis=DiskBasisOptions(mmax=0),
        axis="fixed",
        feels=("halo", "bulge", own),
    )
    edges = galaxy.model("disk").radius_enclosing(FRACTIONS)
    simulation = Simulation(galaxy, 1, launched_world())
    history = np.array(
        [ring_profiles(simulation, edges) for _ in evolve(simulation, step, END, EVERY)]
    )
    say(f"\n{case}")
    misses = abs(history[0, :2] / asked_for(galaxy, edges) - 1).max(axis=1)
    for quantity, miss in zip(QUANTITIES, misses, strict=False):
        targets.at_most(f"  {quantity} at the start, against that asked for", miss, TOLERANCE)
    changes = abs(history / history[0] - 1).max(axis=(0, 2))
    for quantity, change in zip(QUANTITIES, changes, strict=True):
        targets.at_most(f"  largest change of {quantity} in a ring", change, TOLERANCE)


def time_drawing(targets: Targets) -> None:
    galaxy = with_disk(ready_made("weinberg98"), particles=10_000_000)
    taken = seconds(lambda: galaxy.particles("disk", 1, launched_world()))
    targets.at_most("drawing 1e7 particles, s", taken, 120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--particles", type=int, default=1_000_000)
    arguments, targets = parser.parse_args(), Targets()
    for case in arguments.cases or [*CASES, "drawing"]:
        if case == "drawing":
            time_drawing(targets)
        else:
            run_case(case, arguments.particles, targets)
    targets.exit()


if __name__ == "__main__":
    main()
