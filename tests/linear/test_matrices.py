"""Response matrices against exact solutions and published values."""

import numpy as np
import pytest

from halowake.basis import DiskBasisOptions, clutton_brock, sturm_liouville
from halowake.ics import Component, Galaxy
from halowake.linear import LinearSolver, Resolution
from halowake.linear.components import Components
from halowake.models import Hernquist, Mestel, Plummer
from halowake.support import HalowakeWarning
from halowake.support.mpi import World
from halowake.support.numerics import gauss_rule


def lone(model, basis, resolution=None, **options):
    return LinearSolver(Galaxy({"it": Component(model, basis, **options)}), resolution)


def test_a_static_dipole_has_one_neutral_mode(halo_solver):
    gains = halo_solver.loop_gains("halo", 1, 0.0)
    assert gains[0] == pytest.approx(1, abs=1e-6)
    assert gains[1].real < 0.5


def test_a_cusp_has_it_too():
    solver = lone(Hernquist(), sturm_liouville(Hernquist(), 1, 4))
    assert solver.loop_gains("it", 1, 0.0)[0] == pytest.approx(1, abs=2e-3)


def test_the_static_quadrupole_of_the_standard_halo(halo_solver):
    matrix = halo_solver.response_matrix("halo", 2, 0.0)
    assert np.linalg.eigvalsh(matrix)[-1] == pytest.approx(0.3355, abs=1e-4)


@pytest.mark.parametrize("anisotropy_radius", [None, 15.0])
def test_a_shaken_sphere_moves_as_a_whole(king, anisotropy_radius):
    """In the potential −X·∇Φ + ω² X·x, any equilibrium answers with δρ = −X·∇ρ."""
    part = Component(king, sturm_liouville(king, 1, 4), anisotropy_radius=anisotropy_radius)
    (block,) = Components(Galaxy({"it": part}), Resolution(), World()).blocks("it", 1)
    shift = block.functions.expand(king.dphi_dr)
    for omega in (0.05 + 0.05j, 0.03, 0.1, 0.05 - 0.002j):
        felt = shift - omega**2 * block.functions.expand(lambda r: r)
        answer = block.responder(np.array([omega], complex))[0] @ felt
        assert np.linalg.norm(answer - shift) < 3e-3 * np.linalg.norm(shift)


def test_a_matrix_far_below_the_axis_comes_with_a_warning(halo_solver):
    with pytest.warns(HalowakeWarning, match="below the real axis"):
        halo_solver.response_matrix("halo", 2, 0.08 - 0.05j)


def test_a_shaken_disk_moves_as_a_whole(light_disk_galaxy, rough):
    galaxy = light_disk_galaxy
    block = Components(galaxy, rough, World()).blocks("disk", 1)[0]
    potential, df = galaxy.felt_potential("disk"), galaxy.distribution("disk")
    R, dR = gauss_rule(np.linspace(0, 6, 25), 4)
    # ∫ φ dΣ/dR R dR by parts, for smooth φ.
    probes = np.array([R * np.exp(-(R**2) / w**2) for w in (1, 2)])
    slopes = probes * (2 - 2 * R**2 / np.array([[1], [4]]))
    expected = slopes * df.surface_density(R) @ dR
    readers = block.feel(lambda R, z: R[..., None] * np.exp(-(R[..., None] ** 2) / [1, 4]))
    for omega in (0.2 + 0.1j, 0.3, -0.3):
        felt = block.feel(lambda R, z, w=omega: (potential.dphi_dr(R) - w**2 * R)[..., None])
        answer = block.responder(np.array([omega], complex))[0] @ felt[:, 0]
        np.testing.assert_allclose(answer @ readers, expected, rtol=5e-3)


@pytest.mark.parametrize(
    ("options", "rate"), [({"resonances": 1, "tail": False}, 0.04701), ({"resonances": 6}, 0.0479)]
)
def test_the_radial_orbit_instability(options, rate):
    """The first rate is that of Petersen et al. (2024), figure 1."""
    resolution = Resolution(functions=16, mesh=0.7, **options)
    search = lone(Plummer(), clutton_brock(1, 2, 4), resolution, anisotropy_radius=0.75).modes(
        "it", 2
    )
    (mode,) = search.modes
    assert search.count == 1
    assert mode.omega == pytest.approx(1j * rate, rel=3e-3)
    assert abs(search.determinant(mode.omega)) < 1e-6
    radii = np.linspace(0.01, 5, 200)
    assert abs(mode.shape(radii)[0]).max() == pytest.approx(1, abs=0.02)


def test_the_zang_disk_in_other_units():
    """Zang (1976) has ω = 0.87885 + 0.12718i, in units of speed/scale."""
    search = lone(Mestel(speed=3.0, scale=2.0), DiskBasisOptions()).modes("it", 2)
    (mode,) = search.modes
    assert mode.frequency == pytest.approx(1.5 * 0.87885, rel=0.005)
    assert mode.growth_rate == pytest.approx(1.5 * 0.12718, rel=0.01)
    assert search.count == 1 + len(search.discarded)


def test_an_isotropic_sphere_is_stable(halo_solver):
    for l in range(3):
        assert halo_solver.modes("halo", l).count == 0
