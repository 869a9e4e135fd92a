"""How far each noise control lowers the scatter among seeds, at the same number of particles.

    python benchmarks/noise_gain.py [halo] [disk]

A gain is the plain run's rms scatter over the controlled one's. Its square is the factor in
particles that the control is worth. The exit status is 1 if a control misses what it is for.
"""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from common import Targets, evolve, say

from halowake.analysis.warp import measure_warp
from halowake.ics import Galaxy
from halowake.ics.quiet import QuietStart
from halowake.nbody import Simulation
from halowake.nbody.diagnostics import Measurement
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run
from halowake.support.mpi import launched_world

SEEDS = 4
Signals = dict[str, np.ndarray]
Measure = Callable[[Galaxy, Sequence[Measurement]], Signals]


def wake(galaxy: Galaxy, states: Sequence[Measurement]) -> Signals:
    quadrupole = np.array([state.coefficients["halo"][4:9] for state in states])
    inner = quadrupole @ galaxy.basis("halo").radial_potentials(2, 10 / 7)
    return {"l = 2": quadrupole, "l = 2 at 10 kpc": inner}


def warp(galaxy: Galaxy, states: Sequence[Measurement]) -> Signals:
    rings = np.array([state.rings["disk"] for state in states])
    rotations = np.array([state.rotations["disk"] for state in states])
    found = measure_warp(np.array([state.time for state in states]), rings, rotations)
    outer = np.isin(found.rings, (12, 13, 14))  # 17 to 21 kpc
    return {"tilt": found.plane, "outer bend": found.detilted[:, outer]}


# The run and its settings, the step, the end, and the measurement.
SETUPS: dict[str, tuple[str, list[str], float, float, Measure]] = {
    "halo": ("compare-wake", ["components.halo.particles=9000"], 1.0, 120.0, wake),
    "disk": (
        "compare-warp-paper",
        ["components.halo.rigid=true", "components.disk.particles=6000"],
        0.4,
        20.0,
        warp,
    ),
}
# Each control's start, whether it is paired, and the signal that it must improve.
CONTROLS: dict[str, dict[str, tuple[QuietStart, bool, str | None]]] = {
    "halo": {
        "sobol": (QuietStart(sobol=True), False, None),
        "mirror, 3 copies": (QuietStart(mirror=True, copies=3), False, None),
        "mass_power = 2": (QuietStart(mass_power=2), False, "l = 2 at 10 kpc"),
        "paired": (QuietStart(), True, "l = 2"),
        "delta_f": (QuietStart(delta_f=True), False, "l = 2"),
    },
    "disk": {
        "mass_power = -2": (QuietStart(mass_power=-2), False, "outer bend"),
        "paired": (QuietStart(), True, "outer bend"),
        "mirror": (QuietStart(mirror=True), False, "outer bend"),
        "2 copies": (QuietStart(copies=2), False, "outer bend"),
    },
}


def scatter(name: str, quiet: QuietStart, paired: bool) -> tuple[dict[str, float], float]:
    """The rms scatter of each signal, and the CPU seconds."""
    run, settings, step, end, measure = SETUPS[name]
    built = build_galaxy(load_run(run, settings))
    components = built.components | {name: replace(built.components[name], quiet=quiet)}
    galaxy = Galaxy(components, built.satellite)

    def signals(seed: int, mass: float) -> Signals:
        galaxy.satellite = replace(built.satellite, mass=mass)
        simulation = Simulation(galaxy, seed, launched_world())
        return measure(galaxy, list(evolve(simulation, step, end, 2.0)))

    Simulation(galaxy, 0, launched_world())  # keeps the set-up out of the timing
    started, members = time.process_time(), []
    for seed in range(SEEDS):
        member = signals(seed, built.satellite.mass)
        twin = signals(seed, 0.0) if paired else dict.fromkeys(member, 0)
        members.append({key: member[key] - twin[key] for key in member})
    variances = {key: np.var([m[key] for m in members], axis=0, ddof=1) for key in members[0]}
    return {k: np.sqrt(v.mean()) for k, v in variances.items()}, time.process_time() - started


def main() -> None:
    targets = Targets()
    for name in sys.argv[1:] or SETUPS:
        plain, plain_seconds = scatter(name, QuietStart(), False)
        for control, (quiet, paired, purpose) in CONTROLS[name].items():
            noise, seconds = scatter(name, quiet, paired)
            gains = {key: plain[key] / noise[key] for key in noise}
            listed = ", ".join(f"{key} {gain:.2g}" for key, gain in gains.items())
            say(
                f"{name}, {control}: gain in {listed}; {seconds / plain_seconds:.1f} × the CPU time"
            )
            if purpose:
                targets.at_least(f"  {purpose}", gains[purpose], 1.1)
    targets.exit()


if __name__ == "__main__":
    main()
