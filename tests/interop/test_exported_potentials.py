"""An exported field must answer as galpy's and gala's own potentials of the same body do."""

import pickle

import numpy as np
import pytest
from astropy import units as u

from halowake.analysis import to_gala, to_galpy
from halowake.basis import clutton_brock
from halowake.basis.series import CoefficientSeries
from halowake.basis.series_field import SeriesField
from halowake.models import Units
from halowake.support import HalowakeWarning, InputError

MASS, SCALE, TIMES = 6e10, 7.0, np.linspace(0, 12, 5)
CENTER = np.array([0.3, -0.2, 0.1])


def plummer(center=0 * CENTER):
    basis = clutton_brock(1.0, 0, 2)
    coefficients = np.zeros((len(TIMES), *basis.shape))
    coefficients[:, 0, 0] = -np.sqrt(4 * np.pi) / basis.radial_potentials(0, 0.0)[0]
    series = CoefficientSeries(basis, TIMES, coefficients, np.tile(center, (len(TIMES), 1)))
    return SeriesField({"a": series}, Units(SCALE, MASS))


@pytest.fixture(scope="module")
def galpy():
    return pytest.importorskip("galpy.potential")


@pytest.fixture(scope="module")
def theirs(galpy):
    return galpy.PlummerPotential(MASS * u.Msun, SCALE * u.kpc)


def test_a_sum_leaves_galpys_milky_way_as_it_is(galpy, theirs):
    ours = pickle.loads(pickle.dumps(to_galpy(plummer())))
    assert (2 * ours)(1, 0, use_physical=False) == pytest.approx(-(2**0.5), rel=1e-5)
    speed = np.hypot(220, theirs.vcirc(8 * u.kpc))
    for total in (ours + galpy.MWPotential2014, galpy.MWPotential2014 + ours):
        assert galpy.vcirc(total, 8 * u.kpc, ro=8, vo=220) == pytest.approx(speed, rel=1e-5)


def test_what_galpy_asks_of_an_axisymmetric_potential(galpy, theirs):
    from galpy.actionAngle import actionAngleSpherical

    ours = pickle.loads(pickle.dumps(to_galpy(plummer(), ro=8, vo=220)))
    for name in ("vcirc", "epifreq", "verticalfreq", "vesc", "mass"):
        assert getattr(2 * ours, name)(1.3) == pytest.approx(
            getattr(2 * theirs, name)(1.3), rel=1e-3
        )
    assert ours.surfdens(1.3, 0.5) == pytest.approx(theirs.surfdens(1.3, 0.5), rel=1e-3)
    actions = [actionAngleSpherical(pot=pot)(1.0, 0.1, 0.4, 0.1, 0.1) for pot in (ours, theirs)]
    assert np.ravel(actions[0]) == pytest.approx(np.ravel(actions[1]), rel=1e-3)


def test_galpys_derivatives_off_the_axis(galpy, theirs):
    ours = to_galpy(plummer(CENTER), ro=8, vo=220)
    moved = galpy.RotateAndTiltWrapperPotential(pot=theirs, offset=-CENTER * SCALE / 8)
    names = "Rforce zforce phitorque dens R2deriv z2deriv Rzderiv phi2deriv Rphideriv phizderiv"
    for name in names.split():
        found, expected = (
            getattr(p, name)(0.9, 0.4, phi=1.0, use_physical=False) for p in (ours, moved)
        )
        assert found == pytest.approx(expected, rel=1e-3), name
    assert ours.isNonAxi
    assert ours.dens(np.ones((2, 3)), 0.1, phi=np.arange(3.0)).shape == (2, 3)


def test_an_integrator_may_look_a_little_past_the_last_record(galpy):
    ours = to_galpy(plummer(), SCALE, Units(SCALE, MASS).velocity_kms)
    with pytest.warns(HalowakeWarning, match="held at t = 12"):
        assert ours(1, 0, t=12.5) == ours(1, 0, t=12)
    with pytest.raises(InputError, match="reach from t = 0 to 12"):
        ours(1, 0, t=14)


def test_what_gala_asks_of_a_potential():
    gala = pytest.importorskip("gala.potential")
    from gala.units import galactic, solarsystem

    ours = pickle.loads(pickle.dumps(to_gala(plummer(CENTER)))).replicate()
    theirs = gala.PlummerPotential(MASS, SCALE, units=galactic, origin=SCALE * CENTER)
    # With three points, exchanged axes would raise no error.
    points = np.random.default_rng(0).normal(size=(3, 3)) * 8 * u.kpc
    for mine in (ours, ours.replace_units(solarsystem)):
        for name in ("energy", "gradient", "density", "hessian"):
            expected = getattr(theirs, name)(points)
            found = getattr(mine, name)(points).to_value(expected.unit)
            assert found == pytest.approx(
                expected.value, rel=1e-3, abs=1e-4 * abs(expected.value).max()
            )
    total = (ours + theirs).circular_velocity(points).value
    assert total == pytest.approx(np.sqrt(2) * theirs.circular_velocity(points).value, rel=1e-4)


def test_an_old_gala_is_refused(monkeypatch):
    monkeypatch.setattr("halowake.analysis.export.version", lambda package: "1.9.1")
    with pytest.raises(InputError, match=r'gala 1\.9\.1 is too old.*"gala>=1\.11"'):
        to_gala(plummer())
