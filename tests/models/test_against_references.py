import numpy as np
import pytest
from galpy import potential as galpy
from galpy.df import kingdf
from scipy.integrate import solve_ivp

from halowake import models
from halowake.support import HalowakeWarning, InputError

R = np.array([0.05, 0.7, 2.0, 9.0])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (models.Hernquist(3, 2), galpy.HernquistPotential(amp=6, a=2)),
        (models.Plummer(3, 2), galpy.PlummerPotential(amp=3, b=2)),
        (models.Isochrone(3, 2), galpy.IsochronePotential(amp=3, b=2)),
    ],
)
def test_closed_forms_match_galpy(ours, theirs):
    assert ours.potential(R) == pytest.approx(theirs(R, 0))
    assert ours.density(R) == pytest.approx(theirs.dens(R, 0))


def test_nfw_has_galpys_shape_well_inside_its_truncation():
    ratio = models.NFW(1, 2, truncation=1e4).force(R) / galpy.NFWPotential(a=2).Rforce(R, 0)
    assert ratio == pytest.approx(ratio[0], rel=1e-5)


def test_king_matches_galpy(king):
    theirs = kingdf(W0=3, M=10, rt=28, npt=4001)
    assert king.core_radius == pytest.approx(theirs.r0, rel=1e-3)
    assert king.sigma == pytest.approx(theirs.sigma, rel=1e-3)
    assert king.density(R) == pytest.approx(theirs.dens(R), rel=1e-3)


@pytest.mark.parametrize("n", [1, 4, 16])
def test_hunter_rotation_curve_has_its_closed_form(n):
    radii = np.linspace(0.1, 4, 9)
    squared_speed = (2 * n + 1) * np.pi * 2 * (1 - (1 - radii**2 / 16) ** n) / (16 * n)
    assert models.Hunter(n, 4, 2).circular_speed(radii) ** 2 == pytest.approx(squared_speed, 1e-9)


def test_exponential_disk_is_freemans():
    theirs = galpy.RazorThinExponentialDiskPotential(amp=1 / (2 * np.pi), hr=1)
    ours = models.Exponential(1, 1, radius=30)
    assert ours.force(R) == pytest.approx([theirs.Rforce(r, 0) for r in R], rel=1e-5)


def test_units_of_the_paper():
    units = models.Units(7.0, 6e10)
    assert (units.velocity_kms, units.time_myr) == pytest.approx((192.0, 35.65), rel=2e-4)


@pytest.mark.parametrize("apocenter", [7.0, 14.0, 200.0])
@pytest.mark.parametrize("reverse", [False, True])
def test_satellite_follows_the_integrated_orbit(king, apocenter, reverse):
    orbit = models.SatelliteOrbit(king, 7.0, apocenter, 76, -82, -36, reverse)
    node, inclination, argument = np.radians([-82, 76, -36])
    ascending = np.array([np.cos(node), np.sin(node), 0])
    pole = np.array([*(np.sin(inclination) * ascending[[1, 0]] * [1, -1]), np.cos(inclination)])
    start = np.cos(argument) * ascending + np.sin(argument) * np.cross(pole, ascending)
    speed = king.circular_speed(7.0)
    if apocenter > 7:
        speed = np.sqrt(2 * np.diff(king.potential([7, apocenter]))[0] / (1 - (7 / apocenter) ** 2))

    def motion(t, w):
        r = np.linalg.norm(w[:3])
        return np.r_[w[3:], king.force(r) * w[:3] / r]

    times = np.linspace(0, 2.3 * orbit.radial_period, 12)
    state = np.r_[7 * start, (-speed if reverse else speed) * np.cross(pole, start)]
    path = solve_ivp(motion, times[[0, -1]], state, "DOP853", times, rtol=1e-12, atol=1e-12).y
    assert orbit.position(times) == pytest.approx(path[:3].T, abs=1e-5 * apocenter)


def test_mirrored_satellite_ramps_up_in_halves(king):
    satellite = models.Satellite(0.1, models.SatelliteOrbit(king, 7, 14), 0, True, ramp_time=10)
    assert satellite.mass_at([0, 5, 10, 99]) == pytest.approx([0, 0.05, 0.1, 0.1])
    assert satellite.mass_at(1e-3) < 1e-8
    positions, mass = satellite.bodies(20.0)
    assert mass == 0.05
    assert (positions[0] == -positions[1]).all()


def write_table(path, model, r, mass_factor=1, potential_factor=1):
    columns = r, model.density(r), mass_factor * model.enclosed_mass(r)
    rows = np.c_[*columns, potential_factor * model.potential(r)]
    np.savetxt(path, rows, header=f"! r rho M phi\n{len(r)}", footer="the end", comments="")
    return path


def test_table_reproduces_a_king_model(tmp_path, king):
    table = models.TableModel.read(write_table(tmp_path / "t", king, np.linspace(0, 28, 200)))
    assert table.radius == 28
    assert table.force(R) == pytest.approx(king.force(R), rel=1e-3)
    assert table.potential(R) == pytest.approx(king.potential(R), rel=1e-5)


def test_table_columns_that_disagree_are_reported(tmp_path, king):
    r = np.linspace(0, 28, 200)
    with pytest.raises(InputError, match="mass column"):
        models.TableModel.read(write_table(tmp_path / "t", king, r, mass_factor=2))
    with pytest.warns(HalowakeWarning, match="potential column"):
        models.TableModel.read(write_table(tmp_path / "t", king, r, potential_factor=2))


def test_exp_table_is_a_hernquist_model(reference_data):
    table = models.TableModel.read(reference_data / "EXP-Hernquist.model")
    assert table.force(R) == pytest.approx(models.Hernquist().force(R), rel=1e-5)
