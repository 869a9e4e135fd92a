"""The warm bending theory against simulations of the same disks, in a rigid halo.

    python benchmarks/warm_bending.py [buckling] [wave] [stable] [--orbits N] [--particles N]

All are the paper's disk with Q ≥ 1.5, and differ in σ_z.

buckling  σ_z = 0.104, as in the paper: the growth rate of m = 0.
wave      σ_z = 0.125: the frequency and the growth rate of the m = 1 mode.
stable    σ_z = 0.18: the free m = 1 bend after a kick, and the convergence of the warp that the
          paper's satellite raises over ten radial periods.
"""

import argparse

import numpy as np
from common import Targets, say
from scipy.optimize import least_squares

import halowake as hw
from halowake.basis import DiskBasisOptions
from halowake.ics import DiskDFOptions
from halowake.linear import LinearSolver, Resolution, find_warp
from halowake.models import SatelliteOrbit
from halowake.nbody import Simulation
from halowake.support.mpi import launched_world
from halowake.support.numerics import Array

HALO, DISK = hw.King(3.0, 28.0, 10.0), hw.HunterToomre(16, 4.0, 1.0)
ORBIT = SatelliteOrbit(HALO, 7.0, 14.0, inclination=76.0, node=-82.0, argument=-36.0)
RADII = np.linspace(0, 4, 201)
KICK, EVERY, FUNCTIONS = 5.0, 0.5, 33


def galaxy(sigma_z: float, mmax: int, particles: int) -> hw.Galaxy:
    """Twins at ±z start the disk without noise, and it has no gravity that could form a bar."""
    disk = hw.Component(
        DISK,
        DiskBasisOptions(mmax, nmax=24, vertical=10, plane_mmax=0),
        particles,
        sigma_z=sigma_z,
        df=DiskDFOptions(min_q=1.5),
        quiet=hw.QuietStart(mirror=True, sobol=True),
    )
    rigid = {"halo": HALO, "bulge": hw.Hernquist(mass=0.2, scale=0.2)}
    return hw.Galaxy({"disk": disk} | {k: hw.Component(v, rigid=True) for k, v in rigid.items()})


def pulse(time: Array | float) -> Array:
    """Its integral is 1."""
    return np.where(time < KICK, 2 / KICK * np.sin(np.pi * time / KICK) ** 2, 0)


def kicked(model: hw.Galaxy, m: int, shape: Array, speed: float, step: float, end: float) -> Array:
    """Apply the potential −speed × pulse × z Re[shape e^(imφ)], and follow ∫ shape* h dM."""

    def wave(positions: Array) -> Array:
        place = positions[:, 0] + 1j * positions[:, 1]
        return np.interp(R := abs(place), RADII, shape) * (place / R) ** m

    def force(time: float, positions: Array) -> Array:
        pull = np.zeros(positions.shape)
        if time < KICK:
            pull[:, 2] = here = wave(positions).real
            for axis, shift in enumerate(1e-4 * np.eye(3)[:2]):
                pull[:, axis] = positions[:, 2] * (wave(positions + shift).real - here) / 1e-4
        return speed * pulse(time) * pull

    simulation, history = Simulation(model, 1, launched_world(), force=force), []
    for _ in range(round(end / EVERY) + 1):
        stars = simulation.particles["disk"]
        history.append(stars.masses * stars.positions[:, 2] @ wave(stars.positions).conj())
        for _ in range(round(EVERY / step)):
            simulation.step(step)
    return np.sum(launched_world().from_every_rank(history), axis=0) * (1 + (m > 0)) / speed


def fitted_frequency(history: Array, start: float, guess: complex) -> complex:
    """The ω of the exp(−iωt) that fits best from `start` on."""
    values = history[round(start / EVERY) :]
    times = EVERY * np.arange(len(values))

    def misses(omega: Array) -> Array:
        wave = np.exp(-1j * complex(*omega) * times)
        return (values - wave * (wave.conj() @ values) / (wave.conj() @ wave)).view(float)

    return complex(*least_squares(misses, [guess.real, guess.imag], gtol=None).x)


def compare(what: str, theory: complex, simulated: complex, targets: Targets) -> None:
    say(f"{what}: ω = {theory:.4f} in theory, and {simulated:.4f} in the simulation")
    if abs(theory.real) > 1e-6:
        targets.at_most(f"{what}, frequency", abs(simulated.real / theory.real - 1), 0.02)
    targets.at_most(f"{what}, rate", abs(simulated.imag / theory.imag - 1), 0.2)


def growing_mode(m: int, options: argparse.Namespace, targets: Targets) -> None:
    """The runs end while the height is still well below the thickness."""
    sigma_z, speed, step, start, end = [(0.104, 4e-4, 1 / 32, 6, 20), (0.125, 2e-3, 0.05, 15, 70)][
        m
    ]
    model = galaxy(sigma_z, 2 * m, options.particles)
    solver = LinearSolver(model, Resolution(warm=True, orbits=options.orbits), launched_world())
    mode = solver.modes("disk", m, bending=True).modes[0]
    say(f"σ_z = {sigma_z}, m = {m}: ω moves by {mode.error:.4f} at the coarser resolution")
    shape = mode.shape(RADII)[0]
    history = kicked(model, m, shape if m else shape.real + 0j, speed, step, end)
    compare(
        ["buckling", "wave"][m], mode.omega, fitted_frequency(history, start, mode.omega), targets
    )


def stable_disk(options: argparse.Namespace, targets: Targets) -> None:
    model = galaxy(0.18, 2, options.particles)
    resolution = Resolution(warm=True, disk_functions=FUNCTIONS, orbits=options.orbits)
    solver = LinearSolver(model, resolution, launched_world())
    satellite = hw.Satellite(0.1, ORBIT, mirrored=True, ramp_time=ORBIT.radial_period)
    response = solver.evolve(11 * ORBIT.radial_period, satellite)
    fine, coarse = (
        find_warp(model, part, "disk", 1, 60, satellite=satellite, warm=True)
        for part in (response, response.coarse)
    )
    R = np.linspace(0.1, 20 / 7, 40)
    weights = DISK.surface_density(R) * R
    change, size = (
        weights @ h**2 for h in (fine.rms_difference(coarse, R), fine.rms(R, None, True))
    )
    targets.at_most("ten periods, change of the bend when coarser", np.sqrt(change / size), 0.05)
    moved = abs(coarse.precession() / fine.precession() - 1)
    targets.at_most("ten periods, change of the precession", moved, 0.01)

    # This kick exerts no torque, so the disk's best plane stays near z = 0.
    masses = DISK.surface_density(RADII) * RADII
    shape = RADII * (RADII - masses @ RADII**3 / (masses @ RADII**2)) + 0j
    block = response._find("disk", "bend", 1)[0]
    load = block.loads @ np.interp(block.radii, RADII, shape)
    answer = response._solution.alone(block, pulse(response.times)[:, None, None] * load)
    simulated = kicked(model, 1, shape, 0.02, 0.0625, 80)
    theory = response.at(EVERY * np.arange(len(simulated)), answer[:, 0] @ load)
    miss = np.linalg.norm(simulated - theory) / np.linalg.norm(theory)
    targets.at_most("free bend, rms residual", miss, 0.1)
    frequencies = (fitted_frequency(h, KICK, -0.1 - 0.03j) for h in (theory, simulated))
    compare("free bend", *frequencies, targets)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=["buckling", "wave", "stable"])
    parser.add_argument("--orbits", type=int, default=Resolution.orbits)
    parser.add_argument("--particles", type=int, default=200_000)
    options, targets = parser.parse_args(), Targets()
    for case in options.cases:
        if case == "stable":
            stable_disk(options, targets)
        else:
            growing_mode(["buckling", "wave"].index(case), options, targets)
    targets.exit()


if __name__ == "__main__":
    main()
