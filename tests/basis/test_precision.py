"""The kernels of single precision against those of double, which other tests hold to plain sums."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halowake import models
from halowake.basis import DiskBasisOptions, disk_basis, hernquist_ostriker
from halowake.basis.base import Basis, Field, Frame
from halowake.basis.shells import LARGEST_MIXED_LMAX
from halowake.basis.smooth import smooth_field
from halowake.basis.spherical import sphere_field
from halowake.models.thick_disk import ThickDisk


def cloud(count, sizes=1.0):
    return np.random.default_rng(count).standard_t(3, size=(count, 3)) * sizes


def own_force(basis, points, mass=1.0):
    return basis.field(basis.coefficients(points, mass / len(points))).evaluate(points)[0]


def rms_error(found, expected):
    return np.sqrt(np.mean(((found - expected) ** 2).sum(axis=1) / (expected**2).sum(axis=1)))


@pytest.mark.parametrize(
    ("lmax", "switches"),
    [(0, {}), (4, {}), (5, {"even_l": True}), (6, {"even_m": True}), (LARGEST_MIXED_LMAX, {})],
)
def test_a_sphere_keeps_its_force(lmax, switches):
    basis, points = hernquist_ostriker(1.0, lmax, 6, **switches), cloud(3001, [1, 0.8, 0.5])
    error = rms_error(own_force(basis.in_mixed_precision(), points), own_force(basis, points))
    assert 1e-9 < error < 3e-6


def test_high_orders_stay_in_double_precision():
    basis, points = hernquist_ostriker(1.0, LARGEST_MIXED_LMAX + 1, 2), cloud(100)
    assert (own_force(basis.in_mixed_precision(), points) == own_force(basis, points)).all()


@pytest.mark.parametrize(("length", "mass"), [(1e22, 1e45), (1e-15, 1e-40), (1e25, 1e-30)])
def test_any_units_fit_into_single_precision(length, mass):
    basis, points = hernquist_ostriker(length, 2, 4), cloud(500, length)
    forces = (
        own_force(b, points, mass) * length**2 / mass for b in (basis.in_mixed_precision(), basis)
    )
    assert rms_error(*forces) < 3e-6


@pytest.mark.parametrize("mmax", [0, 2, 6])
def test_a_very_thin_disk_keeps_its_force(mmax):
    thin = ThickDisk(
        models.HunterToomre(16, 4.0, 1.0),
        scale_height=0.004,
        surroundings=[models.Plummer(5.0, 3.0)],
    )
    basis = disk_basis(thin, DiskBasisOptions(mmax, nmax=6, vertical=2))
    points = cloud(5003, [1.2, 1, 0.004])
    error = rms_error(own_force(basis.in_mixed_precision(), points), own_force(basis, points))
    assert 1e-9 < error < 1e-5


def test_smooth_fields_keep_their_force(thick_16x):
    points = cloud(2000) * np.geomspace(1e-4, 1e3, 2000)[:, None]
    for field, probes in (
        (sphere_field(models.Hernquist(0.2, 0.2)), points),
        (smooth_field(thick_16x), cloud(2000, 3.0)),
    ):
        forces = (f.evaluate(probes)[0] for f in (field.in_mixed_precision(), field))
        assert 1e-9 < rms_error(*forces) < 1e-5


def test_a_turned_frame_in_the_kernels_equals_turned_particles(basis_16x):
    frame = Frame(np.array([0.3, -0.2, 0.1]), Rotation.from_rotvec([0.3, 0.5, -1]).as_matrix())
    points, masses, results = cloud(500, 5.0), np.ones(500), []
    for deposit, add in ((type(basis_16x).deposit_in, None), (Basis.deposit_in, Field.add_in)):
        moments, forces = np.zeros(basis_16x.moments_shape), (np.zeros((500, 3)), np.zeros(500))
        deposit(basis_16x, moments, frame, points, masses)
        field = basis_16x.field(basis_16x.project(moments))
        (add or type(field).add_in)(field, frame, points, *forces)
        results.append(np.column_stack(forces))
    assert results[0] == pytest.approx(results[1], abs=1e-9)


@pytest.mark.parametrize("count", [0, 1, 7, 17, 65])
def test_kernels_keep_within_a_ragged_array(basis_16x, count):
    points = cloud(100, 5.0)
    for basis in (basis_16x, hernquist_ostriker(1.0, 0, 2), hernquist_ostriker(1.0, 2, 2)):
        mixed = basis.in_mixed_precision()
        field = mixed.field(mixed.coefficients(points, 1.0))
        accelerations, potentials = np.zeros((100, 3)), np.zeros(100)
        field.add_to(np.zeros(3), points[:count], accelerations[:count], potentials[:count])
        assert (accelerations[:count] == field.evaluate(points)[0][:count]).all()
        assert not accelerations[count:].any()
        assert not potentials[count:].any()


def test_a_field_includes_harmonics_that_its_basis_would_not_deposit():
    full, even = (hernquist_ostriker(1.0, 3, 3, even_l=on) for on in (False, True))
    coefficients = full.coefficients(points := cloud(50), 1.0)
    expected = full.field(coefficients).evaluate(points)[0]
    assert even.field(coefficients).evaluate(points)[0] == pytest.approx(expected, abs=1e-12)


def test_even_switches_drop_the_terms_and_not_only_their_values():
    terms = [
        hernquist_ostriker(1.0, 4, 2, even_l=l, even_m=m).moments_shape[0]
        for l, m in ((False, False), (True, False), (False, True), (True, True))
    ]
    assert terms == [25, 15, 13, 9]
