"""The HTML page in Chromium, at the widths of a desktop and a phone."""

import shutil

import pytest

import halowake as hw

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="install chromium"),
    pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning"),
]

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
OFFLINE += ["--disable-component-update", "--no-first-run"]
SCREENS = {"desktop": {"width": 1280, "height": 720}, "phone": {"width": 360, "height": 640}}
RUN = {
    "units": {"length_kpc": 7.0, "mass_msun": 6e10},
    "components": {
        "halo": {"model": {"kind": "plummer", "mass": 5.0, "scale": 3.0}, "rigid": True},
        "disk": {
            "model": {"kind": "hunter-toomre", "n": 4, "radius": 4.0, "scale_height": 0.3},
            "basis": {"kind": "disk", "mmax": 1, "nmax": 4, "vertical": 2},
            "particles": 2000,
        },
    },
    "time": {"step": 0.1, "end": 0.3},
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return hw.simulate(RUN, tmp_path_factory.mktemp("a-long-name-for-a-folder-on-a-narrow-screen"))


@pytest.fixture(scope="module")
def opened(result):
    address = hw.report(result, animate=True).path.as_uri()
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE).new_page()
        yield page, address


@pytest.fixture(params=SCREENS)
def page(opened, request):
    (page, address), problems = opened, []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.set_viewport_size(SCREENS[request.param])
    page.goto(address)
    yield page
    assert problems == []


def test_the_first_screen_holds_what_the_terminal_prints(page, result):
    printed, blocks = str(result).partition("\n\nResults in")[0], page.locator(".printed")
    assert " ".join(blocks.all_inner_texts()).split() == printed.split()
    assert "tilt" in printed and "as thick as" in printed
    last = blocks.last.bounding_box()
    assert last["y"] + last["height"] <= page.viewport_size["height"]


def test_nothing_is_wider_than_the_screen(page):
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_a_number_stays_on_one_line_with_its_unit(page):
    lines = page.locator("#results span, #tables td").evaluate_all(
        """cells => cells.filter(cell => /\\d (k?pc|Gyr)$/.test(cell.textContent)).map(cell => {
            const range = document.createRange();
            range.selectNodeContents(cell);
            return range.getClientRects().length;
        })"""
    )
    assert len(lines) > 10 and set(lines) == {1}
    assert "7\N{NO-BREAK SPACE}kpc" in page.locator(".note").inner_text()


def test_a_figure_opens_at_full_size(page):
    page.get_by_alt_text("disk-warp").click()
    large = page.locator("dialog img")
    width = large.evaluate("image => image.decode().then(() => image.naturalWidth)")
    assert large.bounding_box()["width"] == width > page.viewport_size["width"]
    page.get_by_role("button", name="Close").click()
    assert large.is_hidden()


def test_the_slider_moves_the_animation(page):
    page.get_by_label("Time", exact=True).fill("0")
    assert page.locator("#animation img:visible").get_attribute("alt") == "t = 0 Gyr"
