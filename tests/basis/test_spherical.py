from math import factorial

import numpy as np
import pytest
from gala.potential import SCFPotential
from gala.potential.scf import compute_coeffs_discrete
from scipy.special import eval_gegenbauer

from halowake import basis as bases
from halowake import models
from halowake.basis.harmonics import real_harmonics
from halowake.basis.spherical import LARGEST_LMAX, sphere_field
from halowake.support.numerics import gauss_rule

BASES = {
    "king": lambda: bases.sturm_liouville(models.King(3, 28, 10), 4, 10),
    "nfw": lambda: bases.sturm_liouville(models.NFW(), 7, 6),
    "hernquist-ostriker": lambda: bases.hernquist_ostriker(2.0, 3, 8),
    "clutton-brock": lambda: bases.clutton_brock(0.5, 5, 5),
    "bessel": lambda: bases.bessel(4.0, 12, 7),
    "monopole": lambda: bases.bessel(4.0, 0, 1),
}


@pytest.fixture(params=BASES, scope="module")
def basis(request):
    return BASES[request.param]()


def cloud(count, seed=0):
    random = np.random.default_rng(seed)
    positions = random.normal(size=(count, 3)) * random.lognormal(0, 2, (count, 1)) * [1, 0.8, 0.5]
    return positions + np.array([0.1, -0.2, 0.05]), random.random(count) / count


def plain_functions(basis, positions):
    """p(x) in plain NumPy, of shape (harmonics, nmax, points): what the kernels compute."""
    r = np.linalg.norm(positions, axis=1)
    radial = np.array([basis.radial_potentials(l, r).T for l in range(basis.lmax + 1)])
    return radial[basis.orders] * real_harmonics(basis.lmax, positions)[:, None]


@pytest.mark.parametrize("count", [0, 1, 9, 9000])
def test_kernels_agree_with_plain_sums(basis, count):
    positions, masses = cloud(count)
    center = np.array([1.0, 2.0, -3.0])
    functions = plain_functions(basis, positions)
    coefficients = basis.coefficients(positions + center, masses, center)
    assert coefficients == pytest.approx(-functions @ masses, abs=1e-10)
    potentials = basis.field(coefficients).evaluate(positions + center, center)[1]
    assert potentials == pytest.approx(np.tensordot(coefficients, functions), abs=1e-8)


def test_force_is_the_gradient_even_on_the_axis(basis):
    field = basis.field(np.random.default_rng(1).normal(size=basis.shape))
    points = np.r_[cloud(50)[0], [[0, 0, 0.7], [0, 0, -2], [0, 0, 50]]]
    h = 1e-5 * np.linalg.norm(points, axis=1, keepdims=True)
    gradient = np.array(
        [field.evaluate(points + h * e)[1] - field.evaluate(points - h * e)[1] for e in np.eye(3)]
    ).T / (2 * h)
    error = np.linalg.norm(field.evaluate(points)[0] + gradient, axis=1)
    assert (error < 1e-5 * np.linalg.norm(gradient, axis=1)).all()


def test_force_at_the_origin_is_the_mean_of_its_neighbors(basis):
    field = basis.field(np.random.default_rng(1).normal(size=basis.shape))
    around = field.evaluate(1e-9 * np.r_[np.eye(3), -np.eye(3)])[0]
    assert field.evaluate([0, 0, 0])[0][0] == pytest.approx(around.mean(axis=0), abs=1e-4)


def test_densities_and_potentials_are_biorthogonal(basis):
    r, dr = gauss_rule(basis.edges, 8)
    for l in range(basis.lmax + 1):
        products = (basis.radial_potentials(l, r).T * r**2 * dr) @ basis.radial_densities(l, r)
        assert products == pytest.approx(-np.eye(basis.nmax), abs=1e-4)


def test_highest_order_is_finite_and_accurate():
    basis = bases.hernquist_ostriker(1.0, LARGEST_LMAX, 4)
    positions, masses = cloud(300)
    coefficients = basis.coefficients(positions, masses)
    assert coefficients == pytest.approx(-plain_functions(basis, positions) @ masses, abs=1e-7)
    accelerations, potentials = basis.field(coefficients).evaluate(
        np.outer([0, 1e-30, 1e30], [0.6, 0, 0.8])
    )
    assert np.isfinite(accelerations).all()
    assert (potentials < 0).all()


@pytest.mark.parametrize(
    ("model", "known"),
    [
        (models.Hernquist(1, 2), bases.hernquist_ostriker),
        (models.Plummer(3, 2), bases.clutton_brock),
    ],
)
def test_sturm_liouville_finds_the_closed_form_bases(model, known):
    ours, theirs, r = (
        bases.sturm_liouville(model, 6, 12),
        known(2, 6, 12),
        np.geomspace(0.01, 99, 50),
    )
    for l in range(7):
        assert ours.radial_potentials(l, r) == pytest.approx(
            theirs.radial_potentials(l, r), abs=2e-4
        )


def test_smooth_sphere_field(king):
    r = np.geomspace(0.01, 1e9, 200)
    for model in (king, models.Hernquist(0.2, 0.2), models.NFW()):
        accelerations, potentials = sphere_field(model).evaluate(np.outer(r, [0, 1, 0]))
        assert accelerations[:, 1] == pytest.approx(model.force(r), rel=3e-4, abs=0)
        assert potentials == pytest.approx(model.potential(r), rel=1e-6, abs=0)


def test_even_switches_equal_symmetrized_particles():
    positions, masses = cloud(200)
    full = bases.clutton_brock(1.0, 4, 3)
    for switch, mirror in (("even_l", [-1, -1, -1]), ("even_m", [-1, -1, 1])):
        expected = full.coefficients(
            np.r_[positions, positions * mirror], np.r_[masses, masses] / 2
        )
        restricted = bases.clutton_brock(1.0, 4, 3, **{switch: True})
        assert restricted.coefficients(positions, masses) == pytest.approx(expected, abs=1e-13)


def test_forces_match_gala():
    positions, masses = cloud(400)
    cosines, sines = compute_coeffs_discrete(positions, masses, nmax=6, lmax=4, r_s=1.0)
    theirs = SCFPotential(m=1.0, r_s=1.0, Snlm=cosines, Tnlm=sines)
    basis = bases.hernquist_ostriker(1.0, 4, 7)
    field = basis.field(basis.coefficients(positions, masses))
    # gala's force is NaN on the axis, so it is asked just beside it.
    points = np.r_[cloud(300, seed=2)[0], [[0, 0, 0.5], [0, 0, -3]]]
    expected = theirs.acceleration((points + np.array([1e-6, 0, 0])).T).value.T
    error = np.linalg.norm(field.evaluate(points)[0] - expected, axis=1) / np.linalg.norm(
        expected, axis=1
    )
    assert np.median(error) < 1e-4
    assert error[-2:].max() < 1e-3


def test_coefficients_match_hernquists_fortran(reference_data):
    positions = np.loadtxt(reference_data / "hernquist-samples.dat.gz", skiprows=1)
    rows = np.loadtxt(reference_data / "computed-hernquist.coeff")
    basis = bases.hernquist_ostriker(1.0, int(rows[:, 1].max()), int(rows[:, 0].max()) + 1)
    ours = basis.coefficients(positions, 1 / len(positions))
    r = np.geomspace(0.1, 10, 40)
    for (n, l, m), expected in zip(rows[:, :3].astype(int), rows[:, 3:], strict=True):
        # His functions are ours with other factors, and with the Condon-Shortley sign.
        his = r**l / (1 + r) ** (2 * l + 1) * eval_gegenbauer(n, 2 * l + 1.5, (r - 1) / (r + 1))
        factor = basis.radial_potentials(l, r)[:, n] @ his / (his @ his) * (-1) ** m
        factor *= np.sqrt(
            (2 - (m == 0)) * (2 * l + 1) / (4 * np.pi) * factorial(l - m) / factorial(l + m)
        )
        pair = ours[l * (l + 1) + m, n], ours[l * (l + 1) - m, n] * (m > 0)
        assert factor * np.array(pair) == pytest.approx(expected, abs=1e-5 * abs(rows[0, 3]))
