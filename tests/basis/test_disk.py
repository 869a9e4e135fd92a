import numpy as np
import pytest
from scipy.special import ellipe, ellipkm1

from halowake.basis import DiskBasisOptions, disk_basis
from halowake.basis.smooth import mass_points, smooth_field
from halowake.support.numerics import gauss_rule


def ring_quadrature(disk, R, z):
    """Radial and vertical force, summed over rings with elliptic integrals and no grid."""

    def crowded_around(point, low, high):
        offsets = np.geomspace(1e-6, high - low, 30)
        offsets = np.r_[-offsets, 0, offsets]
        return gauss_rule(np.unique(np.clip(np.r_[point + offsets, offsets], low, high)), 4)

    (a, da), (h, dh) = crowded_around(R, 0, disk.disk.radius), crowded_around(z, -4, 4)
    a, dz = a[:, None], z - h
    mass = 2 * np.pi * a * disk.density(a, h) * da[:, None] * dh
    far, near = (R + a) ** 2 + dz**2, (R - a) ** 2 + dz**2
    first, second = ellipkm1(near / far), ellipe(1 - near / far)
    radial = (first - second * (a**2 - R**2 + dz**2) / near) / R
    return [
        -(mass * part / (np.pi * np.sqrt(far))).sum() for part in (radial, 2 * dz * second / near)
    ]


@pytest.fixture(scope="module")
def smooth_expansion(thick_16x, basis_16x):
    return basis_16x.field(basis_16x.coefficients(*mass_points(thick_16x, 10)))


@pytest.mark.parametrize("R", [0.2, 0.35, 0.5, 1.0, 1.7, 2.5, 3.0, 3.5])
def test_force_of_the_smooth_disk(thick_16x, smooth_expansion, R):
    for z in thick_16x.rms_height(R) * np.array([0, 0.3, 1, 3]):
        radial, vertical = ring_quadrature(thick_16x, R, z)
        for field in (smooth_expansion, smooth_field(thick_16x)):
            force = field.evaluate([0.6 * R, 0.8 * R, z])[0][0]
            assert force[:2] == pytest.approx(radial * np.array([0.6, 0.8]), rel=0.01)
            assert force[2] == pytest.approx(vertical, rel=0.02, abs=1e-6)


def test_an_oval_and_shifted_disk_matches_direct_summation(thick_16x, basis_16x):
    points, masses = mass_points(thick_16x, 48, tilt=1.0)
    disturbed = points * [1.05, 0.95, 1] + [0.03, -0.02, 0]
    change = basis_16x.coefficients(disturbed, masses) - basis_16x.coefficients(points, masses)
    probes = np.array([[0.5, 0.2, 0.4], [-1.5, 0.1, -0.8], [0.2, 5.0, 0.5], [9, -9, 7], [0, 0, 1]])

    def direct(sources):
        return np.array([-(masses / np.linalg.norm(sources - p, axis=1)).sum() for p in probes])

    expected = direct(disturbed) - direct(points)
    assert basis_16x.field(change).evaluate(probes)[1] == pytest.approx(
        expected, abs=0.02 * abs(expected).max()
    )


@pytest.fixture(params=[1, 4, 6], scope="module")
def basis(request, thick_16x, basis_16x):
    """The kernels take four m at a time: a part of such a group, a whole one, and more."""
    options = DiskBasisOptions(mmax=request.param, nmax=4, vertical=2)
    return basis_16x if request.param == 4 else disk_basis(thick_16x, options)


def test_kernels_agree_with_plain_sums(basis):
    random = np.random.default_rng(0)
    positions, masses = random.normal(size=(300, 3)) * [2, 2, 0.3], random.random(300)
    x, y, z = positions.T
    functions = []
    for row, m in enumerate(basis.orders):
        wave = (np.sin if row and row % 2 == 0 else np.cos)(m * np.arctan2(y, x))
        functions.append(basis.meridional_potentials(m, np.hypot(x, y), z).T * wave)
    coefficients = basis.coefficients(positions, masses)
    assert coefficients == pytest.approx(-np.array(functions) @ masses, abs=1e-10)
    potentials = basis.field(coefficients).evaluate(positions)[1]
    assert potentials == pytest.approx(np.tensordot(coefficients, functions), abs=1e-9)


def test_force_is_the_gradient_everywhere(basis):
    random = np.random.default_rng(1)
    field = basis.field(random.normal(size=basis.shape))
    special = [[0, 0, 0], [0, 0, 0.03], [0, 0, -5], [0, 0, 40], [30, 5, -2]]
    points = np.r_[random.normal(size=(40, 3)) * [2, 2, 0.2], special]
    slopes = [
        field.evaluate(points + e)[1] - field.evaluate(points - e)[1] for e in 1e-7 * np.eye(3)
    ]
    accelerations = field.evaluate(points)[0]
    error = np.linalg.norm(accelerations + np.transpose(slopes) / 2e-7, axis=1)
    assert (error < 1e-4 * np.linalg.norm(accelerations, axis=1)).all()


def test_field_continues_beyond_the_grid(basis_16x, smooth_expansion):
    direction = np.array([0.48, 0.64, 0.6])
    inside, outside, far = np.outer([1 - 1e-9, 1 + 1e-9, 1e20], basis_16x.radius * direction)
    accelerations, potentials = smooth_expansion.evaluate([inside, outside, far])
    assert accelerations[0] == pytest.approx(accelerations[1], rel=1e-3)
    assert potentials[2] * np.linalg.norm(far) == pytest.approx(-1, rel=2e-4)


def test_deposit_is_the_transpose_of_the_force_beyond_the_grid(basis_16x):
    positions = np.random.default_rng(2).normal(size=(200, 3)) * 10
    coefficients = basis_16x.coefficients(positions, 1.0)
    energy = basis_16x.field(coefficients).evaluate(positions)[1].sum() / 2
    assert energy == pytest.approx(-basis_16x.power(coefficients).sum(), rel=1e-12)


def false_precession(disk, basis, tilt):
    """The torque of a tilted disk on itself, over its spin and its tilt."""
    points, masses = mass_points(disk, 16, tilt)
    accelerations = basis.field(basis.coefficients(points, masses)).evaluate(points)[0]
    R, _, rings = disk.rings()
    spin = rings @ (R * disk.planar_potential.circular_speed(R))
    return abs(masses @ np.cross(points, accelerations))[0] / spin / np.radians(tilt)


def test_the_basis_carries_a_tilt_and_a_poor_one_does_not(thick_16x, basis_16x):
    assert false_precession(thick_16x, basis_16x, 1.0) < 1e-4
    poor = disk_basis(thick_16x, DiskBasisOptions(mmax=2, nmax=8, vertical=2))
    assert false_precession(thick_16x, poor, 1.0) > 1e-2


def test_functions_without_surface_density_carry_a_tilt_and_weaken_an_oval(thick_16x, basis_16x):
    barless = disk_basis(thick_16x, DiskBasisOptions(plane_mmax=1))
    assert false_precession(thick_16x, barless, 1.0) < 3e-4
    assert false_precession(thick_16x, disk_basis(thick_16x, DiskBasisOptions(mmax=1)), 1.0) > 1e-2
    points, masses = mass_points(thick_16x, 16)
    full, left = (
        basis.power(basis.coefficients(points * [1.05, 0.95, 1], masses))[2]
        for basis in (basis_16x, barless)
    )
    assert left < 0.5 * full


def test_even_m_equals_symmetrized_particles(thick_16x):
    full, even = (
        disk_basis(thick_16x, DiskBasisOptions(2, 4, 2, even_m=on)) for on in (False, True)
    )
    positions = np.random.default_rng(3).normal(size=(100, 3)) * [5, 5, 0.2]
    expected = full.coefficients(np.r_[positions, positions * [-1, -1, 1]], 0.5)
    assert even.coefficients(positions, 1.0) == pytest.approx(expected, abs=1e-10)
