"""Runs and fields that begin from other programs' files, and orbits in galpy and gala.

python benchmarks/other_programs.py FOLDER

FOLDER holds SCFBI (from NEMO), galaxy_bigendian.dat (from Gadget-2), and EXP-Hernquist.model with
EXP-Hernquist-single-coefs.hdf5 (from gala's tests). If it also holds positions.dat.gz, and any
NAME.coeff with its NAME-accp.dat.gz (from gala's SCF tests), those are checked too.
"""

import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import Targets, say
from gala.integrate import DOPRI853Integrator
from galpy.orbit import Orbit

from halowake.analysis import SimulationResults, integrate_orbits, to_gala, to_galpy
from halowake.basis.series_field import SeriesField
from halowake.ics import read_field
from halowake.runs import simulate, whole_field

GADGET_UNITS = {"length_kpc": 1.0, "mass_msun": 1e10, "velocity_kms": 1.0}
ONE_GALAXY = {"around": [94, 34, 0], "radius": 100, "recenter": True, "align": True}
ONE_THREAD = ["parallel.threads=1"]
FRACTIONS = np.array([0.25, 0.5, 0.75])


def shell_ratios(results: SimulationResults, name: str, steps: int = 1000) -> np.ndarray:
    """Last over first radii of a component, if every particle feels just the mass inside it."""
    start = results.snapshots[0]
    parts = [start.particles(key) for key in sorted(start.counts, key=lambda key: key != name)]
    masses, x, v = (
        np.concatenate([getattr(part, key) for part in parts])
        for key in ("masses", "positions", "velocities")
    )
    step, radii = results.times[-1] / steps, []
    for _ in range(steps):
        x += v * step / 2
        r = np.linalg.norm(x, axis=1)
        order = np.argsort(r)
        v[order] -= step * (np.cumsum(masses[order]) / (r[order] ** 2 + 0.01) ** 1.5 * x[order].T).T
        x += v * step / 2
        radii.append(np.quantile(r[: len(parts[0])], FRACTIONS))
    return radii[-1] / radii[0]


def report_evolution(results: SimulationResults, targets: Targets, label: str) -> None:
    energy = results.diagnostics["energy"]
    targets.at_most(f"{label}: energy error", abs(energy / energy[0] - 1).max(), 1e-3)
    for name, count in results.snapshots[0].counts.items():
        first, last = (results.lagrangian_radii(name, FRACTIONS, index) for index in (0, -1))
        virial = results.diagnostics[f"{name}.virial_ratio"].mean()
        say(f"{label}, {name}: {count:,} particles, mean virial ratio {virial:.3f}")
        say(f"  radii of 25, 50 and 75% of the mass, last over first: {(last / first).round(3)}")
        if name == "halo":
            # Gadget's halo is not in equilibrium, so another method has to say how it settles.
            expected = shell_ratios(results, name)
            say(f"  the same from spherical shells: {expected.round(3)}")
            targets.at_most("  largest difference", abs(last / first - expected).max(), 0.03)
        else:
            targets.at_most("  change of the half-mass radius", abs(last / first - 1)[1], 0.1)


def exp_error(folder: Path) -> float:
    field = read_field(
        folder / "EXP-Hernquist-single-coefs.hdf5", model_file=folder / "EXP-Hernquist.model"
    )
    r = np.geomspace(0.01, 10, 100)
    return abs(field.evaluate(np.outer(r, [0.6, 0, 0.8]))[1] * (1 + r) + 1).max()


def report_scf(folder: Path, targets: Targets) -> None:
    for path in sorted(folder.glob("*-accp.dat.gz")):
        name, theirs = path.name.removesuffix("-accp.dat.gz"), np.loadtxt(path)[:, :3]
        with warnings.catch_warnings(action="ignore"):  # some of these have a negative mass
            field = read_field(folder / f"{name}.coeff")
        ours = field.evaluate(np.loadtxt(folder / "positions.dat.gz", skiprows=1))[0]
        error = abs(ours - theirs).max() / abs(theirs).max()
        targets.at_most(f"{name}.coeff: forces against the SCF code's", error, 1e-4)


def report_orbits(field: SeriesField, targets: Targets) -> None:
    assert field.units is not None
    times, length, time = np.linspace(0, 20, 21), field.units.length_kpc, field.units.time_myr
    x, v = np.array([1.5, 0, 0.3]), np.array([0.2, 0.7, 0.1])
    ours = integrate_orbits(field, x, v, times)[0][:, 0]

    orbit = Orbit([x[0], v[0], v[1], x[2], v[2], 0])
    potential = to_galpy(field, ro=length, vo=field.units.velocity_kms)
    orbit.integrate(times, potential, method="odeint", rtol=1e-10, atol=1e-10)
    in_galpy = np.transpose([getattr(orbit, axis)(times, use_physical=False) for axis in "xyz"])
    start = np.r_[x, v / time] * length
    orbit = to_gala(field).integrate_orbit(start, t=times * time, Integrator=DOPRI853Integrator)
    for name, theirs in (("galpy", in_galpy), ("gala", orbit.xyz.value.T / length)):
        distance = np.linalg.norm(theirs - ours, axis=1).max() / np.linalg.norm(x)
        targets.at_most(f"orbit in {name}: distance from ours, over its radius", distance, 1e-4)


def main(folder: Path, scratch: Path) -> None:
    targets = Targets()
    targets.at_most("EXP's file against Hernquist's potential, r < 10", exp_error(folder), 0.01)
    report_scf(folder, targets)

    sphere = {"file": folder / "SCFBI", "center": "follow"}
    run = {"components": {"sphere": sphere}, "time": {"step": 0.01, "end": 50}}
    report_evolution(simulate(run, scratch / "scf", settings=ONE_THREAD), targets, "SCFBI")

    source = {"file": folder / "galaxy_bigendian.dat", "center": "follow"}
    components = {
        name: source | {"read": GADGET_UNITS | ONE_GALAXY | {"type": name}}
        for name in ("halo", "disk")
    }
    units = {"length_kpc": 3.0, "mass_msun": 2e10}
    run = {"units": units, "components": components, "time": {"step": 0.04, "end": 60}}
    report_evolution(
        simulate(run, scratch / "gadget", settings=ONE_THREAD), targets, "Gadget's galaxy"
    )
    report_orbits(whole_field(scratch / "gadget"), targets)
    targets.exit()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]), Path(temporary))
