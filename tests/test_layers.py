"""Imports point one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
HEIGHTS = {"support": 0, "models": 1, "basis": 2, "formats": 3, "ics": 4}
HEIGHTS |= {"nbody": 5, "linear": 5, "analysis": 6, "runs": 7}


def imported(path):
    """Our own folders and other top-level packages."""
    depth = len(path.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
            modules = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (module.split(".")[0] for module in modules)


@pytest.mark.parametrize("folder", HEIGHTS)
def test_imports_point_down(folder):
    for path in (ROOT / folder).rglob("*.py"):
        names = set(imported(path))
        assert all(HEIGHTS[name] < HEIGHTS[folder] for name in names & HEIGHTS.keys()), path
        assert "mpi4py" not in names or path == ROOT / "support" / "mpi.py"
        assert not names & {"tomllib", "pydantic", "typer"} or folder == "runs", path
        assert "halowake" not in names, path
