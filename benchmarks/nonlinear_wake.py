"""Why does a real halo's wake turn the disk more slowly than linear theory says?

    mpirun -n 2 python benchmarks/nonlinear_wake.py [--particles N] [--figure FILE]

The paper's halo is followed for five periods after the ramp. Each row is the mean torque of its
wake on a flat disk, over the theory's, in each period and in all five. A term of second order in
the satellite's mass must halve with that mass, and must change its sign with it.
"""

import argparse
from pathlib import Path

import numpy as np
from common import Targets, evolve, say, start

import halowake as hw
from halowake.analysis.figures.style import LINES, panels
from halowake.basis.smooth import mass_points
from halowake.linear import LinearSolver, Resolution
from halowake.support.mpi import launched_world

RUN, PERIODS, EVERY = "compare-warp-full", 5, 0.8
HALO_ALONE = ["components.disk=", "components.bulge=", "compare="]
NONLINEAR = "components.halo.quiet.linearized=false"
# The satellite's mass, the step, and other settings.
CASES = {
    "linearized": (0.1, 0.8, []),
    "the paper's mass": (0.1, 0.8, [NONLINEAR]),
    "half of it": (0.05, 0.8, [NONLINEAR]),
    "its opposite": (-0.1, 0.8, [NONLINEAR]),
    "half the step": (0.1, 0.4, [NONLINEAR]),
    "lmax 4, nmax 16": (
        0.1,
        0.8,
        [NONLINEAR, "components.halo.basis.lmax=4", "components.halo.basis.nmax=16"],
    ),
}


def torques(galaxy: hw.Galaxy, coefficients: np.ndarray) -> np.ndarray:
    """On the flat disk, as x + iy, from the halo's coefficients against time."""
    points, masses = mass_points(hw.galaxy(RUN).smooth_model("disk"), 8)
    basis = galaxy.basis("halo")
    units = np.eye(np.prod(basis.shape)).reshape(-1, *basis.shape)
    each = [masses @ np.cross(points, basis.field(unit).evaluate(points)[0]) for unit in units]
    return coefficients.reshape(len(coefficients), -1) @ each @ [1, 1j, 0]


def run_case(case: str, particles: int) -> np.ndarray:
    """The simulated mean torque over the theory's, in each period."""
    mass, step, settings = CASES[case]
    keys = [*HALO_ALONE, f"satellite.mass={mass}", f"components.halo.particles={particles}"]
    galaxy = hw.galaxy(RUN, settings=keys + settings)
    period = galaxy.satellite.path.radial_period
    end = EVERY * np.ceil((1 + PERIODS) * period / EVERY)
    states = list(evolve(start(RUN, keys + settings), step, end, EVERY))
    times = np.array([state.time for state in states])
    solver = LinearSolver(galaxy, Resolution(run_basis=True), launched_world())
    theory = solver.evolve(end).series("halo", times, galaxy.basis("halo")).coefficients
    predicted = torques(galaxy, theory)
    excess = torques(galaxy, np.array([s.coefficients["halo"] for s in states])) - predicted
    # The torque swings far more than its mean, so only the difference is cut into periods.
    late = times >= period
    mean = np.average(predicted[late], weights=np.hanning(late.sum()))
    which = times // period
    return np.array([1 + (excess[which == k + 1].mean() / mean).real for k in range(PERIODS)])


def draw(ratios: dict[str, np.ndarray], path: Path) -> None:
    figure, (panel,) = panels(1, 1, (7.0, 4.2))
    panel.axhline(1, color="0.6", lw=0.8)
    for (case, values), line in zip(ratios.items(), LINES, strict=False):
        panel.plot(1 + np.arange(PERIODS), values, marker="o", label=case, **line)
    panel.set(xlabel="period after the ramp", ylabel="wake's torque, over linear theory's")
    panel.set_xticks(1 + np.arange(PERIODS))
    panel.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--particles", type=float, default=2e6)
    parser.add_argument("--figure", type=Path)
    given, targets, ratios = parser.parse_args(), Targets(), {}
    for case in CASES:
        ratios[case] = run_case(case, int(given.particles))
        say(f"{case:<18} {ratios[case].round(2)}   all five: {ratios[case].mean():.2f}")
    if given.figure and launched_world().is_root:
        draw(ratios, given.figure)
    linear, full, half, opposite, short, large = (values.mean() for values in ratios.values())
    loss = linear - full
    targets.at_most("the linearized halo, off the theory", abs(linear - 1), 0.15)
    targets.at_most("change with the step, over the loss", abs((short - full) / loss), 0.15)
    targets.at_most("change with the basis, over the loss", abs((large - full) / loss), 0.15)
    say(f"loss at half the mass, over that at the full one: {(linear - half) / loss:.2f}")
    say(f"loss at the opposite mass, over the same: {(linear - opposite) / loss:.2f}")
    targets.exit()


if __name__ == "__main__":
    main()
