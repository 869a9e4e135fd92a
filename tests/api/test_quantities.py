"""A number may come with a unit, as text in a run file and as an astropy quantity in Python."""

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G

import halowake as hw
from halowake.runs.run_file import load_run
from halowake.runs.schema import RunFile

UNITS = hw.Units(length_kpc=7 * u.kpc, mass_msun=6e10)
TIME_UNIT = np.sqrt((7 * u.kpc) ** 3 / (G * 6e10 * u.Msun))


def tables(scale, **more):
    halo = {"model": {"kind": "plummer", "mass": "1.5e11 Msun", "scale": scale}, "particles": 9}
    return {
        "units": {"length_kpc": "7 kpc", "mass_msun": 6e10},
        "components": {"halo": halo},
    } | more


@pytest.mark.parametrize("scale", ["8 kpc", "8000pc", "8e-3 Mpc", 8 * u.kpc, 8000 * u.pc])
def test_every_spelling_gives_the_same_model(scale):
    from_tables = hw.galaxy(tables(scale)).model("halo")
    assert (from_tables.mass, from_tables.scale) == (2.5, 1.1428571428571)
    if not isinstance(scale, str):
        halo = hw.Component(hw.Plummer(1.5e11 * u.Msun, scale), particles=9)
        from_objects = hw.Galaxy({"halo": halo}, units=UNITS).model("halo")
        assert (from_objects.mass, from_objects.scale) == (2.5, 1.1428571428571)


def test_times_speeds_and_angles_follow_from_g():
    disk = {
        "model": {"kind": "exponential", "sigma_z": "20 km/s"},
        "particles": 9,
        "tilt": "0.1 rad",
    }
    run = load_run(
        tables(1.0, components={"disk": disk}, time={"step": 1 * u.Myr, "end": "2 Gyr"}),
        ["checkpoint.limit_hours=90 min"],
    )
    assert run.time.end == pytest.approx(float(2 * u.Gyr / TIME_UNIT), rel=1e-9)
    assert run.time.end / run.time.step == pytest.approx(2000)
    speed = float(20 * u.km / u.s * TIME_UNIT / (7 * u.kpc))
    assert run.components["disk"].model.sigma_z == pytest.approx(speed, rel=1e-9)
    assert run.components["disk"].tilt == pytest.approx(np.degrees(0.1))
    assert run.checkpoint.limit_hours == 1.5


def test_quantities_work_inside_nested_objects():
    king = hw.King(3, radius=196 * u.kpc, mass=6e11 * u.Msun)
    orbit = hw.SatelliteOrbit(king, 49 * u.kpc, 98 * u.kpc, inclination=76 * u.deg)
    halo = hw.Component(
        king,
        hw.sturm_liouville(king, 2, 4),
        particles=9,
        quiet=hw.QuietStart(mass_power=1, mass_radius=14 * u.kpc),
        position=[7, 0, 14] * u.kpc,
    )
    galaxy = hw.Galaxy({"halo": halo}, hw.Satellite(6e9 * u.Msun, orbit), UNITS)
    assert galaxy.satellite.mass == 0.1
    assert galaxy.satellite.path.radial_frequency == pytest.approx(0.107388, rel=1e-5)
    assert galaxy.components["halo"].quiet.mass_radius == 2
    assert galaxy.components["halo"].position == (1, 0, 2)
    assert galaxy.basis("halo").shape == (9, 4)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (tables("8 Msun"), r"model\.scale: 8 Msun is not a length"),
        (tables(8 * u.Myr), r"model\.scale: 8\.0 Myr is not a length"),
        (tables("8 kiloparsnips"), r"model\.scale: .* not a number with a known unit"),
        (tables("-8 kpc"), r"model\.scale must be above 0"),
        (tables("8 kpc", units=None), r"model\.scale: 8 kpc has a unit.*Add \[units\]"),
        (tables(1.0, seed="3 kpc"), "seed must be a whole number"),
    ],
)
def test_a_wrong_quantity_in_a_run_is_refused_by_its_key(run, message):
    with pytest.raises(hw.InputError, match=message):
        load_run(run)


@pytest.mark.parametrize(
    ("model", "units", "message"),
    [
        (hw.Plummer(scale=8 * u.Msun), UNITS, r"halo\.model\.scale: .* is not a length"),
        (hw.Plummer(scale=8 * u.kpc), None, r"halo\.model\.scale: .* units are not set"),
        (hw.King(3 * u.kpc), UNITS, r"halo\.model\.w0: .* pure number"),
    ],
    ids=["dimension", "no units", "pure"],
)
def test_a_wrong_quantity_in_an_object_is_refused_by_its_key(model, units, message):
    with pytest.raises(hw.InputError, match=message):
        hw.Galaxy({"halo": hw.Component(model, particles=9)}, units=units)


def test_a_unit_is_never_dropped():
    with pytest.raises(hw.InputError, match="until it is in a Galaxy"):
        hw.Plummer(scale=8 * u.kpc).potential(1.0)
    for model in (hw.Hernquist(), hw.Plummer(), hw.King(3)):
        with pytest.raises((hw.InputError, u.UnitsError)):
            model.potential(8 * u.kpc)


def test_keys_that_are_named_for_a_dimension_have_it():
    expected = {
        "radius": "length",
        "scale": "length",
        "mass": "mass",
        "step": "time",
        "end": "time",
    }
    for title, table in RunFile.model_json_schema()["$defs"].items():
        for key, node in table["properties"].items():
            if key in expected and title != "ReadTable":
                assert f"'dimension': '{expected[key]}'" in str(node), f"{title}.{key}"
