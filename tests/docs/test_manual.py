"""The manual's examples run, its links lead somewhere, and its reference is up to date."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from halowake.runs import run_file
from halowake.runs.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture
def small_runs(monkeypatch):
    """Every run that is loaded is checked as it stands, and then made small."""
    checked = run_file._checked

    def shrunk(tables, settings, *where):
        run = checked(tables, settings, *where)
        # `compare` refuses a theory that is too coarse.
        smaller = ["parallel.threads=1", *["linear.refine=0.5"] * (not run.compare)]
        for name, component in run.components.items():
            if component.particles and component.particles > 8000:
                smaller.append(f"components.{name}.particles=1920")
        if run.time and run.time.end > 20 * run.time.step:
            smaller.append(f"time.end={20 * run.time.step}")
        if run.compare:
            smaller += ["compare.realizations=2", "compare.start=0"]
        return checked(run.model_dump(exclude_none=True), smaller, *where)

    monkeypatch.setattr(run_file, "_checked", shrunk)


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["mpirun"]:
            words = words[3:]
        if words[:1] == ["halowake"]:
            result = CliRunner().invoke(app, words[1:])
            assert result.exit_code == 0, f"{line}\n{result.output}"


def read_run_file(text):
    """A block that starts with a file's name is saved under it."""
    tables = tomllib.loads(text)
    if named := re.match(r"# (\S+\.toml)\n", text):
        Path(named[1]).write_text(text)
    components = tables.get("components", {}).values()
    if components and all("model" in component for component in components):
        run_file.load_run(tables)


@pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")
@each_page
def test_examples_run(page, small_runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if text.startswith(("# needs:", "#!")):
            continue
        if language == "sh":
            run_commands(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            read_run_file(text)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_and_benchmarks_exist(page):
    text = page.read_text(encoding="utf-8")
    for script in re.findall(r"benchmarks/\w+\.py", text):
        assert (ROOT / script).is_file()
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", BLOCK.sub("", text)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_generated_pages_match_the_program():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run: python docs/generate.py"
