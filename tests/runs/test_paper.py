import json

import numpy as np
import pytest

from halowake.analysis.paper import Study
from halowake.analysis.paper.claims import above, below, judge, near
from halowake.analysis.paper.study import STANDARD, Case
from halowake.analysis.report.captions import caption
from halowake.linear import Resolution
from halowake.linear.riding import riding_surface_density
from halowake.runs.job.job import Job
from halowake.runs.studies.paper import redraw
from halowake.runs.tasks.report import make_report
from halowake.support import InputError
from halowake.support.mpi import World

pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")

SMALL = ["linear.refine=0.4", "linear.disk_functions=60", "linear.bending_functions=150"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    with Job("paper", "standard-warp", SMALL, World()).working() as job:
        redraw(job, folder, False)
    return folder


@pytest.fixture(scope="module")
def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def claim(summary, words):
    (found,) = (claim for claim in summary["claims"] if words in claim["claim"])
    return found


@pytest.mark.parametrize(
    ("words", "values", "tolerance", "verdict"),
    [
        # √(GM/L), with G = 4.3009e-6 kpc km²/s²/M☉.
        ("unit of velocity", [np.sqrt(4.3009e-6 * 6e10 / 7)], 1e-4, "fails"),
        # Scaling a halo's mass rescales time, and leaves the wake of a given satellite as it is.
        ("halo twice as heavy", [1], 1e-3, "fails"),
        # These come from a separate program, with other basis functions.
        ("concentration", [0.67204], 1e-4, "holds"),
        ("circular speed", [0.590, 0.864, 0.906], 2e-3, "fails"),
        ("height at 20 kpc, at its largest", [114], 0.1, "fails"),
    ],
)
def test_values_agree_with_independent_ones(summary, words, values, tolerance, verdict):
    assert claim(summary, words)["values"] == pytest.approx(values, rel=tolerance)
    assert claim(summary, words)["verdict"] == verdict


def test_precession_alone_reaches_the_papers_height_but_not_its_bend(summary):
    standard, *_ = summary["variants"]
    (drifting,) = (row for row in summary["variants"] if "precession" in row["variant"])
    assert drifting["height_pc"] > 400
    assert drifting["bend_pc"] <= 1.01 * standard["bend_pc"] < 60


def test_the_report_has_every_claim_and_explains_every_figure(folder, summary):
    page = make_report(folder).read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(summary["figures"]) == 11
    results = page[page.index('id="results"') : page.index('id="figures"')]
    assert results.count(">fails<") == summary["verdicts"]["fails"] + 1  # and in their count
    assert all(caption("paper", name[8:-4]) for name in summary["figures"])


def test_verdicts_follow_the_values():
    def verdict(make, fine, rough):
        return judge("", make(fine), make(rough))["verdict"]

    def number(ours):
        return near("1", "", (100, 10), (ours, 10))

    assert [verdict(number, x, x) for x in (60, 70, 140, 160)] == [
        "fails",
        "holds",
        "holds",
        "fails",
    ]
    assert verdict(number, 140, 160) == verdict(number, np.nan, np.nan) == "undecided"
    assert [above("1", "", "", x, 1).holds for x in ([2, 3], [2, 0])] == [True, False]
    assert [below("1", "", "", x, 1).holds for x in ([0, 0], [2, 0])] == [True, False]


def test_the_study_is_of_the_ready_made_run_and_of_no_other(tmp_path):
    job = Job("paper", "standard-warp", [], World())
    ours, ready, R = STANDARD.galaxy(), job.galaxy, np.array([0.5, 3.0])
    assert ours.felt_potential("disk").potential(R) == pytest.approx(
        ready.felt_potential("disk").potential(R)
    )
    assert ours.satellite.bodies(70.0)[0] == pytest.approx(ready.satellite.bodies(70.0)[0])
    assert (ours.satellite.mass, ours.units) == (ready.satellite.mass, ready.units)
    with pytest.raises(InputError, match="only the resolution"):
        redraw(Job("paper", "standard-warp", ["satellite.mass=0.25"], World()), tmp_path, False)


def test_a_disk_that_falls_with_its_halo_is_not_made_lopsided():
    """A satellite outside the halo pulls it as a whole, which only a pinned disk can notice."""
    study = Study(Resolution().scaled(0.5), 60, World())
    distant = Case(pericenter=200.0, mirrored=False).galaxy().satellite
    response, R = study.passive_solver().steady(distant), np.array([1.0, 2.0])
    pinned = np.linalg.norm(response.surface_density("disk", 1, R), axis=0)
    riding = np.linalg.norm(riding_surface_density(response, "disk", "halo", R), axis=0)
    assert (riding < 0.02 * pinned).all()
