"""Install each top-level source folder X as the package halowake.X."""

from setuptools import setup

FOLDERS = ["support", "models", "basis", "ics", "nbody", "linear", "analysis", "runs"]

setup(
    packages=[f"halowake.{name}" for name in [*FOLDERS, "analysis.paper", "runs.ready", "runs.schema"]],
    package_dir={f"halowake.{name}": name for name in FOLDERS},
    package_data={"": ["py.typed", "*.toml", "*.html", "*.css"]},
)
