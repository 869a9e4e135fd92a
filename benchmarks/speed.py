"""Time per particle of a whole step on one core, beside galpy, gala, Agama and EXP.

    python benchmarks/speed.py [--exp EXECUTABLE]

Agama is timed if it can be imported, and EXP if its executable is named. All contestants take
turns, and each keeps its best time, so a noisy machine treats them alike.
"""

import argparse
import importlib.util
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import Targets, say, seconds, start
from gala.potential import SCFPotential
from gala.potential.scf import compute_coeffs_discrete
from galpy.potential import scf_compute_coeffs_nbody
from threadpoolctl import threadpool_limits

import halowake as hw
from halowake.ics import Particles
from halowake.nbody import Options, Simulation
from halowake.support.vector_code import register_bits

PARTICLES, GALA_PARTICLES = 200_000, 2_000
ROUNDS, STEPS_PER_ROUND, STEP = 12, 3, 0.02
EXP_ROUNDS, EXP_STEPS = 2, 10
SCALE, LMAX, NMAX = 6.0, 4, 10

YARDSTICK = "galpy coefficients"
HALO, DISK = "halo step", "disk step, mmax 4, 16 × 8 functions"
EVEN_L, EVEN_M = "halo step with even_l", "halo step with even_m"
SURROUNDED, SMALL_DISK = "disk step with rigid halo, bulge, satellite", "disk step, mmax 2"
# How many times as fast as the yardstick each must be.
LEAST_RATIOS = {
    HALO: 65 if register_bits() == 512 else 55,
    DISK: 35,
    SURROUNDED: 30,
    SMALL_DISK: 50,
}

Timer = Callable[[], float]


def timer(task: Callable[[], object], particles: int = PARTICLES, repeats: int = 1) -> Timer:
    return lambda: seconds(task, repeats) / particles


def stepper(simulation: Simulation) -> Timer:
    return timer(partial(simulation.step, STEP), repeats=STEPS_PER_ROUND)


def halo(*basis: str, options: Options | None = None) -> Simulation:
    keys = [f"basis.{key}" for key in (f"lmax={LMAX}", f"nmax={NMAX}", *basis)]
    keys.append(f"particles={PARTICLES}")
    return start("king-halo", [f"components.halo.{key}" for key in keys], options)


def disk(*keys: str, options: Options | None = None) -> Simulation:
    own = [f"components.disk.{key}" for key in (f"particles={PARTICLES}", "substeps=1", *keys)]
    return start("weinberg98", [*own, "components.halo.rigid=true"], options)


def our_simulations() -> dict[str, Simulation]:
    alone, double = ("feels=[disk]", "df="), Options(precision="double")
    return {
        HALO: halo(),
        "halo step in double precision": halo(options=double),
        EVEN_L: halo("even_l=true"),
        EVEN_M: halo("even_m=true"),
        "halo step, nmax 40": halo("nmax=40"),
        "halo step, lmax 6, nmax 18": halo("lmax=6", "nmax=18"),
        DISK: disk(*alone),
        "disk step in double precision": disk(*alone, options=double),
        SURROUNDED: disk(),
        SMALL_DISK: disk(*alone, "basis.mmax=2"),
    }


def force_error(mixed: Simulation, double: Simulation) -> float:
    """The rms relative difference of the forces, from the deposit on, of the same particles."""
    ((name, particles),) = double.particles.items()
    found, expected = (
        basis.field(basis.coefficients(particles.positions, particles.masses)).evaluate(
            particles.positions
        )[0]
        for basis in (mixed.wiring.bases[name], double.wiring.bases[name])
    )
    return float(np.sqrt(np.mean(((found - expected) ** 2).sum(1) / (expected**2).sum(1))))


def galpy_pass(halo: Particles) -> dict[str, Timer]:
    positions = np.ascontiguousarray(halo.positions.T)
    expand = partial(scf_compute_coeffs_nbody, positions, NMAX, LMAX + 1, halo.masses, SCALE)
    return {YARDSTICK: timer(expand)}


def gala_passes(halo: Particles) -> dict[str, Timer]:
    positions, masses = halo.positions[:GALA_PARTICLES], halo.masses[:GALA_PARTICLES]
    expand = partial(compute_coeffs_discrete, positions, masses, NMAX - 1, LMAX, SCALE)
    cosines, sines = expand()
    field = SCFPotential(m=1.0, r_s=SCALE, Snlm=cosines, Tnlm=sines)
    return {
        "gala coefficients": timer(expand, GALA_PARTICLES),
        "gala force": timer(partial(field.gradient, positions.T), GALA_PARTICLES),
    }


def agama_passes(halo: Particles) -> dict[str, Timer]:
    if importlib.util.find_spec("agama") is None:
        say("Agama is not installed, and is left out.")
        return {}
    import agama

    shared = {"particles": (halo.positions, halo.masses), "lmax": LMAX, "symmetry": "none"}
    kinds = {"BasisSet": {"nmax": NMAX - 1, "r0": SCALE}, "Multipole": {"gridSizeR": 25}}
    passes = {}
    for kind, keys in kinds.items():
        expand = partial(agama.Potential, type=kind, **shared, **keys)
        passes[f"Agama {kind} coefficients"] = timer(expand)
        passes[f"Agama {kind} force"] = timer(partial(expand().force, halo.positions))
    return passes


def write_exp_input(folder: Path, halo: Particles) -> None:
    model = hw.galaxy("king-halo").model("halo")
    r = np.geomspace(1e-4, 0.999, 1000) * model.radius
    table = np.c_[r, model.density(r), model.enclosed_mass(r), model.potential(r)]
    np.savetxt(folder / "halo.model", table, header=str(len(r)), comments="")
    bodies = np.c_[halo.masses, halo.positions, halo.velocities]
    np.savetxt(folder / "halo.bods", bodies, "%.9e", header=f"{len(bodies)} 0 0", comments="")


def exp_seconds(executable: Path, folder: Path, steps: int) -> float:
    basis = {"Lmax": LMAX, "nmax": NMAX, "numr": 2000, "rmapping": SCALE}
    basis |= {"modelname": "halo.model", "cachename": "halo.cache"}
    component = {"name": "halo", "parameters": {"indexing": False}, "bodyfile": "halo.bods"}
    run = {
        "Global": {"nthrds": 1, "dtime": STEP, "nsteps": steps, "multistep": 0, "VERBOSE": 0},
        "Components": [component | {"force": {"id": "sphereSL", "parameters": basis}}],
    }
    others = dict.fromkeys(("Output", "External", "Interaction"))
    (folder / "run.yml").write_text(json.dumps(run | others))  # JSON is YAML too
    command = [str(executable), "-f", "run.yml"]
    try:
        return seconds(
            partial(subprocess.run, command, cwd=folder, capture_output=True, check=True)
        )
    except subprocess.CalledProcessError as failure:
        sys.exit(f"EXP failed:\n{(failure.stdout + failure.stderr).decode()[-2000:]}")


def exp_step(executable: Path, halo: Particles) -> float:
    """A run of one step is subtracted from a longer one, which leaves out the start-up."""
    with tempfile.TemporaryDirectory() as name:
        write_exp_input(folder := Path(name), halo)
        exp_seconds(executable, folder, 1)  # this one makes the basis, and keeps it
        counts = 1, 1 + EXP_STEPS
        rounds = [[exp_seconds(executable, folder, n) for n in counts] for _ in range(EXP_ROUNDS)]
    short, long = np.min(rounds, axis=0)
    return (long - short) / EXP_STEPS / len(halo)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--exp", type=Path, metavar="EXECUTABLE", help="EXP's N-body program")
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    arguments = parser.parse_args()
    if arguments.exp and not arguments.exp.is_file():
        parser.error(f"{arguments.exp} is not a file")
    warnings.filterwarnings("ignore", module="galpy")
    particles, ours = halo().particles["halo"], our_simulations()
    errors = {
        kind: force_error(ours[name], ours[f"{kind} step in double precision"])
        for kind, name in (("halo", HALO), ("disk", DISK))
    }
    contestants = {name: stepper(simulation) for name, simulation in ours.items()}
    contestants |= galpy_pass(particles) | gala_passes(particles) | agama_passes(particles)
    with threadpool_limits(1):  # again, for Agama's OpenMP
        rounds = [[timed() for timed in contestants.values()] for _ in range(arguments.rounds)]
    best = dict(zip(contestants, np.min(rounds, axis=0), strict=True))
    if arguments.exp:
        best["EXP whole step, sphereSL"] = exp_step(arguments.exp.resolve(), particles)

    title = f"N = {PARTICLES:,}, lmax {LMAX}, nmax {NMAX}, {register_bits()}-bit vectors"
    say(f"{title:<48} {'ns a particle':>14} {'galpy over it':>14} {'over halo step':>15}")
    for name, cost in best.items():
        ratios = f"{best[YARDSTICK] / cost:14.2f} {cost / best[HALO]:15.2f}"
        say(f"{name:<48} {1e9 * cost:14.1f} {ratios}")
    say("")
    targets = Targets()
    for name, least in LEAST_RATIOS.items():
        targets.at_least(f"galpy over {name}", best[YARDSTICK] / best[name], least)
    # They drop 10 and 12 of the 25 terms, and the terms take about half of a step.
    for name in (EVEN_L, EVEN_M):
        targets.at_most(f"{name}, over the full one", best[name] / best[HALO], 0.9)
    for kind, error in errors.items():
        targets.at_most(f"rms error of the {kind}'s force in mixed precision", error, 1e-5)
    targets.exit()


if __name__ == "__main__":
    main()
