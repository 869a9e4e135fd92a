import json

import numpy as np
import pytest

from halowake.analysis import SimulationResults
from halowake.runs.job.job import Job
from halowake.runs.tasks.modes import Request, find_modes
from halowake.runs.tasks.solve import respond
from halowake.support import InputError
from halowake.support.mpi import World

pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")

SMALL = ["linear.refine=0.5", "components.halo.basis.lmax=2", "components.disk.basis.mmax=1"]
FLAT = "components.halo.model.potential_flattening=0.9"
FLY_BY = ["satellite.apocenter=", "satellite.speed=3", "satellite.pericenter_time=10"]


def job(run, settings=()):
    return Job("test", run, settings, World(), [])


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def as_options(settings):
    return [word for setting in settings for word in ("--set", setting)]


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("linear")
    respond(job("standard-warp", SMALL), folder, False)
    return folder


def test_summary_gives_the_warp_and_withholds_the_unstable_part(standard):
    summary = summary_of(standard)
    warp = summary["warp"]
    heights = [7000 * np.interp(20 / 7, warp["radius"], warp[k]) for k in ("rms", "detilted_rms")]
    assert heights == pytest.approx([59, 19], rel=0.1)
    assert warp["shares"].keys() == {"satellite", "halo"}
    assert summary["withheld"]["disk"].keys() == {"m = 0"}
    assert summary["components"]["disk"]["harmonics"] == {}
    assert len(summary["figures"]) == 5
    assert all((standard / name).stat().st_size > 10_000 for name in summary["figures"])


def test_coefficients_are_read_like_those_of_a_simulation(standard):
    results = SimulationResults(standard)
    halo, galaxy = results.series["halo"], job("standard-warp").galaxy
    potential = halo.basis.field(halo.coefficients.mean(axis=0)).evaluate([0.0, 0.0, 5.0])[1]
    assert potential == pytest.approx(galaxy.model("halo").potential(5.0), rel=0.02)
    power = halo.power().mean(axis=0)
    assert power[1] < 1e-20 < 1e-7 < power[2] / power[0] < 1e-3

    # The stored heights hold the precession, which soon outgrows all else.
    warp, period = summary_of(standard)["warp"], galaxy.satellite.path.radial_period
    cosine, sine = results.stored.records["components/disk/height_m1"][-1, :, 30]
    drift = np.radians(warp["precession_rate"]) * 3 * period * warp["radius"][30]
    assert np.hypot(cosine, sine) == pytest.approx(drift, rel=0.3)
    node = np.degrees(np.arctan2(sine, cosine)) - 90
    assert abs((node - warp["precession_node"] + 180) % 360 - 180) < 20


def test_two_ranks_agree_with_one(standard, tmp_path, launch):
    command = ["halowake", "linear", "standard-warp", "-o", tmp_path / "out", *as_options(SMALL)]
    done = launch(*command, ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Warp of disk") == 1
    shared, alone = (summary_of(folder)["warp"] for folder in (tmp_path / "out", standard))
    assert shared["detilted_rms"] == pytest.approx(alone["detilted_rms"], rel=1e-6)


def test_fly_by_and_its_table_give_the_same_warp(tmp_path):
    settings = [*SMALL, "components.halo.rigid=true", "linear.end=40"]
    fly_by = job("standard-warp", [*settings, *FLY_BY])
    times = np.linspace(0, 40, 161)
    np.savetxt(tmp_path / "path.txt", np.c_[times, fly_by.galaxy.satellite.path.position(times)])
    table = f"satellite={{ mass = 0.1, mirrored = true, file = '{tmp_path / 'path.txt'}' }}"
    respond(fly_by, tmp_path / "a", False)
    respond(job("standard-warp", [*settings, table]), tmp_path / "b", False)
    first, second = (summary_of(tmp_path / name)["warp"] for name in "ab")
    assert first["rms"] == pytest.approx(second["rms"], rel=1e-3)
    assert first["rms"][-1] > 1e-3
    assert first["precession_rate"] == 0


def test_modes_under_mpirun(tmp_path, launch):
    command = ["halowake", "modes", "plummer-roi", "--component", "cluster", "--l", 2]
    done = launch(*command, "-o", tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    (mode,) = summary_of(tmp_path)["modes"]
    assert (mode["frequency"], mode["growth_rate"]) == pytest.approx((0, 0.0479), rel=0.01)
    assert 0 < mode["error"] < 5e-4


def test_oblate_halo_makes_the_tilt_regress(tmp_path):
    find_modes(
        job("standard-warp", [FLAT]), Request(None, None, None, True, False), tmp_path, False
    )
    summary = summary_of(tmp_path)
    (mode,) = summary["modes"]
    assert summary["continuum"][0][1] < mode["frequency"] < -0.005


@pytest.mark.parametrize(
    ("run", "settings", "message"),
    [
        ("plummer-roi", [], "satellite is missing"),
        ("zang-disk", [], "serves only `halowake modes`"),
        ("standard-warp", FLY_BY, r"linear\.end is missing"),
        ("standard-warp", [*FLY_BY, "linear.end=9", "linear.solution=asymptotic"], "bound orbit"),
        ("standard-warp", ["linear.allow_unstable=true"], "no asymptotic response"),
        ("standard-warp", ["linear.functions=500"], "linear: functions must be from"),
    ],
)
def test_linear_refuses(tmp_path, run, settings, message):
    with pytest.raises(InputError, match=message):
        respond(job(run, settings), tmp_path / "out", False)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("disk", None, None, False), "say which modes"),
        (("disk", 2, None, False), "is a disk"),
        (("halo", None, None, True), "is a sphere"),
        (("dusk", None, 2, False), "Did you mean 'disk'"),
        (("halo", -1, None, False), "negative"),
        (("halo", 1, 2, False), "exceed"),
    ],
)
def test_modes_refuses(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        find_modes(job("standard-warp"), Request(*options, False), tmp_path, False)


def test_simulation_refuses_what_is_for_linear_theory(tmp_path, launch):
    done = launch("halowake", "ics", "zang-disk", ranks=2, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("the Mestel disk has infinite mass") == 1
