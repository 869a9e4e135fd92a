"""Does a disk tilt freely, when its basis turns with it?

    mpirun -n 2 python benchmarks/tilt.py [CASE ...] [--particles N] [--set KEY=VALUE]

light       the paper's satellite tilts the disk, whose torque on itself must explain little of that
heavy       the same with four times the mass
round       a sphere exerts no torque, so a disk tilted by 40° must evolve as an upright one does
flattened   a flattened halo makes the disk precess through a full turn, as torque balance says
"""

import argparse
from functools import partial

import numpy as np
from common import Targets, evolve, say, start

from halowake.analysis.budget import false_tilt
from halowake.analysis.warp import measure_warp
from halowake.basis.smooth import mass_points, smooth_field, tilt_matrix
from halowake.nbody.diagnostics import Measurement
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run

PAPERS_ORBIT = ["satellite.pericenter=7", "satellite.apocenter=14", "satellite.ramp=1"]
# A thin, cold disk in place of that of compare-warp: it is the harder test of a basis.
THIN_DISK = [
    "components.disk.model={kind='hunter-toomre', n=16, radius=4.0, mass=1.0, scale_height=0.06}",
    "components.disk.basis={kind='disk', mmax=4, plane_mmax=1}",
    "components.disk.df={min_q=1.3, energies=30, circularities=80, penalty=3e-10, smoothing=1e-11}",
    "components.halo.quiet.linearized=false",
]
FOUR_PERIODS = 234.0
ALONE = ["satellite=", "components.halo.rigid=true"]
# That of a fixed basis at a tilt of 1°, in radians per time unit.
FIXED_PRECESSION = 2.6e-4
TILT, AXIS_RATIO = 10.0, 0.8


def satellite(mass: float, settings: list[str], targets: Targets) -> None:
    keys = [
        *THIN_DISK,
        "components.disk.substeps=8",
        *PAPERS_ORBIT,
        f"satellite.mass={mass}",
        *settings,
    ]
    states = list(evolve(start("compare-warp", keys), 0.4, FOUR_PERIODS, 2.0))
    found = false_tilt(_records(states), "disk")
    assert found is not None
    say(f"mass {mass}: turned by {found.turned_by:.3f}°, and by {found.false_tilt:.4f}° falsely")
    share = found.false_tilt / found.turned_by
    targets.at_most(f"mass {mass}: share of the tilt from the self-torque", share, 0.03)


def round_halo(settings: list[str], targets: Targets) -> None:
    ends = []
    for tilt in (0.0, 40.0):
        simulation = start("weinberg98", [*settings, *ALONE, f"components.disk.tilt={tilt}"])
        states = list(evolve(simulation, 0.2, 100, 2))
        spins = _spins(states) @ tilt_matrix(tilt)
        drift = np.linalg.norm(spins - spins[0], axis=1).max()
        say(f"tilt {tilt:g}°: the spin moves by {np.degrees(drift):.5f}°")
        rings, turns = (np.array([getattr(s, k)["disk"] for s in states]) for k in _STORED)
        ends.append(measure_warp(np.array([s.time for s in states]), rings, turns))
    allowed = FIXED_PRECESSION * 100 * np.radians(1)
    targets.at_most("tilt 40°: the spin's drift, over a fixed basis's at 1°", drift / allowed, 1)
    upright, tilted = ends
    assert upright is not None and tilted is not None
    inside = slice(upright.outer + 1)
    for key in ("thickness", "masses"):
        # Chaos soon parts the two runs' particles, so their shot noise is averaged over time.
        late = [getattr(warp, key)[-20:, inside].mean(axis=0) for warp in (tilted, upright)]
        miss = abs(late[0] / late[1] - 1).max()
        targets.at_most(f"tilt 40°: the rings' {key} against the upright disk's", miss, 0.03)


def flattened_halo(settings: list[str], targets: Targets) -> None:
    """Torque balance is for a rigid tilt, so the disk is cold and prograde, and holds together."""
    keys = [
        *THIN_DISK,
        *settings,
        *ALONE,
        f"components.disk.tilt={TILT}",
        "components.disk.substeps=4",
        "components.disk.basis.plane_mmax=0",  # or it goes lopsided and spreads within the turn
    ]
    keys.append(f"components.halo.model.axis_ratio={AXIS_RATIO}")
    galaxy = build_galaxy(load_run("compare-warp", keys))
    points, masses = mass_points(galaxy.smooth_model("disk"), 16, TILT)
    pulls = smooth_field(galaxy.smooth_model("halo")).evaluate(points)[0]
    torque, simulation = masses @ np.cross(points, pulls), start("compare-warp", keys)
    spin = simulation.synchronize().bulk["disk"].spin
    predicted = np.cross(spin, torque)[2] / (spin[:2] @ spin[:2])
    states = list(evolve(simulation, 0.4, 1.06 * 2 * np.pi / abs(predicted), 4))
    lean = _spins(states) @ [1, 1j, 0]
    azimuth = np.unwrap(np.angle(lean))
    rate = np.polyfit([state.time for state in states], azimuth, 1)[0]
    first, last = np.degrees(np.arcsin(abs(lean[[0, -1]])))
    say(f"precession {rate:.5f}, predicted {predicted:.5f}; tilt from {first:.2f}° to {last:.2f}°")
    say(str(false_tilt(_records(states), "disk")))
    targets.at_least("turns", abs(azimuth[-1] - azimuth[0]) / (2 * np.pi), 1)
    targets.at_most("the precession, against torque balance", abs(rate / predicted - 1), 0.05)


def _records(states: list[Measurement]) -> dict[str, np.ndarray]:
    return {key: np.array([state.extras[key] for state in states]) for key in states[0].extras}


def _spins(states: list[Measurement]) -> np.ndarray:
    spins = np.array([state.bulk["disk"].spin for state in states])
    return spins / np.linalg.norm(spins, axis=1, keepdims=True)


_STORED = ("rings", "rotations")
CASES = {
    "light": partial(satellite, 0.1),
    "heavy": partial(satellite, 0.4),
    "round": round_halo,
    "flattened": flattened_halo,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--particles", type=float, default=1e6, help="in each component")
    parser.add_argument("--set", action="append", default=[], help="as for `halowake run`")
    given, targets = parser.parse_args(), Targets()
    settings = [f"components.{name}.particles={given.particles}" for name in ("halo", "disk")]
    settings.append("components.disk.axis=follow")
    for name in given.cases or CASES:
        CASES[name](settings + given.set, targets)
    targets.exit()


if __name__ == "__main__":
    main()
