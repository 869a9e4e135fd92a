"""Install each top-level source folder X as the package halowake.X."""

from pathlib import Path

from setuptools import setup

FOLDERS = ["support", "models", "basis", "ics", "nbody", "linear", "analysis", "runs"]
PRESENT = [name for name in FOLDERS if (Path(__file__).parent / name / "__init__.py").exists()]

setup(
    packages=[f"halowake.{name}" for name in PRESENT] + ["halowake.runs.ready"],
    package_dir={f"halowake.{name}": name for name in PRESENT},
    package_data={"": ["py.typed"], "halowake.runs.ready": ["*.toml"]},
)
