"""The guide's recipes for other programs, run as they are printed, through to their results."""

import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.image import imread

import halowake as hw
from halowake.formats.gadget import write_snapshot
from halowake.formats.particles import Particles
from halowake.ics import ParticleFile

pytestmark = pytest.mark.filterwarnings("ignore:::pynbody", "ignore:::yt")
GUIDE = (Path(__file__).parents[2] / "docs/guides/other-programs.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```\w*\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL)
MASS, MYR = 6e11, 35.6462


def block(mark):
    (text,) = [text for text in BLOCKS if mark in text]
    return text


def run(*marks):
    names = {}
    for mark in marks:
        exec(block(mark), names)
    return names


@pytest.fixture(scope="module")
def folder(tmp_path_factory, halowake):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("recipes"))
        words = shlex.split(block("run king-halo").replace("\\\n", " "))
        halowake(*words[1:], "--set=components.halo.particles=2000", "--set=parallel.threads=1")
        halowake(*shlex.split(block("halowake convert").splitlines()[-1])[1:])
        yield Path.cwd()


def test_pynbody_gets_the_time_and_the_mass(folder):
    pytest.importorskip("pynbody")
    names = run("import pynbody")
    assert names["particles"].properties["time"].in_units("Myr") == pytest.approx(2 * MYR, rel=1e-3)
    assert float(names["profile"]["mass_enc"][-1]) == pytest.approx(MASS, rel=1e-3)
    assert len(hw.load("king").snapshots[2].particles("halo")) == 2000  # while pynbody holds it


def test_yt_draws_all_of_the_mass(folder):
    pytest.importorskip("yt")
    picture = run("import yt")["plot"].frb["all", "particle_mass"]
    assert np.nansum(picture.to_value("Msun")) == pytest.approx(MASS, rel=1e-3)
    assert imread("halo.png").std() > 0


def test_galpy_and_gala_follow_our_orbit(folder):
    galpy, _ = pytest.importorskip("galpy.potential"), pytest.importorskip("gala")
    names = run("import read_field", "import to_gala")
    ours, orbit, when = 7 * names["positions"][:, 0], names["in_galpy"], names["when"]
    in_galpy = np.transpose([getattr(orbit, axis)(when, quantity=False) for axis in "xyz"])
    assert in_galpy == pytest.approx(ours, abs=1e-3)
    assert names["in_gala"].xyz.to_value("kpc").T == pytest.approx(ours, abs=5e-3)
    pull = -names["field"].evaluate([[8 / 7, 0, 0]])[0][0, 0] * 8 / 7
    expected = np.sqrt(220**2 + pull * names["field"].units.velocity_kms ** 2)
    assert galpy.vcirc(names["both"], 1.0, phi=0, ro=8, vo=220) == pytest.approx(expected)


def test_the_halo_is_cut_from_its_box(tmp_path):
    offsets = 40 * np.random.default_rng(0).normal(size=(500, 3))
    with h5py.File(tmp_path / "snap_099.hdf5", "w") as file:
        header = file.create_group("Header").attrs
        header.update(Time=1.0, BoxSize=2e4, Omega0=0.3, OmegaLambda=0.7, HubbleParam=0.7)
        header.update(UnitLength_in_cm=3.085678e21, UnitMass_in_g=1.98841e43, MassTable=[0, 0.14])
        header.update(UnitVelocity_in_cm_per_s=1e5)
        file["PartType1/Coordinates"] = (offsets + np.array([30, 19980, 10000])) % 2e4
        file["PartType1/Velocities"] = 2 * offsets[::-1]
    (tmp_path / "halo.toml").write_text(block("# halo.toml"))
    with pytest.warns(hw.HalowakeWarning, match="cosmological"):
        found = hw.galaxy(tmp_path / "halo.toml").components["halo"].file
    assert found.mass == pytest.approx(10)
    assert np.ptp(found.sample.positions, axis=0) == pytest.approx(np.ptp(offsets, axis=0) / 7)


def test_components_past_the_fifth_are_kept(tmp_path):
    parts = {
        name: Particles(np.full(3, 1.0 + index), np.eye(3), np.eye(3))
        for index, name in enumerate("abcdefg")
    }
    write_snapshot(tmp_path / "a.hdf5", 0.0, parts)
    hw.convert(tmp_path / "a.hdf5", tmp_path / "b.hdf5")
    copy = ParticleFile(tmp_path / "b.hdf5")
    assert {copy.names[n]: mass for n, mass in copy.masses.items()} == {
        name: part.masses.sum() for name, part in parts.items()
    }
    assert pytest.importorskip("pynbody").load(str(tmp_path / "b.hdf5"))["mass"].sum() == 84
    with h5py.File(tmp_path / "b.hdf5") as file:
        assert file["Header"].attrs["Flag_Entropy_ICs"] == 0
