"""The matrix method at its default resolution, against exact and published values.

python benchmarks/linear_validation.py        (about a minute)
"""

import warnings

import numpy as np
from common import Targets, say
from scipy.special import sph_harm_y

from halowake.basis import DiskBasisOptions, sturm_liouville
from halowake.ics import Component, Galaxy
from halowake.linear import LinearSolver, Resolution
from halowake.models import HunterToomre, King, Mestel, Plummer, Satellite, SatelliteOrbit
from halowake.support.mpi import launched_world

KING = King(3.0, radius=28.0, mass=10.0)
results = Targets()


def solver_of(resolution: Resolution | None = None, **parts: Component) -> LinearSolver:
    return LinearSolver(Galaxy(parts), resolution, launched_world())


def compare(what: str, found: complex, expected: complex, limit: float) -> None:
    results.at_most(f"{what}: {found:.6g}", abs(found / expected - 1), limit)


def distance(found: np.ndarray, expected: np.ndarray) -> float:
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def standard_halo() -> None:
    solver = solver_of(halo=Component(KING, sturm_liouville(KING, 4, 10)))
    compare("static l = 1 eigenvalue", solver.loop_gains("halo", 1, 0)[0].real, 1, 1e-6)
    compare("static l = 2 eigenvalue", solver.loop_gains("halo", 2, 0)[0].real, 0.3355, 0.02)

    # The l₁ = l₂ = 0 term is what a response at exactly ω = 0 would add: −∫ (dρ/dΦ) p p d³x in all.
    r = np.linspace(0, KING.radius, 4001)[1:-1]
    u = sturm_liouville(KING, 2, 24).radial_potentials(2, r)
    whole = -(u.T * KING.density_slope(r) / KING.dphi_dr(r) * r**2 * (r[1] - r[0])) @ u
    compare("    with the l1 = l2 = 0 term", np.linalg.eigvalsh(whole)[-1], 0.4318, 0.02)

    orbit = SatelliteOrbit(KING, 7.0, 14.0)
    period, wake = orbit.radial_period, solver.steady(Satellite(0.1, orbit))
    times = np.arange(200) / 200 * period
    recoil = distance(wake.center_of_mass("halo", times), -0.01 * orbit.position(times))
    results.at_most("center of mass against -m r/M", recoil, 1e-3)

    r, azimuth = orbit.polar(times)
    pull = np.mean(np.exp(2j * (orbit.azimuthal_frequency * times - azimuth)) * 2.86**2 / r**3)
    direct = -0.1 * 8 * np.pi / 5 * sph_harm_y(2, 2, np.pi / 2, 0) * pull
    line = np.flatnonzero((wake.lines == (0, 2)).all(axis=1))[0]
    ratio = wake.wake("halo", 2, 2, 2.86)[0][line, 0] / direct
    compare("wake over direct potential", ratio, 1.152 + 0.590j, 0.02)

    history = solver.evolve(14 * period, Satellite(0.1, orbit, 0.0, True, 10 * period))
    late = [part.series("halo", 12 * period + 2 * times) for part in (history, wake)]
    for l in (0, 2, 4):
        rows = late[0].basis.orders == l
        gap = distance(*(series.coefficients[:, rows] for series in late))
        results.at_most(f"l = {l} after a ramp of 10 periods, against the asymptote", gap, 0.02)


def instabilities() -> None:
    sphere = Component(Plummer(), sturm_liouville(Plummer(), 2, 4), anisotropy_radius=0.75)
    for what, resolution, expected, limit in [
        ("Plummer, |l1| <= 1", Resolution(resonances=1, tail=False), 0.04701, 0.01),
        ("Plummer, converged", Resolution(), 0.0479, 0.02),
    ]:
        mode = solver_of(resolution, sphere=sphere).modes("sphere", 2).modes[0]
        compare(what, mode.growth_rate, expected, limit)
    for taper, expected in [(None, 0.87885 + 0.12718j), (11.5, 0.878 + 0.125j)]:
        disk = Component(Mestel(outer_taper=taper), DiskBasisOptions())
        mode = solver_of(disk=disk).modes("disk", 2).modes[0]
        compare(f"Zang disk, outer taper {taper}, frequency", mode.frequency, expected.real, 0.02)
        compare("    growth rate", mode.growth_rate, expected.imag, 0.02)


def shift() -> None:
    disk = Component(HunterToomre(16, 4.0, 1.0), DiskBasisOptions(mmax=1))
    basis = sturm_liouville(KING, 4, 10)
    held = solver_of(halo=Component(KING, basis, feels=("halo", "disk:equilibrium")), disk=disk)
    coupling = 1 - held.loop_gains("halo", 1, 0)[0].real
    say(f"a halo held back by the disk's equilibrium misses the eigenvalue 1 by {coupling:.3g}")
    free = solver_of(halo=Component(KING, basis), disk=disk)
    for m, direction in enumerate(["along the axis", "in the plane"]):
        miss = abs(free.loop_gains("halo", 1, 1e-7j, m) - 1).min()
        results.at_most(f"shift of halo and disk {direction}: miss", miss, round(0.1 * coupling, 4))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*distribution function is negative")
    standard_halo()
    instabilities()
    shift()
    results.exit()
