"""halowake compare, on a small version of compare-wake."""

import json
import shutil

import h5py
import numpy as np
import pytest

from halowake.runs.job.job import Job
from halowake.runs.studies.compare import compare
from halowake.runs.tasks.simulate import simulate
from halowake.support import InputError
from halowake.support.mpi import World

pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")

HALO = "components.halo."
SMALL = [
    f"{HALO}particles=32768",
    f"{HALO}basis.nmax=4",
    "time.step=1",
    "time.end=70",
    "satellite.ramp=0.3",
    "linear.refine=0.6",
    "compare.realizations=4",
    "compare.mass_factors=[]",
]
TINY = [f"{HALO}particles=2000", "compare.realizations=2", "precision=double"]
FULL_MASSES = f"{HALO}quiet.delta_f=false"


def job(settings=(), run="compare-wake", command="compare"):
    return Job(command, run, [*SMALL, *settings], World())


def compared(folder, settings=(), nbody=(), linear=None, overwrite=False):
    with job(settings).working() as work:
        compare(work, nbody, linear, folder, overwrite)
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def wake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wake")
    return folder, compared(folder)


def test_the_engines_agree_on_the_wake(wake):
    folder, summary = wake
    amplitude, residual = summary["comparisons"]
    assert amplitude["nbody"] == pytest.approx(1, abs=0.03)
    assert residual["nbody"] < 0.1
    assert (summary["verdict"], summary["warnings"], summary["paired"]) == ("agrees", [], False)
    assert (folder / summary["figures"][0]).stat().st_size > 10_000
    with h5py.File(folder / "comparison.h5") as file:
        found, expected = (file[f"signals/halo l = 2/{key}"][()] for key in ("nbody", "linear"))
    assert np.linalg.norm(found - expected) / np.linalg.norm(expected) == pytest.approx(
        residual["nbody"]
    )


def test_a_theory_without_self_gravity_disagrees(wake, tmp_path):
    wrong = """compare.linear_settings=['components.halo.feels=["halo:equilibrium","satellite"]']"""
    summary = compared(tmp_path, [wrong], nbody=[wake[0]])
    assert [row["verdict"] for row in summary["comparisons"]] == ["disagrees"] * 2
    assert "differs from the run file in components.halo.feels" in summary["warnings"][0]


def test_too_much_noise_gives_no_verdict(wake, tmp_path):
    summary = compared(tmp_path, [*TINY, FULL_MASSES, "compare.paired=false"], linear=wake[0])
    assert summary["verdict"] == "undecided"
    assert "the noise is too large" in summary["warnings"][0]


def test_a_heavy_satellite_brings_warnings(tmp_path):
    heavy = ["satellite.mass=3", "compare.mass_factors=[0.1]", f"{HALO}particles=8192"]
    summary = compared(tmp_path, heavy)
    assert summary["comparisons"][-1]["verdict"] == "disagrees"
    assert sum("too heavy" in warning for warning in summary["warnings"]) == 2


def test_a_twin_of_opposite_mass_removes_terms_of_second_order(tmp_path):
    heavy = ["satellite.mass=0.6", f"{HALO}particles=16384", "compare.realizations=3"]
    paired = compared(tmp_path / "a", [*heavy, "compare.paired=opposite"])
    members = sorted((tmp_path / "a" / "nbody").glob("*-mass-1.0"))
    alone = compared(tmp_path / "b", heavy, nbody=members, linear=tmp_path / "a")
    assert (paired["opposite"], alone["paired"]) == (True, False)
    residuals = [summary["comparisons"][1]["without_noise"] for summary in (paired, alone)]
    assert residuals[0] < 0.6 * residuals[1]


def test_an_interrupted_comparison_runs_only_what_is_unfinished(wake, tmp_path):
    folder = shutil.copytree(wake[0], tmp_path / "killed")
    (folder / "summary.json").unlink()
    cut, *kept = sorted(folder.glob("*/*/coefficients.h5"))
    cut.write_bytes(cut.read_bytes()[:3000])
    kept.append(folder / "linear" / "coefficients.h5")
    stamps = [path.stat().st_mtime_ns for path in kept]
    assert compared(folder)["comparisons"] == wake[1]["comparisons"]
    assert [path.stat().st_mtime_ns for path in kept] == stamps


@pytest.mark.parametrize("flaw", ["is withheld: it grows", "is not converged"])
def test_a_doubtful_theory_is_not_judged(wake, tmp_path, flaw):
    path = shutil.copytree(wake[0] / "linear", tmp_path / "theory") / "summary.json"
    summary = json.loads(path.read_text())
    if "withheld" in flaw:
        summary["withheld"] = {"halo": {"l = 2": "it grows"}}
    else:
        summary["components"]["halo"]["harmonics"]["l = 2"]["error"] = 0.06
    path.write_text(json.dumps(summary))
    with pytest.raises(InputError, match=f"'halo l = 2' cannot be judged, .* {flaw}"):
        compared(tmp_path / "out", linear=path.parent)
    assert not (tmp_path / "out").exists()


def test_a_growing_mode_of_the_disk_is_found_before_anything_is_solved(tmp_path):
    """The satellite is mirrored, so it drives no m = 1, and the theory would not look there."""
    settings = ["components.disk.basis.plane_mmax=1", "components.disk.df.min_q=1.5", "time.end=4"]
    work = Job("compare", "compare-warp-paper", settings, World())
    with work.working(), pytest.raises(InputError, match="no theory"):
        compare(work, (), tmp_path / "no theory", tmp_path / "out", False)
    assert any("go lopsided" in warning for warning in work.warnings)


def test_finished_runs_are_paired_by_their_seed(wake, tmp_path):
    settings = [FULL_MASSES, f"{HALO}particles=8192"]
    for name, more in (("with", []), ("without", ["satellite="])):
        with job([*settings, *more], command="run").working() as work:
            simulate(work, tmp_path / name, False, False)
    runs = [tmp_path / "with", tmp_path / "without"]
    alone, paired = (
        compared(tmp_path / f"{count}", nbody=runs[:count], linear=wake[0]) for count in (1, 2)
    )
    assert paired["paired"]
    assert paired["comparisons"][1]["nbody"] < 0.5 * alone["comparisons"][1]["nbody"]
    assert "with one realization" in paired["warnings"][0]


def test_an_expansion_that_follows_the_halo_is_brought_back_to_the_origin(tmp_path):
    single = ["satellite.mirrored=false", f"{HALO}basis.even_l=false", "compare.only=['halo l=1']"]
    moving = [FULL_MASSES, f"{HALO}center=follow", f"{HALO}particles=8192", f"{HALO}basis.nmax=10"]
    summary = compared(tmp_path, [*single, *moving, "compare.realizations=2"])
    assert summary["paired"]
    assert summary["comparisons"][0]["nbody"] == pytest.approx(1, abs=0.06)


def test_two_ranks_give_the_same_table(wake, tmp_path, launch):
    alone = compared(tmp_path / "one", TINY, linear=wake[0])
    options = [word for setting in SMALL + TINY for word in ("--set", setting)]
    done = launch("halowake", "compare", "compare-wake", "-o", tmp_path / "two", *options, ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("halo l = 2: amplitude") == 1
    shared = json.loads((tmp_path / "two" / "summary.json").read_text())
    for key in ("nbody", "uncertainty"):
        found, expected = ([row[key] for row in one["comparisons"]] for one in (shared, alone))
        assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["satellite="], "nothing to compare"),
        (["compare.start=70"], "compare.start must be before"),
        (["compare.only=['halo l = 3']"], "gives no 'halo l = 3'"),
        (["compare.mode={component='hallo',order=2}"], "Did you mean 'halo'"),
        ([f"{HALO}basis.nmax=5"], "another basis"),
        (["satellite.mass=0.2"], "no simulation has satellite.mass = 0.2"),
    ],
)
def test_a_mistake_leaves_earlier_results_alone(wake, tmp_path, settings, message):
    shutil.copytree(wake[0], tmp_path / "old")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=message):
        compared(tmp_path / "old", settings, [wake[0]], wake[0], overwrite=True)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_compared_simulation_is_never_overwritten(wake):
    member = wake[0] / "nbody" / "seed-1-mass-1.0"
    with pytest.raises(InputError, match="would replace"):
        compared(member, nbody=[member], overwrite=True)
    with pytest.raises(InputError, match="repeats the seed"):
        compared(wake[0] / "again", nbody=[wake[0], member])
