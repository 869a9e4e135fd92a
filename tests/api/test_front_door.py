"""`import halowake` gives every command, and each way in describes the same galaxy."""

import importlib
import inspect
import sys
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from typer.testing import CliRunner

import halowake as hw
from halowake.basis import Basis, clutton_brock
from halowake.ics import Component as BareComponent
from halowake.models import Sphere
from halowake.models.recipes import recipe_of
from halowake.nbody import Simulation
from halowake.runs.cli import app
from halowake.runs.job import job as jobs

PACKAGES = ["", ".support", ".models", ".basis", ".ics", ".nbody", ".linear", ".analysis", ".runs"]
TIME = {"step": 0.1, "end": 0.5}
pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")


class Dehnen(Sphere):
    mass, scale = 1.0, 1.0

    def density(self, r):
        return 3 / (4 * np.pi * (1 + np.asarray(r)) ** 4)

    def enclosed_mass(self, r):
        return (r / (1 + np.asarray(r))) ** 3

    def potential(self, r):
        return -(0.5 + np.asarray(r)) / (1 + np.asarray(r)) ** 2


def sphere(**more):
    return hw.Galaxy({"halo": hw.Component(hw.Plummer(mass=3.0, scale=4.0), particles=500, **more)})


def physics(thing):
    """Everything that describes a galaxy, as plain values that can be compared."""
    if isinstance(thing, hw.Galaxy):
        parts = {name: physics(part) for name, part in thing.components.items()}
        return parts, thing.couplings, physics(thing.satellite), thing.units
    if isinstance(thing, Basis):
        return {key: np.asarray(value).tolist() for key, value in thing.tables().items()}
    if is_dataclass(thing):
        return {item.name: physics(getattr(thing, item.name)) for item in fields(thing)}
    if hasattr(thing, "position"):
        return thing.position(np.linspace(0, 40, 7)).tolist()
    if recipe_of(thing):
        return type(thing), thing.mass, thing.potential(np.geomspace(0.01, 30, 9)).tolist()
    return thing


def test_importing_loads_no_library(launch):
    script = "import sys, halowake; print(halowake.__version__, *sys.modules)"
    version, *modules = launch(sys.executable, "-c", script).stdout.split()
    assert version == hw.__version__ == importlib.metadata.version("halowake")
    assert not {"numpy", "numba", "scipy", "astropy", "matplotlib", "pydantic"} & set(modules)


def test_every_command_is_a_function():
    renamed = {"ics": "sample", "run": "simulate", "linear": "solve"}
    for command in app.registered_commands:
        name = command.callback.__name__
        assert inspect.isfunction(getattr(hw, renamed.get(name, name)))


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_has_a_docstring(package):
    module, bare = importlib.import_module(f"halowake{package}"), []
    for name in module.__all__:
        thing = getattr(module, name)
        members = {name: thing}
        for owner in thing.__mro__ if inspect.isclass(thing) else ():
            if owner.__module__.startswith("halowake"):
                members |= {
                    f"{name}.{key}": getattr(thing, key)
                    for key, member in vars(owner).items()
                    if not key.startswith("_") and hasattr(type(member), "__get__")
                }
        for path, member in members.items():
            text = inspect.getdoc(member) or ""
            # A dataclass with no docstring is given its signature as one.
            bare += [path] * (not text or text.startswith(f"{name}("))
    assert not bare


class Reached(BaseException):
    pass


@pytest.mark.parametrize("name", hw.init().descriptions)
def test_every_way_in_gives_the_same_galaxy(name, monkeypatch):
    engines_own, build, seen = hw.galaxy(name), jobs.build_galaxy, []

    def spy(run):
        seen.append(physics(build(run)))
        raise Reached

    monkeypatch.setattr(jobs, "build_galaxy", spy)
    for way in (
        lambda: CliRunner().invoke(app, ["linear", name]),
        lambda: hw.simulate(name),
        lambda: hw.solve(engines_own),
    ):
        with pytest.raises(Reached):
            way()
    assert seen == [physics(engines_own)] * 3


def test_flattening_and_softening_are_in_the_galaxy():
    halo = {"halo": {"model": {"potential_flattening": 0.9}}}
    galaxy = hw.galaxy("standard-warp", components=halo, time={"step": 0.5, "end": 1})
    assert galaxy.flattening == {"halo": 0.9}
    body = galaxy.satellite.mass / (1 + galaxy.satellite.mirrored)
    assert galaxy.satellite.scale == pytest.approx((4 * body * 0.5**2) ** (1 / 3))


def test_objects_tables_and_the_engines_class_give_one_trajectory(tmp_path):
    halo = {"model": {"kind": "plummer", "mass": 3.0, "scale": 4.0}, "particles": 500}
    result = hw.simulate(sphere(), tmp_path / "objects", time=TIME, seed=3)
    tables = hw.simulate({"components": {"halo": halo}}, tmp_path / "tables", time=TIME, seed=3)
    engine = Simulation(sphere(), seed=3)
    for _ in range(5):
        engine.step(0.1)
    found = result.snapshots[-1].particles("halo").positions
    assert np.array_equal(found, tables.snapshots[-1].particles("halo").positions)
    assert found == pytest.approx(engine.particles["halo"].positions, rel=1e-12)
    assert (result.folder / "run.toml").read_text() == (tables.folder / "run.toml").read_text()


def test_only_the_front_doors_component_gets_a_basis_unasked():
    assert sphere().basis("halo").shape == (25, 10)
    assert sphere(basis=None).basis("halo") is None
    assert hw.Galaxy({"halo": BareComponent(hw.Plummer(), particles=5)}).basis("halo") is None


def test_a_users_own_model_basis_and_path_run_and_resume(tmp_path):
    times = np.linspace(0, 2, 9)
    path = hw.TabulatedPath(times, np.c_[5 + 0 * times, times, 0 * times])
    basis = hw.sturm_liouville(hw.Hernquist(), 1, 4)
    galaxy = hw.Galaxy({"halo": hw.Component(Dehnen(), basis, 300)}, hw.Satellite(0.1, path))
    whole = hw.simulate(galaxy, tmp_path / "whole", time={"step": 0.1, "end": 1})
    hw.simulate(galaxy, tmp_path / "parts", time=TIME)
    parts = hw.simulate(galaxy, tmp_path / "parts", time={"step": 0.1, "end": 1}, resume=True)
    ends = (result.snapshots[-1].particles("halo").positions for result in (whole, parts))
    assert np.array_equal(*ends)
    other = hw.Galaxy({"halo": hw.Component(Dehnen(), clutton_brock(1.0, 1, 4), 300)})
    with pytest.raises(hw.InputError, match=r"basis\.kind: was"):
        hw.simulate(other, tmp_path / "parts", time={"step": 0.1, "end": 2}, resume=True)


def test_output_is_the_folder_or_the_table(tmp_path):
    result = hw.simulate(sphere(), tmp_path / "a", time=TIME, output={"snapshot_every": 0.1})
    assert len(result.snapshots) == 6
    assert hw.sample(sphere(), output=tmp_path / "b").particles(
        "halo"
    ).masses.sum() == pytest.approx(3)


def test_keywords_change_keys_and_name_their_mistakes():
    galaxy = hw.galaxy("weinberg98", satellite=None, components={"halo": {"particles": 64}})
    assert galaxy.satellite is None
    assert (galaxy.components["halo"].particles, galaxy.model("halo").w0) == (64, 3)
    with pytest.raises(TypeError, match="Did you mean 'time'"):
        hw.check(sphere(), tme=TIME)
    with pytest.raises(hw.InputError, match=r"time\.stpe.*Did you mean 'step'"):
        hw.check(sphere(), time={"stpe": 1})
    with pytest.raises(hw.InputError, match="sigma_z does not apply"):
        hw.check(sphere(sigma_z=0.1))
    with pytest.raises(hw.InputError, match=r"components\.halo is a Plummer"):
        hw.Galaxy({"halo": hw.Plummer()})


def test_results_show_what_the_command_prints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    checked = hw.check("king-halo")
    assert not list(tmp_path.iterdir())
    assert f"{checked}\n" == CliRunner().invoke(app, ["check", "king-halo"]).stdout
    assert checked.summary["components"]["halo"]["mass"] == 10

    found = hw.modes("plummer-roi", "<b>", l=2, linear={"refine": 0.4})
    assert found.summary["modes"][0]["growth_rate"] == pytest.approx(0.0479, rel=0.2)
    assert str(hw.load("<b>")) == str(found) and "Unstable" in str(found)
    page = found._repr_html_()
    assert "Unstable" in page and page.count("data:image/png") == len(found.figures) == 2
    assert "Unstable" in hw.report(found).path.read_text(encoding="utf-8")


def test_objects_show_how_they_were_made():
    text = repr(sphere(quiet=hw.QuietStart(mirror=True)))
    assert "'halo': Component(model=Plummer(mass=3.0, scale=4.0)" in text
    assert "mirror=True" in text and "0x" not in text


def test_a_noise_case_that_changes_nothing_is_kept(monkeypatch):
    def spy(run):
        raise Reached(list(run.noise.cases))

    monkeypatch.setattr(jobs, "build_galaxy", spy)
    with pytest.raises(Reached) as reached:
        hw.noise("king-halo", noise={"cases": {"plain": {}, "short": {"time.end": 5}}})
    assert reached.value.args == (["plain", "short"],)
