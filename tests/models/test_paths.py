import numpy as np
import pytest

from halowake.models import Plummer, SatelliteOrbit, Units
from halowake.models.paths import FlyBy, TabulatedPath
from halowake.support import HalowakeWarning, InputError

ORBIT = SatelliteOrbit(Plummer(10.0, 5.0), 7.0, 14.0, inclination=76, node=-82, argument=-36)
TIMES = np.linspace(0, 60, 61)
ROWS = np.c_[TIMES, ORBIT.position(TIMES)]
BETWEEN = np.array([0.0, 10.5, 33.3, 60.0])
UNITS = Units(7.0, 6e10)


def saved(folder, rows, header=""):
    np.savetxt(folder / "path.txt", rows, header=header)
    return folder / "path.txt"


def test_fly_by_of_a_point_mass_is_a_hyperbola():
    eccentricity, axis, anomaly = 2.5, 2.0, np.linspace(-4, 4, 17)
    pericenter = axis * (eccentricity - 1)
    path = FlyBy(Plummer(1.0, 1e-6), pericenter, np.sqrt((1 + eccentricity) / pericenter), 40.0)
    times = 40 + axis**1.5 * (eccentricity * np.sinh(anomaly) - anomaly)
    x = axis * (eccentricity - np.cosh(anomaly))
    y = axis * np.sqrt(eccentricity**2 - 1) * np.sinh(anomaly)
    assert path.position(times) == pytest.approx(np.c_[x, y, 0 * x], abs=1e-7)


@pytest.mark.parametrize("reverse", [False, True])
def test_straight_fly_by_is_oriented_like_an_orbit(reverse):
    orbit = SatelliteOrbit(Plummer(), 7.0, 14.0, 76, -82, -36, reverse)
    path = FlyBy(None, 7.0, 2.0, 5.0, 76, -82, -36, reverse)
    heading = orbit.position(1e-4) - orbit.position(-1e-4)
    expected = orbit.position(0.0) - 6 * heading / np.linalg.norm(heading)
    assert path.position(2.0) == pytest.approx(expected, abs=1e-7)


def test_bound_fly_by_is_refused():
    with pytest.raises(InputError, match=r"escape speed at pericenter \(1.189\)"):
        FlyBy(Plummer(), 1.0, 1.0, 0.0)


@pytest.mark.parametrize(
    ("rows", "header", "options"),
    [
        (ROWS, "", {}),
        (ROWS[::-1], "", {}),
        (np.c_[ROWS, ROWS[:, 1:]], "t x y z vx vy vz", {}),
        (ROWS[:, [1, 2, 3, 0]], "x y z time", {}),
        (ROWS - [60, 0, 0, 0], "", {"start": -60}),
        (ROWS * [35.6462e-3, 7, 7, 7], "t [Gyr] x [kpc] y [kpc] z [kpc]", {"units": UNITS}),
        (ROWS * [35.6462, 7e3, 7e3, 7e3], "t_Myr x_pc y_pc z_pc", {"units": UNITS}),
    ],
)
def test_table_gives_back_the_orbit(tmp_path, rows, header, options):
    path = TabulatedPath.read(saved(tmp_path, rows, header), **options)
    assert path.position(BETWEEN[:-1]) == pytest.approx(ORBIT.position(BETWEEN[:-1]), abs=2e-3)
    assert path.rotation[:, 2] == pytest.approx(ORBIT.rotation[:, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "header", "message"),
    [
        (ROWS[[0, 1, 3, 2, 4]], "", "line 4: this time repeats or is out of order"),
        (ROWS[:3], "", "4 or more"),
        (ROWS[5:], "", "satellite.start"),
        (ROWS[:, :3], "", "columns"),
        (np.c_[ROWS, TIMES], "", "cannot tell which columns"),
        (ROWS, "t[Myr] x[kpc] y[kpc] z[kpc]", r"Add a \[units\] table"),
        (ROWS, "t/Gyr x/kpc y/kpc z/kpc", r"Add a \[units\] table"),
        (ROWS, "t[Gyr] x[kpc/h] y[kpc/h] z[kpc/h]", "in doubt"),
        (ROWS, "t x[kpc] y[kpc] z[kpc]", "in doubt"),
        (ROWS, "pericenter 49 kpc, period 2 Gyr\nt x y z", "in doubt"),
    ],
)
def test_bad_tables_are_refused(tmp_path, rows, header, message):
    with pytest.raises(InputError, match=message):
        TabulatedPath.read(saved(tmp_path, rows, header))


def test_table_is_never_extrapolated():
    with pytest.raises(InputError, match="ends at t = 60"):
        TabulatedPath(TIMES, ROWS[:, 1:]).position([59.0, 61.0])


def test_sparse_rows_draw_a_warning():
    with pytest.warns(HalowakeWarning, match="too far apart"):
        TabulatedPath(TIMES[::10], ROWS[::10, 1:])


def test_radial_plunge_has_a_plane():
    rotation = TabulatedPath(TIMES, np.outer(30 - TIMES, [0, 0, 1.0])).rotation
    assert rotation @ rotation.T == pytest.approx(np.eye(3))
    assert np.linalg.det(rotation) == pytest.approx(1)
