"""Run the tutorials as they are written and every ready-made run, and redraw the manual's pictures.

    python benchmarks/manual.py FOLDER [NAME ...]

NAME is a tutorial or a ready-made run, and by default all of them are run, which takes hours. Each
leaves its results in FOLDER/NAME, and one that is already there is not repeated.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

from common import say, seconds
from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"
GALLERY = {
    "compare-bar": "disk-m2-growth",
    "compare-dipole": "halo-l1-response",
    "compare-friction": "halo-torque",
    "compare-lopsided": "disk-m1-response",
    "compare-plane": "disk-m2-response",
    "compare-roi": "cluster-l2-growth",
    "compare-wake": "halo-l2-response",
    "compare-warp": "disk-bend",
    "compare-warp-full": "disk-warp",
    "compare-warp-paper": "disk-warp",
    "compare-wrong": "halo-l2-response",
    "demo": "overview",
    "entrainment": "case2-entrainment",
    "halo-noise": "halo-scaling",
    "king-halo": "diagnostics",
    "mw-lmc": "halo-sky",
    "plummer-roi": "modes",
    "standard-warp": "disk-warp",
    "warp-noise": "disk-warp",
    "weinberg98": "disk-views",
    "weinberg98-thin": "halo-wake",
    "zang-disk": "modes",
}
TUTORIALS = "warp", "noise", "lmc"
# The other pictures, by where they are drawn.
PICTURES = {
    "warp/theory/figures/disk-warp.png": "standard-warp.png",
    "warp/plain/figures/disk-warp.png": "noisy-warp.png",
    "warp/both/figures/overview.png": "demo.png",
    "noise/study/figures/halo-scaling.png": "noise-scaling.png",
    "lmc/lmc/figures/satellite-orbit.png": "lmc-orbit.png",
    "lmc/lmc/figures/reflex.png": "lmc-reflex.png",
    "lmc/lmc/figures/halo-sky.png": "lmc-sky.png",
    "compare-wake/figures/halo-l2-response.png": "overlay.png",
    "compare-warp-full/figures/disk-warp.png": "warp-comparison.png",
    "halo-noise/figures/case6-halo-power.png": "noise-power.png",
}


def call(words: list[str], folder: Path) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(words, cwd=folder, env=os.environ | {"PATH": path}, check=True)


def follow(tutorial: str, folder: Path) -> None:
    text = (DOCS / "tutorials" / f"{tutorial}.md").read_text(encoding="utf-8")
    folder.mkdir(parents=True)
    for language, program in (("sh", ["sh", "-e"]), ("python", [sys.executable])):
        blocks = re.findall(f"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
        call([*program, "-c", "".join(blocks)], folder)


def run(name: str, folder: Path) -> None:
    command = runpy.run_path(str(DOCS / "generators" / "gallery.py"))["command_of"](name)
    call([*shlex.split(command.removesuffix(" -o out")), "-o", folder.name], folder.parent)


def shrink(source: Path, target: Path, width: int) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((width, width), Image.Resampling.LANCZOS)
    target.parent.mkdir(exist_ok=True)
    picture.save(target, optimize=True)


def main(place: str, *names: str) -> None:
    Path(place).mkdir(parents=True, exist_ok=True)
    for name in names or [*TUTORIALS, *GALLERY]:
        if not (folder := Path(place, name)).exists():
            taken = seconds(partial(follow if name in TUTORIALS else run, name, folder))
            say(f"{name}: {taken:.0f} s")
        if name in GALLERY:
            source = folder / "figures" / f"{GALLERY[name]}.png"
            shrink(source, DOCS / "images" / "gallery" / f"{name}.webp", 900)
        for source, target in PICTURES.items():
            if source.startswith(f"{name}/"):
                shrink(Path(place, source), DOCS / "images" / target, 1200)


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
