import base64
import io
import json
import shutil
import tracemalloc
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

import halowake as hw
from halowake.analysis.disk_images import disk_images
from halowake.analysis.figures.style import panels, save
from halowake.analysis.report.captions import caption
from halowake.analysis.scales import Scales
from halowake.analysis.wake import last_and_mean
from halowake.basis.base import Frame
from halowake.formats.gadget import Snapshot, write_snapshot
from halowake.formats.particles import Particles
from halowake.runs.job.job import Job
from halowake.runs.tasks.check import check
from halowake.runs.tasks.modes import Request, find_modes
from halowake.runs.tasks.report import make_report
from halowake.runs.tasks.simulate import simulate
from halowake.runs.tasks.solve import respond
from halowake.support import InputError
from halowake.support.mpi import World

pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")

MARKUP = '</pre></li><b id="mine">R & D</b>{{ 1 + 1 }}'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data + "|"

    def pictures(self, kind):
        prefix = f"data:image/{kind};base64,"
        sources = [attributes["src"] for tag, attributes in self.tags if tag == "img"]
        return [base64.b64decode(s.removeprefix(prefix)) for s in sources if s.startswith(prefix)]


def job(command, run, settings):
    return Job(command, run, settings, World(), [])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    small = ["components.halo.particles=500", "time.end=1", "output.coefficients_every=0.5"]
    simulate(job("run", "king-halo", small), folder, False, False)
    return folder


@pytest.fixture
def result(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def amend(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_the_page_holds_every_figure_and_refers_to_nothing_outside(result):
    page, summary = Page(make_report(result)), json.loads((result / "summary.json").read_text())
    assert page.pictures("png") == [(result / name).read_bytes() for name in summary["figures"]]
    links = [a[key] for _, a in page.tags for key in ("src", "href") if key in a]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert (result / "run.toml").read_text() in page.text
    assert "500 particles, virial ratio" in page.text
    assert all(caption("run", name[8:-4]) for name in summary["figures"])


def test_users_text_stays_text(result):
    folder = result.rename(result.with_name("<i id='mine'> & co"))
    amend(
        folder, warnings=[MARKUP], run_file=f"# {MARKUP}", **{MARKUP: {MARKUP: [{MARKUP: MARKUP}]}}
    )
    page = Page(make_report(folder))
    assert not [tag for tag, attributes in page.tags if attributes.get("id") == "mine"]
    assert page.text.count(MARKUP) >= 5
    assert folder.name in page.text


def test_only_pictures_in_the_figures_folder_are_taken(result):
    shutil.copy(result / "figures" / "power.png", result.parent / "private.png")
    amend(result, command="noise", figures=["../private.png", "run.toml"])
    page = Page(make_report(result))
    assert page.pictures("png") == []
    assert "figures/private.png is missing" in page.text


@pytest.mark.parametrize("finished_it", [True, False])
def test_lost_figures_are_drawn_again_also_for_an_unfinished_run(result, finished_it):
    shutil.rmtree(result / "figures")
    if not finished_it:
        (result / "summary.json").unlink()
    page = Page(make_report(result))
    assert len(page.pictures("png")) == 3
    assert ("not finished" in page.text) != finished_it
    assert (result / "summary.json").exists() == finished_it


def test_an_animation_of_a_linear_response_moves_and_goes_with_its_result(tmp_path):
    small = ["linear.refine=0.5", "components.halo.basis.lmax=2", "components.disk.basis.mmax=1"]
    settings = [*small, "linear.end=60", "output.coefficients_every=20"]
    respond(job("linear", "standard-warp", settings), tmp_path, False)
    page = Page(make_report(tmp_path, animated=True))
    frames = [np.array(Image.open(io.BytesIO(data)), float) for data in page.pictures("webp")]
    assert len(frames) == Image.open(tmp_path / "figures" / "animation.gif").n_frames == 4
    for panel in np.array_split(frames[1] - frames[2], 3, axis=1):  # wake, height and bend
        assert abs(panel[50:]).mean() > 1
    assert "t = 2.14 Gyr" in page.text
    assert " pc|" in page.text

    with job("linear", "standard-warp", settings).working() as again:
        again.open_folder(tmp_path)
    assert [path.name for path in tmp_path.rglob("*.*")] == ["run.toml"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"halowake_version": ', "is damaged"),
        ("[1, 2]", "not a halowake summary"),
        ('{"halowake_version": "9", "format_version": 99}', "Upgrade halowake"),
        ('{"halowake_version": "0.1", "format_version": 1}', "lacks 'command'"),
    ],
)
def test_a_bad_summary_is_refused(tmp_path, text, words):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=words):
        make_report(tmp_path)


def test_the_command_names_what_is_wrong(result, launch):
    done = launch("halowake", "report", result / "nothing")
    assert (done.returncode, "is not a folder" in done.stderr) == (2, True)
    (result / "coefficients.h5").unlink()
    with pytest.raises(InputError, match="Leave out --animate"):
        make_report(result, animated=True)


@pytest.mark.parametrize(("ramp_time", "panels"), [(20, 1), (2, 2)])
def test_a_mean_wake_is_shown_only_after_the_ramp(tmp_path, ramp_time, panels):
    run = hw.simulate(
        "king-halo",
        tmp_path,
        components={"halo": {"particles": 200}},
        satellite={"mass": 0.1, "pericenter": 7, "apocenter": 14, "ramp_time": ramp_time},
        time={"step": 0.5, "end": 10},
    )
    captions = last_and_mean(run, "halo", Scales()).captions
    assert len(captions) == panels
    assert captions[-1].startswith("mean of 17 records since t = 2," if panels == 2 else "t = 10")


def test_a_snapshot_is_drawn_in_pieces(tmp_path):
    def peak_memory(count):
        positions = np.random.default_rng(1).normal(size=(count, 3)) * [1, 1, 0.1]
        disk = Particles(np.full(count, 1 / count), positions, 0 * positions, 0, count)
        write_snapshot(tmp_path / "disk.hdf5", 0.0, {"disk": disk})
        tracemalloc.start()
        disk_images(Snapshot(tmp_path / "disk.hdf5"), "disk", Frame(), 3.0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_memory(140_000) > 0.8 * peak_memory(700_000)


def test_pdf_copies_are_written_on_request(tmp_path, monkeypatch):
    monkeypatch.delenv("HALOWAKE_PDF", raising=False)
    assert not save(panels(1, 1)[0], tmp_path, "a").with_suffix(".pdf").exists()
    monkeypatch.setenv("HALOWAKE_PDF", "1")
    document = save(panels(1, 1)[0], tmp_path, "a").with_suffix(".pdf").read_bytes()
    assert document.startswith(b"%PDF")
    assert b"/Type3" not in document


def test_a_check_and_a_search_for_modes_have_their_headlines(tmp_path):
    check(
        job("check", "king-halo", ["units={length_kpc=7, mass_msun=6e10}"]), tmp_path / "a", False
    )
    text = Page(make_report(tmp_path / "a")).text
    assert "6e+11 M☉" in text
    assert "memory on one rank" in text
    search = job("modes", "standard-warp", ["linear.bending_functions=30"])
    find_modes(search, Request(None, None, None, True, False), tmp_path / "b", False)
    assert "growth rate [km/s/kpc]" in Page(make_report(tmp_path / "b")).text
