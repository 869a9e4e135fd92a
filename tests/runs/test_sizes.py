"""Each limit in docs/reference/sizes.md is the program's, and is enforced quickly."""

import gzip
import re
import resource
import struct
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from halowake.ics import read_particles
from halowake.nbody.memory import check_disk, memory_allowed
from halowake.runs.build import build_galaxy, build_schedule
from halowake.runs.cli import app
from halowake.runs.run_file import load_run, locate
from halowake.runs.schema import RunFile
from halowake.support import HalowakeWarning

PAGE = (Path(__file__).parents[2] / "docs/reference/sizes.md").read_text(encoding="utf-8")
ROWS = dict(re.findall(r"(?m)^\| ([^*|][^|]*) \| ([^|]+) \|", PAGE)[1:])
KEYS = {what.strip("`"): int(most.replace(",", "")) for what, most in ROWS.items() if "`" in what}
SPHERE = "[components.%s]\nmodel={kind='plummer'}\nbasis={kind='clutton-brock'}\nparticles=9\n"
TIME = "[time]\nstep=0.01\nend=1\n"
SMALL = SPHERE % "halo" + TIME
FROM_FILE = "[components.halo]\nfile='%s'\n" + TIME


def huge_gzip():
    Path("bodies.gz").write_bytes(gzip.compress(b" " * 20_000_000))
    return FROM_FILE % "bodies.gz"


def hollow_hdf5():
    with h5py.File("bodies.hdf5", "w") as file:
        file.create_group("Header").attrs["MassTable"] = np.ones(6)
        for name in ("Coordinates", "Velocities"):
            file.create_dataset(f"PartType1/{name}", (10**12, 3), float, chunks=(9, 3))[:9] = 1
    return FROM_FILE % "bodies.hdf5"


def huge_value():
    rows = np.c_[np.ones(9), np.random.default_rng(0).normal(size=(9, 6))]
    rows[3, 2] = 1e61
    np.savetxt("bodies.txt", rows, header="m x y z vx vy vz")
    return FROM_FILE % "bodies.txt"


def huge_density():
    np.savetxt("table.txt", [[r, 1e46 / r] for r in range(1, 20)], header="r rho")
    return "[components.halo]\nmodel={kind='table',file='table.txt'}\nparticles=9\n" + TIME


def exp_coefficients(lmax=2, config=""):
    with h5py.File("exp.h5", "w") as file:
        file.attrs.update(geometry="sphere", lmax=lmax, nmax=2, scale=1.0, config=config)
        file["count"] = 1
        file.create_group("snapshots/00000000")
    return "[components.field]\nreplay='exp.h5'\n" + SMALL


def huge_psp():
    counts = struct.pack("<Q5i", 0xADBFABC0 + 8, 9, 0, 65_536, 0, 0)
    Path("bodies.psp").write_bytes(struct.pack("<dii", 0.0, 9, 1) + counts)
    return FROM_FILE % "bodies.psp"


def ready(name):
    return locate(name).read_text(encoding="utf-8")


# For the first words of each other row: the run file, the command, and a part of the message.
BEYOND = {
    "its size": ("x=[" + "1," * 600_000 + "]", "check", "1 MB"),
    "tables or lists": ("a." * 100_000 + "a=1", "check", "32"),
    "components": ("".join(SPHERE % f"c{n}" for n in range(1001)) + TIME, "run", "1,000"),
    "letters": (SPHERE % ("c" * 65), "check", "64"),
    "a number": (SMALL, "run components.halo.model.mass=2e45", "1e+45"),
    "all particles": (SMALL, "run components.halo.particles=1e12", "56.0 TB on this host"),
    "the particles of one": (SMALL, "ics components.halo.particles=5e7", "`ulimit -v`"),
    "steps": (SMALL, "run time.end=1.1e8", "1e10 steps"),
    "records": (SMALL, "run time.end=1e7 output.coefficients_every=0.01", "1,000,000,000 records"),
    "radial periods": (ready("standard-warp"), "linear linear.end=1e9", "radial periods"),
    "the end": (ready("standard-warp"), "linear linear.solution=time linear.end=3e4", "2.1e+04"),
    "the order": (ready("standard-warp"), "modes --bending --m 9", "8, for bending"),
    "cases": (
        SMALL,
        f"noise noise.vary.time.end={list(range(1, 1002))}".replace(", ", ","),
        "1000",
    ),
    "growth": (huge_gzip, "run", "200 times"),
    "compression": (hollow_hdf5, "run", "Coordinates"),
    "a value in a particle": (huge_value, "run", "1e60"),
    "a value in a model": (huge_density, "run", "too large"),
    "degree": (lambda: exp_coefficients(lmax=10**9), "run", "from 0 to 24"),
    "configuration": (lambda: exp_coefficients(config="a: b\n" * 20_001), "run", "configuration"),
    "text and attributes": (huge_psp, "run", "counts of component 0"),
}


@pytest.fixture
def refusal(capped, tmp_path, monkeypatch):
    """The message for a run file and a command, in which words with "=" are settings."""
    monkeypatch.chdir(tmp_path)

    def refuse(text, command):
        Path("run.toml").write_text(text() if callable(text) else text, encoding="utf-8")
        name, *words = (f"--set={word}" if "=" in word else word for word in command.split())
        started = time.process_time()
        result = CliRunner().invoke(app, [name, "run.toml", *words])
        assert result.exit_code == 2, result.output
        assert time.process_time() - started < 10
        assert not list(Path().glob("run-*/*"))
        return result.output

    return refuse


@pytest.mark.parametrize("key", KEYS)
def test_a_key_beyond_its_limit_is_refused(refusal, key):
    load_run("weinberg98", [f"{key}={KEYS[key]}"])
    command = "linear" if key.startswith("linear") else "run"
    message = refusal(ready("weinberg98"), f"{command} {key}={KEYS[key] + 1}")
    assert key.rpartition(".")[2] in message
    assert re.search(rf"\b({KEYS[key]}|{KEYS[key] + 1})\b", message)


@pytest.mark.parametrize("row", BEYOND)
def test_any_other_limit_is_enforced(refusal, row):
    text, command, expected = BEYOND[row]
    is_capped = resource.getrlimit(resource.RLIMIT_AS)[0] > 0
    if "ulimit" in expected and (not is_capped or memory_allowed() < 3e9):
        pytest.skip("the cap on memory is missing, or is above the host's memory")
    assert expected in refusal(text, command)


def test_the_table_is_complete():
    others = [what for what in ROWS if "`" not in what and not what.startswith(tuple(BEYOND))]
    assert others == ["snapshots", "header of a text table"]
    schema, listed = RunFile.model_json_schema(), {key.rpartition(".")[2] for key in KEYS}
    for table in (schema, *schema["$defs"].values()):
        for key, kinds in table.get("properties", {}).items():
            for kind in kinds.get("anyOf", [kinds]):
                if kind.get("type") == "integer" and kind.keys() & {"le", "lt", "maximum"}:
                    assert key in listed


def test_too_many_snapshots_give_a_warning_that_names_the_disk(tmp_path):
    settings = ["components.halo.particles=1e12", "output.snapshot_every=0.1"]
    run = load_run("king-halo", settings)
    with pytest.warns(HalowakeWarning, match=r"snapshots and checkpoints need [\d,.]+ TB"):
        check_disk(build_galaxy(run), build_schedule(run), tmp_path)


def test_the_names_at_the_end_of_a_huge_header_are_found(capped, tmp_path):
    rows = np.c_[np.random.default_rng(0).normal(size=(9, 6)), np.ones(9)]
    np.savetxt(tmp_path / "bodies", rows, header="a long story\n" * 100_000 + "x y z vx vy vz m")
    assert np.array_equal(read_particles(tmp_path / "bodies").positions, rows[:, :3])
