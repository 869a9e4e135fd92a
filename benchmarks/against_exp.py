"""Every kind of snapshot that EXP writes, and the forces of its coefficients, against EXP itself.

python benchmarks/against_exp.py PATH_TO_EXP [PATH_TO_ITS_MPIRUN]
"""

import subprocess
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np
import yaml
from common import MPIRUN, Targets, say

import halowake as hw
from halowake.formats.reading import Reading
from halowake.formats.stored import joined
from halowake.ics import ParticleFile, read_field, read_particles

COUNT, TRACERS, STEP = 2000, 301, 0.01
BASIS = {"numr": 2000, "Lmax": 4, "nmax": 8, "rmapping": 1.0}
BASIS |= {"modelname": "halo.model", "cachename": "halo.cache"}
# Each kind of output: its id, its keys, and the pattern of its files.
OUTPUTS = {
    "PSP, single": ("outpsn", {"filename": "n4", "real4": True}, "n4.00000"),
    "PSP, double": ("outpsn", {"filename": "n8", "real4": False}, "n8.00000"),
    "PSP, by MPI-IO": ("outpsp", {"filename": "p"}, "p.00000"),
    "PSP, split": ("outpsq", {"filename": "q"}, "q.00000"),
    "PSP, with no headers": ("outpsr", {"filename": "r"}, "r.00000"),
    "PSP, with no headers, double": ("outpsr", {"filename": "r8", "real4": False}, "r8.00000"),
    "PSP, appended": ("outps", {"filename": "s"}, "s"),
    "checkpoint": ("outchkpt", {"filename": "c"}, "c"),
    "checkpoint, split": ("outchkptq", {"filename": "cq"}, "cq"),
    "HDF5, own layout": ("outhdf5", {"filename": "h"}, "**/h_00000.?"),
    "HDF5, own layout, packed": (
        "outhdf5",
        {"filename": "z", "real8": True, "H5compress": 5, "H5chunk": 100},
        "**/z_00000.?",
    ),
    "HDF5, Gadget's layout": ("outhdf5", {"filename": "g", "gadget": True}, "**/g_00000.?"),
    "HDF5 checkpoint": ("outhdf5", {"checkpt": True}, "**/checkpoint_run.?"),
    "ASCII": ("outascii", {"filename": "a", "name": "dark halo"}, "a.00000"),
    "ASCII, with forces": (
        "outascii",
        {"filename": "f", "name": "stars", "accel": True},
        "f.00000",
    ),
}
SWITCHES = ("NO_L0", "NO_L1", "EVEN_L", "M0_ONLY", "FIX_L0")


def write_inputs(folder: Path) -> dict[str, np.ndarray]:
    """A lopsided Plummer sphere and light stars of unequal masses, in files that we wrote."""
    # EXP joins the rows of its table by straight lines, so its forces need many rows.
    r, random, bodies = np.geomspace(1e-4, 50, 5000), np.random.default_rng(0), {}
    np.savetxt(folder / "rho", np.c_[r, hw.Plummer().density(r)], header="r rho")
    hw.convert(folder / "rho", folder / "halo.model")
    for name, masses in (
        ("dark_halo", np.full(COUNT, 1 / COUNT)),
        ("stars", 1e-9 * random.uniform(0.5, 1, TRACERS)),
    ):
        radii = (random.uniform(0, 0.99, len(masses)) ** (-2 / 3) - 1) ** -0.5
        directions, velocities = random.normal(size=(2, len(masses), 3))
        x = directions * (radii / np.linalg.norm(directions, axis=1))[:, None] * [1, 0.8, 0.6]
        bodies[name] = np.c_[masses, x + np.array([0.1, 0.05, 0]), 0.3 * velocities]
        np.savetxt(folder / "rows", bodies[name], header="m x y z vx vy vz")
        hw.convert(folder / "rows", folder / f"{name}.bods")
    return bodies


def run_exp(
    launch: list[str], folder: Path, outputs: list[Any], basis: dict, steps: int = 0, **halo: Any
) -> None:
    def component(name: str, force: str, keys: dict, **own: Any) -> dict:
        forces = {"id": force, "parameters": keys}
        bodies = f"{name.replace(' ', '_')}.bods"
        return {
            "name": name,
            "parameters": {"nlevel": 1, **own},
            "bodyfile": bodies,
            "force": forces,
        }

    config = {
        "Global": {"nthrds": 1, "dtime": STEP, "runtag": "run", "nsteps": steps, "multistep": 0},
        "Components": [
            component("dark halo", "sphereSL", basis, indexing=True, **halo),
            component("stars", "noforce", {}, indexing=False),
        ],
        "Output": [{"id": kind, "parameters": {"nint": 1, **keys}} for kind, keys in outputs],
    }
    (folder / "run.yml").write_text(yaml.safe_dump(config, sort_keys=False))
    done = subprocess.run(
        [*launch, "-f", "run.yml"], cwd=folder, capture_output=True, text=True, timeout=600
    )
    if done.returncode:
        sys.exit(done.stdout[-2000:] + done.stderr[-2000:])


def snapshot_error(path: Path, bodies: dict[str, np.ndarray], keys: dict) -> float:
    """The largest relative difference from the bodies, which EXP has not yet moved."""
    # In Gadget's layout, EXP does not write the stars' unequal masses.
    file, errors = ParticleFile(path, Reading(type="dark halo" if "gadget" in keys else None)), []
    names = {1: keys["name"].replace(" ", "_")} if "name" in keys else dict(enumerate(bodies))
    names = {0: "dark_halo"} if "gadget" in keys else names
    assert file.counts == {number: len(bodies[name]) for number, name in names.items()}
    for number, name in names.items():
        found = joined([piece for kind, piece in file.pieces() if kind == number])
        rows, expected = np.column_stack(found[:3]), bodies[name]
        # The stars have no index, but masses that differ.
        order = np.argsort(found.masses if name == "stars" else found.ids)
        expected = expected[np.argsort(expected[:, 0], kind="stable")]
        errors.append((abs(rows[order] - expected) / abs(expected).max(axis=0)).max())
    return max(errors)


def report_snapshots(launch: list[str], folder: Path, bodies: dict, targets: Targets) -> None:
    # outpsr writes in a thread, which changes the width of reals under any other output.
    outputs = [output[:2] for output in OUTPUTS.values()]
    threaded = [[output] for output in outputs if output[0] == "outpsr"]
    for group in ([output for output in outputs if output[0] != "outpsr"], *threaded):
        run_exp(launch, folder, group, BASIS)
    for label, (_, keys, pattern) in OUTPUTS.items():
        paths = sorted(folder.glob(pattern))
        error = max(snapshot_error(path, bodies, keys) for path in paths)
        limit = 1e-5 if "ASCII" in label else 1e-7
        targets.at_most(f"{label} ({len(paths)} named)", error, limit)


def force_error(
    launch: list[str], folder: Path, basis: dict, ours: Path | None = None, **halo: Any
) -> float:
    """The rms difference of the stars' forces after a few steps, over the rms force."""
    for old in [*folder.glob("f.0*"), *folder.glob("coef"), *folder.glob("several")]:
        old.unlink()
    outputs = [OUTPUTS["ASCII, with forces"][:2]]
    outputs += [("outps", {"filename": "several", "nint": 4}), ("outpsn", {"filename": "one"})]
    outputs += [("outcoef", {"name": "dark halo", "filename": "coef"})] * (ours is None)
    run_exp(launch, folder, outputs, basis, 8, **halo)
    rows = np.loadtxt(folder / "f.00008", skiprows=2)
    # Beyond rmax, EXP 7.9 multiplies its radial force by r/rmax.
    rows = rows[np.linalg.norm(rows[:, 1:4], axis=1) < float(basis.get("rmax", np.inf))]
    found = read_field(ours or folder / "coef").evaluate(rows[:, 1:4], 8 * STEP)[0]
    return float(np.linalg.norm(found - rows[:, 7:10]) / np.linalg.norm(rows[:, 7:10]))


def report_forces(launch: list[str], folder: Path, targets: Targets) -> None:
    cases: dict[str, dict] = {"default rmin and rmax": {}, "rmax = 5": {"rmax": 5.0}}
    for label, keys in (cases | {key: {key: True} for key in SWITCHES}).items():
        targets.at_most(f"forces, {label}", force_error(launch, folder, BASIS | keys), 1e-3)
    with warnings.catch_warnings(action="ignore"):
        last, single = (
            read_particles(folder / name).positions for name in ("several", "one.00008")
        )
    targets.at_most("PSP, the last of three times in one file", abs(last - single).max(), 1e-6)
    error = force_error(launch, folder, BASIS, EJ=1, nEJkeep=2, nEJwant=500, EJkinE=False)
    with h5py.File(folder / "coef") as file:
        turn = np.arccos((np.trace(file["snapshots/00000008"].attrs["Rotation"]) - 1) / 2)
    targets.at_most(f"forces, with a {np.degrees(turn):.0f}° Rotation", error, 1e-3)
    error = force_error(launch, folder, BASIS, EJ=2, nEJkeep=2, nEJwant=500, EJkinE=False)
    say(f"forces, about a moving center, of which EXP stores the next step's: {error:.3g}")
    error = force_error(launch, folder, BASIS | {"EVEN_M": True})
    say(f"forces, EVEN_M, for which EXP 7.9 takes the wrong coefficients: {error:.3g}")

    run = {"components": {"halo": {"file": folder / "dark_halo.bods"}}}
    hw.simulate(run, folder / "ours", time={"step": STEP, "end": 0.2}, parallel={"threads": 1})
    hw.convert(folder / "ours/coefficients.h5", folder / "given")
    with h5py.File(folder / "given") as file:
        keys = yaml.safe_load(file.attrs["config"])["parameters"] | {"playback": "given"}
    error = force_error(launch, folder, keys, folder / "ours")
    targets.at_most("forces, EXP playing back a run of ours", error, 1e-3)


def main(exp: str, mpirun: str = MPIRUN) -> None:
    targets, program = Targets(), str(Path(exp).absolute())
    warnings.filterwarnings("ignore", ".*EVEN_M")
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        report_snapshots([mpirun, "-n", "2", program], folder, write_inputs(folder), targets)
        report_forces([mpirun, "-n", "1", program], folder, targets)
    targets.exit()


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
