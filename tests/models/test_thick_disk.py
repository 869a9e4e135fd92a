import numpy as np
import pytest
from galpy.potential import MiyamotoNagaiPotential

from halowake.models import Exponential, Hernquist, ThickDisk
from halowake.models.meridional import MeridionalGrid, sinh_edges
from halowake.support import InputError


def test_poisson_solver_recovers_miyamoto_nagai():
    model = MiyamotoNagaiPotential(a=1, b=0.1)
    grid = MeridionalGrid(sinh_edges(0.5, 1e4, 0.1), sinh_edges(0.05, 1e4, 0.2))
    table = grid.poisson_solver(0, odd=False)(model.dens(grid.R[:, None], grid.z)[None])[0]
    points = np.array([[0.2, 0.0], [1.0, 0.07], [3.0, -1.0]])
    assert -grid.spline(table)(points, nu=(1, 0)) == pytest.approx(model.Rforce(*points.T), 1e-3)
    assert -grid.spline(table)(points, nu=(0, 1)) == pytest.approx(model.zforce(*points.T), 1e-3)


def test_a_thin_isolated_disk_is_spitzers_sheet():
    disk = ThickDisk(Exponential(), sigma_z=0.02)
    height = 0.02**2 / (np.pi * disk.disk.surface_density(1.5))
    z = height * np.array([0, 0.5, 1, 2])
    assert disk.vertical_profile(1.5, z) == pytest.approx(
        0.5 / height / np.cosh(z / height) ** 2, 0.01
    )


def test_isothermal_disk_is_in_hydrostatic_balance(king, thick_16x):
    R = np.array([0.3, 1.0, 3.0])
    z = thick_16x.rms_height(R)
    pull = sum(part.gradient_at(R, z)[1] for part in (king, Hernquist(0.2, 0.2), thick_16x))
    slope = np.log(thick_16x.density(R, 1.001 * z) / thick_16x.density(R, 0.999 * z)) / (0.002 * z)
    assert -(0.104**2) * slope == pytest.approx(pull, rel=1e-4)
    assert thick_16x.rings()[2].sum() == pytest.approx(1, rel=1e-8)


def test_fixed_height_gets_the_dispersion_of_a_sheet():
    disk = ThickDisk(Exponential(), scale_height=0.01)
    z = np.linspace(0, 0.15, 400)[None]
    expected = np.sqrt(np.pi * disk.disk.surface_density(1.5) * 0.01)
    assert disk.vertical_dispersion(np.array([[1.5]]), z)[0, :80] == pytest.approx(expected, 0.01)


def test_a_dispersion_in_kilometers_per_second_is_refused(king):
    with pytest.raises(InputError, match="model units"):
        ThickDisk(Exponential(), [king], sigma_z=20)
