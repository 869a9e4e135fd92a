"""The bending of a disk with thickness and random motions, from its orbits in three dimensions."""

from dataclasses import replace

import numpy as np
import pytest

from halowake.basis import DiskBasisOptions, sturm_liouville
from halowake.ics import Component, DiskDFOptions, Galaxy
from halowake.linear import LinearSolver, Resolution, find_warp
from halowake.linear.thick.orbit_kernels import follow
from halowake.models import HunterToomre, Plummer, Satellite, SatelliteOrbit
from halowake.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.errors.HalowakeWarning")

WARM = Resolution(8, 18, 3, 3, mesh=0.4, warm=True, orbits=1024)
DF = DiskDFOptions(energies=24, circularities=12, retrograde_radius=1.0)


def disk_in(halo, mass=0.1, height=0.15, df=DF, satellite=None):
    basis = DiskBasisOptions(mmax=2, plane_mmax=0, nmax=8, vertical=4)
    disk = Component(HunterToomre(8, 4.0, mass), basis, 20_000, scale_height=height, df=df)
    return Galaxy({"halo": halo, "disk": disk}, satellite)


@pytest.fixture(scope="module")
def solver():
    halo = Plummer(3.0, 3.0)
    orbit = SatelliteOrbit(halo, 12.0, 12.0, inclination=45.0)
    satellite = Satellite(0.1, orbit, mirrored=True, ramp_time=60.0)
    return LinearSolver(disk_in(Component(halo, rigid=True), satellite=satellite), WARM)


def group_of(solver, m):
    return solver._group(solver._fine, "disk", m, None, "bend")


def test_the_tangents_are_the_differences_of_neighboring_orbits(solver):
    stars = solver._fine.components._orbits("disk", True)
    start, one = np.array([[1.5, 0, 0.1, 0.1, 0.4, 0.05]]), np.ones(6, np.int64)
    tangents = follow(stars.frozen, start, 0.5, one, 64)[0, :, :, 1:]
    ahead, behind = (
        follow(stars.frozen, start + step * np.eye(6), 0.5, one, 64)[..., 0]
        for step in (1e-6, -1e-6)
    )
    np.testing.assert_allclose(np.moveaxis(ahead - behind, 0, -1) / 2e-6, tangents, atol=1e-4)


def test_a_rigid_tilt_costs_nothing(solver):
    block, group = group_of(solver, 1)
    sizes = np.linalg.svd(group.dispersion(np.zeros(1, complex))[0])[1]
    assert sizes[-1] < 1e-10 * sizes[-2]
    R = np.linspace(0.5, 3.5, 7)
    slopes = block.profile(R) @ group.null_vector(0j)[block] / R
    np.testing.assert_allclose(slopes, slopes[0], rtol=1e-8)


def test_a_warm_disk_precesses_as_a_top_with_the_spin_of_its_particles(solver):
    """A far satellite on a circle exerts the mean torque (3/4)(M/r³) sin 2i Σ m (R²/2 − z²)."""
    galaxy = solver.galaxy
    stars = galaxy.particles("disk", 0)
    spin = stars.masses @ np.cross(stars.positions, stars.velocities)[:, 2]
    torque = 0.75 * 0.1 / 12**3 * stars.masses @ (stars.positions**2 @ [0.5, 0.5, -1])
    far = replace(galaxy.satellite, path=SatelliteOrbit(Plummer(900.0, 3.0), 48.0, 48.0, 45.0))
    warp = find_warp(galaxy, solver.evolve(500.0, far), "disk", 1, 40, satellite=far, warm=True)
    assert warp.is_warm
    assert abs(warp.precession()) == pytest.approx(torque / 4**3 / spin, rel=0.04)
    cold = warp.bending
    assert cold.rotation[0, 0] * (cold.masses @ cold.radii**2) > 1.15 * spin


@pytest.mark.parametrize("m", [0, 1, 2])
def test_a_kick_lifts_the_disk_as_it_lifts_its_particles(solver, m):
    """Without the disk's answering gravity, the stars can simply be followed one by one."""
    block, _ = group_of(solver, m)
    frozen, stars = solver._fine.components._orbits("disk", True).frozen, solver.galaxy.particles
    x, v, masses = (getattr(stars("disk", 1), k) for k in ("positions", "velocities", "masses"))

    def shape(x):
        return (x[..., 0] + 1j * x[..., 1]) ** m * np.exp(-(x[..., :2] ** 2).sum(axis=-1) / 8)

    # The potential −z × shape pushes sideways too.
    push = np.array([x[:, 2] * (shape(x + d) - shape(x - d)) / 2e-6 for d in 1e-6 * np.eye(3)])
    push[2] = shape(x)
    states = follow(frozen, np.c_[x, v], 1.0, np.full(len(x), 2), 22)[:, 11:]
    moved, at = np.einsum("otab,bo->ota", states[:, :, :3, 4:], push), states[:, :, :3, 0]
    slopes = [(shape(at + d) - shape(at - d)).conj() / 2e-6 for d in 1e-6 * np.eye(3)[:2]]
    lifts = shape(at).conj() * moved[..., 2] + at[..., 2] * sum(
        slope * moved[..., a] for a, slope in enumerate(slopes)
    )
    # The Laplace transform of that history, which has died away by its end.
    omega = 0.3 + 0.6j
    expected = masses @ lifts @ np.exp(1j * omega * np.arange(11.0))
    expected += masses @ (abs(push) ** 2).sum(axis=0) / 12  # the trapezoidal rule's end term
    load = block.loads @ (block.radii**m * np.exp(-(block.radii**2) / 8))
    assert load @ block.responder(np.array([omega]))[0] @ load == pytest.approx(expected, rel=0.05)


def test_a_hot_thin_disk_buckles_and_is_withheld(king):
    satellite = Satellite(0.01, SatelliteOrbit(king, 7.0, 7.0, inclination=60.0))
    hot = DiskDFOptions(energies=16, circularities=12, min_q=2.0)
    galaxy = disk_in(Component(king, rigid=True), 1.0, 0.03, hot, satellite)
    solver = LinearSolver(galaxy, replace(WARM, mmax=0))
    response = solver.evolve(100.0)
    assert "is unstable" in response.withheld["disk"]["m = 0 bending"]
    with pytest.raises(InputError, match="is unstable"):
        find_warp(galaxy, response, "disk", 0, 40, warm=True)
    with pytest.raises(InputError, match="only in time"):
        solver.steady()


def test_a_halo_that_feels_the_warm_disk_leaves_their_tilt_free(solver):
    model = solver.galaxy.model("halo")
    live = LinearSolver(disk_in(Component(model, sturm_liouville(model, 2, 4, even_l=True))), WARM)
    block, group = group_of(live, 1)
    assert block.responder.is_sampled
    assert ("halo", 2, 1) in [member.key for member in group.blocks]
    sizes = np.linalg.svd(group.dispersion(np.zeros(1, complex))[0])[1]
    assert sizes[-1] < 1e-6 * sizes[-2]
