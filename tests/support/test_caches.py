"""No cache may be stale, and none may be trusted when it is damaged."""

import importlib
import sys
from dataclasses import replace

import numpy as np
import pytest

from halowake.basis import DiskBasisOptions, disk_basis
from halowake.models import HunterToomre, Plummer, ThickDisk
from halowake.support import cache, jit

HELPER = """
from halowake.support.jit import inlined

@inlined
def factor():
    return {}
"""
KERNEL = """
from halowake.support.jit import kernel
from helper_kernels import factor

@kernel
def scaled(x):
    return factor() * x
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HALOWAKE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import and call a kernel as a new process would. Gives its value, and if it was cached."""
    (tmp_path / "toy_kernels.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def call(factor):
        (tmp_path / "helper_kernels.py").write_text(HELPER.format(factor))
        jit._source_digest.cache_clear()
        importlib.invalidate_caches()
        scaled = importlib.import_module("toy_kernels").scaled
        outcome = scaled(1.0), bool(scaled.stats.cache_hits)
        del sys.modules["toy_kernels"], sys.modules["helper_kernels"]
        return outcome

    return call


def test_a_kernel_is_compiled_again_when_code_that_it_inlines_changes(start):
    assert [start(2), start(2), start(3)] == [(2, False), (2, True), (3, False)]


@pytest.mark.parametrize(
    "damage", [lambda raw: raw[:100], lambda raw: raw[:900] + b"?" + raw[901:]]
)
def test_damaged_machine_code_is_compiled_again(start, folder, damage):
    start(2)
    (path,) = folder.rglob("toy_kernels.*")
    path.write_bytes(damage(path.read_bytes()))
    assert [start(2), start(2)] == [(2, False), (2, True)]


def test_kernels_run_where_nothing_can_be_written(start, folder, tmp_path, monkeypatch):
    for blocked in (folder, tmp_path / "__pycache__"):
        blocked.write_text("a file, so that not even root can make this folder")
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    assert [start(2), start(2)] == [(2, False), (2, False)]


def test_a_basis_is_reused_only_for_the_same_inputs(folder):
    def tables(options, height=0.1, host=1.0):
        disk = ThickDisk(HunterToomre(4, 4.0, 1.0), [Plummer(host, 2.0)], scale_height=height)
        return disk_basis(disk, options).tables()["even"]

    options = DiskBasisOptions(mmax=0, nmax=2, vertical=2)
    first = tables(options)
    assert np.array_equal(tables(options), first)
    assert len(list(folder.rglob("disk-basis*"))) == 1
    tables(replace(options, thickness=2.0))
    tables(options, height=0.1 + 1e-12)
    tables(options, host=2.0)
    assert len(list(folder.rglob("disk-basis*"))) == 4


class UsersModel(Plummer):
    """Its code can change while its state stays the same."""


def test_what_involves_a_users_code_is_not_kept():
    for model, expected in [(Plummer(), [0, 0]), (UsersModel(), [0, 1])]:
        found = [cache.remembered("test", model, lambda n=n: {"n": np.array(n)}) for n in (0, 1)]
        assert [entry["n"] for entry in found] == expected


def test_a_pickle_in_the_cache_is_not_run(folder, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    cache.remembered("test", 1, lambda: {"x": np.zeros(1)})
    (path,) = folder.rglob("test-*")
    np.savez(path, x=np.array([Trap()]), contents=np.array(["x"]))
    assert cache.remembered("test", 1, lambda: {"x": np.ones(1)})["x"] == 1
    assert not (tmp_path / "sprung").exists()
