"""Install api/ as the package halowake, and each other source folder X as halowake.X."""

from setuptools import find_namespace_packages, setup

FOLDERS = ["support", "models", "basis", "formats", "ics", "nbody", "linear", "analysis", "runs"]
FOUND = find_namespace_packages(
    include=[*FOLDERS, *(f"{name}.*" for name in FOLDERS)], exclude=["*.__pycache__"]
)

setup(
    packages=["halowake", *(f"halowake.{name}" for name in FOUND)],
    package_dir={"halowake": "api"} | {f"halowake.{name}": name for name in FOLDERS},
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.html", "*.css"]},
)
