"""Time per particle of a whole step on one core, beside galpy, gala and, if installed, Agama.

    python benchmarks/speed.py

All contestants take turns, and each keeps its best time, so a noisy machine treats them alike.
"""

import importlib.util
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from common import Targets, say, seconds, start
from gala.potential import SCFPotential
from gala.potential.scf import compute_coeffs_discrete
from galpy.potential import scf_compute_coeffs_nbody
from threadpoolctl import threadpool_limits

from halowake.ics import Particles

PARTICLES, GALA_PARTICLES = 200_000, 5_000
ROUNDS, STEPS_PER_ROUND = 20, 5
SCALE = 6.0
LOW, HIGH = "lmax 4, nmax 10", "lmax 6, nmax 18"
ORDERS = {LOW: (4, 10), HIGH: (6, 18)}
DISK = "halowake disk step, mmax 4, 16 × 8"

Timer = Callable[[], float]


def timer(task: Callable[[], object], particles: int = PARTICLES, repeats: int = 1) -> Timer:
    return lambda: seconds(task, repeats) / particles


def stepper(name: str, *settings: str) -> Timer:
    return timer(partial(start(name, settings).step, 0.02), repeats=STEPS_PER_ROUND)


def halo_stepper(lmax: int, nmax: int) -> Timer:
    keys = {"particles": PARTICLES, "basis.lmax": lmax, "basis.nmax": nmax}
    return stepper("king-halo", *(f"components.halo.{key}={value}" for key, value in keys.items()))


def disk_steppers() -> dict[str, Timer]:
    disk = [f"components.disk.particles={PARTICLES}", "components.disk.substeps=1"]
    disk += ["components.halo.rigid=true"]
    return {
        DISK: stepper("weinberg98", *disk, "components.disk.feels=[disk]", "components.disk.df="),
        "  with rigid halo, bulge and satellite": stepper("weinberg98", *disk),
    }


def galpy_passes(halo: Particles) -> dict[str, Timer]:
    positions = np.ascontiguousarray(halo.positions.T)
    return {
        f"galpy coefficients, {name}": timer(
            partial(scf_compute_coeffs_nbody, positions, nmax, lmax + 1, halo.masses, SCALE)
        )
        for name, (lmax, nmax) in ORDERS.items()
    }


def gala_passes(halo: Particles) -> dict[str, Timer]:
    lmax, nmax = ORDERS[LOW]
    positions, masses = halo.positions[:GALA_PARTICLES], halo.masses[:GALA_PARTICLES]
    expand = partial(compute_coeffs_discrete, positions, masses, nmax - 1, lmax, SCALE)
    cosines, sines = expand()
    field = SCFPotential(m=1.0, r_s=SCALE, Snlm=cosines, Tnlm=sines)
    return {
        f"gala coefficients, {LOW}": timer(expand, GALA_PARTICLES),
        f"gala force, {LOW}": timer(partial(field.gradient, positions.T), GALA_PARTICLES),
    }


def agama_passes(halo: Particles) -> dict[str, Timer]:
    if importlib.util.find_spec("agama") is None:
        say("Agama is not installed, and is left out.")
        return {}
    import agama

    lmax, nmax = ORDERS[LOW]
    shared = {"particles": (halo.positions, halo.masses), "lmax": lmax, "symmetry": "none"}
    kinds = {"BasisSet": {"nmax": nmax - 1, "r0": SCALE}, "Multipole": {"gridSizeR": 25}}
    passes = {}
    for kind, keys in kinds.items():
        expand = partial(agama.Potential, type=kind, **shared, **keys)
        passes[f"Agama {kind} coefficients, lmax 4"] = timer(expand)
        passes[f"Agama {kind} force, lmax 4"] = timer(partial(expand().force, halo.positions))
    return passes


def main() -> None:
    warnings.filterwarnings("ignore", module="galpy")
    halo = start("king-halo", [f"components.halo.particles={PARTICLES}"]).particles["halo"]
    contestants = {f"halowake halo step, {name}": halo_stepper(*ORDERS[name]) for name in ORDERS}
    contestants["halowake halo step, lmax 4, nmax 40"] = halo_stepper(4, 40)
    contestants |= disk_steppers() | galpy_passes(halo) | gala_passes(halo) | agama_passes(halo)
    with threadpool_limits(1):  # again, for Agama's OpenMP
        rounds = [[timed() for timed in contestants.values()] for _ in range(ROUNDS)]
    best = dict(zip(contestants, np.min(rounds, axis=0), strict=True))

    ours = best[f"halowake halo step, {LOW}"]
    say(f"{f'N = {PARTICLES:,}':<44} {'ns per particle':>16} {'over the first':>16}")
    for name, cost in best.items():
        say(f"{name:<44} {1e9 * cost:16.1f} {cost / ours:16.1f}")
    say("")
    targets = Targets()
    for name, least in ((LOW, 50), (HIGH, 60)):
        ratio = best[f"galpy coefficients, {name}"] / best[f"halowake halo step, {name}"]
        targets.at_least(f"halo step at {name}, times faster than galpy", ratio, least)
    ratio = best[f"galpy coefficients, {LOW}"] / best[DISK]
    targets.at_least("disk step, times faster than galpy at lmax 4", ratio, 20)
    targets.exit()


if __name__ == "__main__":
    main()
