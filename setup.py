"""Install each top-level source folder X as the package halowake.X."""

from setuptools import find_namespace_packages, setup

FOLDERS = ["support", "models", "basis", "ics", "nbody", "linear", "analysis", "runs"]
FOUND = find_namespace_packages(
    include=[*FOLDERS, *(f"{name}.*" for name in FOLDERS)], exclude=["*.__pycache__"]
)

setup(
    packages=[f"halowake.{name}" for name in FOUND],
    package_dir={f"halowake.{name}": name for name in FOLDERS},
    package_data={"": ["py.typed", "*.toml", "*.html", "*.css"]},
)
