"""Disks, rigid bodies and the blocks between components."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gamma, hyp1f1

from halowake.basis import DiskBasisOptions, sturm_liouville
from halowake.basis.thin import RingGrid
from halowake.ics import Component, DiskDFOptions, Galaxy
from halowake.linear import LinearSolver, Resolution
from halowake.linear.bending.cold import Bending, ColdDisk
from halowake.linear.components import Components
from halowake.linear.coupling import System
from halowake.linear.disk_blocks import PlaneBlock
from halowake.linear.rings import body_potential, body_vertical_force
from halowake.linear.shift_check import shift_error
from halowake.models import Hernquist, HunterToomre, Mestel, Plummer, Satellite, SatelliteOrbit
from halowake.support import HalowakeWarning, InputError
from halowake.support.mpi import World

pytestmark = pytest.mark.filterwarnings("ignore:the response of .* changes with the resolution")


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def changed(galaxy, **changes):
    parts = {
        name: replace(part, **changes.get(name, {})) for name, part in galaxy.components.items()
    }
    return Galaxy(parts, galaxy.satellite)


@pytest.fixture(scope="module")
def disk_solver(light_disk_galaxy, rough):
    return LinearSolver(light_disk_galaxy, rough)


@pytest.fixture(scope="module")
def disk_response(disk_solver):
    return disk_solver.steady()


@pytest.mark.parametrize("m", [0, 1, 2, 5])
def test_the_gravity_of_a_thin_disk(m):
    """Σ = Rᵐ exp(−R²) has Φ = −π Γ(m + ½)/Γ(m + 1) Rᵐ ₁F₁(m + ½; m + 1; −R²)."""
    block = PlaneBlock("disk", m, RingGrid(0.3, 7.0, 40), None, np.ones(1), None)
    grid, R = block.grid, np.linspace(0.1, 4, 20)
    moments = np.linalg.lstsq(block.density(grid.radii), grid.radii**m * np.exp(-(grid.radii**2)))[
        0
    ]
    expected = -np.pi * gamma(m + 0.5) / gamma(m + 1) * R**m * hyp1f1(m + 0.5, m + 1, -(R**2))
    assert distance(block.profile(R) @ moments, expected) < 1e-4


def test_the_gravity_of_a_thick_disk_is_that_of_the_simulations_basis(light_disk_galaxy, rough):
    systems = [
        System(Components(light_disk_galaxy, replace(rough, run_basis=cut), World()))
        for cut in (False, True)
    ]
    for m in range(3):
        blocks = [system.components.blocks("disk", m)[0] for system in systems]
        R = blocks[0].grid.radii
        moments = np.linalg.lstsq(blocks[0].density(R), R**m * np.exp(-(R**2)))[0]
        own, cut = (
            moments @ s.field_share(b) @ moments for s, b in zip(systems, blocks, strict=True)
        )
        assert own == pytest.approx(cut, rel=5e-3)


def test_a_satellites_harmonics_in_the_plane():
    body, R, angle = np.array([[2.0, 1.0, 0.7]]), np.array([0.5, 2.2]), np.arange(256) / 128 * np.pi
    ring = R[:, None, None] * np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)
    inverse = 1 / np.sqrt(((ring - body) ** 2).sum(axis=-1) + 0.3**2)
    for m in (0, 3):
        wave = np.exp(-1j * m * angle) / len(angle)
        np.testing.assert_allclose(body_potential(m, R, body, 0.3)[0], -inverse @ wave, rtol=1e-6)
        force = body_vertical_force(m, R, body, 0.3)[0]
        np.testing.assert_allclose(force, 0.7 * inverse**3 @ wave, rtol=1e-5)


def test_the_vertical_force_is_that_of_the_series(disk_response):
    R, time = np.array([1.0, 2.5]), 23.0
    series = disk_response.series("halo", [time])
    angle = np.arange(16) / 8 * np.pi
    points = R[:, None, None] * np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)
    basis = series.basis
    taper = np.exp(-8 * (np.arange(basis.nmax) / basis.nmax) ** 12)
    force = basis.field(series.coefficients[0] * taper).evaluate(points.reshape(-1, 3))[0][:, 2]
    for m in (0, 1):
        expected = force.reshape(2, -1) @ np.exp(-1j * m * angle) * (1 + m) / 16
        found = disk_response.at(time, disk_response.vertical_force("disk", m, R)["halo"])
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_the_disks_series_is_that_of_displaced_mass(disk_response, light_disk_galaxy):
    R, z, masses = light_disk_galaxy.thick_disk("disk").rings()
    angle, time = np.arange(8) / 4 * np.pi, 23.0

    def summed(profile):
        parts = [disk_response.at(time, profile("disk", m, R))[:, None] for m in range(3)]
        return sum(part * np.exp(1j * m * angle) for m, part in enumerate(parts)).real.ravel()

    basis, masses = light_disk_galaxy.basis("disk"), np.repeat(masses / 8, 8)
    points = np.c_[
        np.outer(R, np.cos(angle)).ravel(), np.outer(R, np.sin(angle)).ravel(), z.repeat(8)
    ]
    lifted = points + 1e-4 * summed(disk_response.height)[:, None] * [0, 0, 1]
    bend = 1e4 * (basis.coefficients(lifted, masses) - basis.coefficients(points, masses))
    contrast = summed(disk_response.surface_density)
    contrast /= light_disk_galaxy.model("disk").surface_density(R).repeat(8)
    found, even = disk_response.series("disk", [time]).coefficients[0], basis.even_count
    assert distance(found[:, even:], bend[:, even:]) < 0.01
    assert distance(found[:, :even], basis.coefficients(points, masses * contrast)[:, :even]) < 0.02


def test_the_bend_in_time_matches_a_direct_integration(disk_solver, light_disk_galaxy):
    history = disk_solver.evolve(90.0)
    bending, R = Bending(ColdDisk.of(light_disk_galaxy, "disk"), 1, 60), [1.0, 2.0, 3.0]
    force = sum(history.vertical_force("disk", 1, bending.radii).values())
    expected = bending.height(bending.evolve(history.times[1], force), R)
    actual = distance(history.height("disk", 1, R), expected)
    assert actual < min(0.02, history.errors["disk"]["m = 1 bending"])


def test_the_satellites_and_the_wakes_shares_add_up(light_disk_galaxy, disk_response, rough):
    parts = [
        LinearSolver(changed(light_disk_galaxy, disk={"feels": feels}), rough).steady()
        for feels in (("halo", "disk", "bulge"), ("halo:equilibrium", "disk", "bulge", "satellite"))
    ]
    wake, direct = (part.surface_density("disk", 2, [1.0, 2.0]) for part in parts)
    assert distance(wake + direct, disk_response.surface_density("disk", 2, [1.0, 2.0])) < 1e-9
    assert 0.1 < np.linalg.norm(wake) / np.linalg.norm(direct) < 10


def test_two_halves_of_a_halo_answer_as_the_whole(lmc_orbit, rough):
    satellite = Satellite(0.1, lmc_orbit, scale=2.0)

    def halo(mass, **options):
        model = Plummer(mass, 6.0)
        return Component(model, sturm_liouville(model, 2, 4, even_l=True), **options)

    def wakes(**parts):
        response = LinearSolver(Galaxy(parts, satellite), rough).steady()
        return {name: response.wake(name, 2, 1, [3.0, 9.0])[0] for name in parts}

    assert distance(sum(wakes(a=halo(3), b=halo(7)).values()), wakes(a=halo(10))["a"]) < 1e-4
    deaf = wakes(a=halo(3, feels=("a", "b:equilibrium", "satellite")), b=halo(7))
    assert distance(wakes(a=halo(3), b=halo(7, frozen=True))["a"], deaf["a"]) < 1e-9


def test_a_rigid_body_sways_in_a_fixed_halo(king, rough):
    """A small body in a core, with a far satellite on a circle, is a driven oscillator."""
    orbit = SatelliteOrbit(king, 20.0, 20.0, inclination=30.0)
    parts = {
        "halo": Component(Plummer(10.0, 6.0), rigid=True),
        "bulge": Component(Plummer(0.2, 0.003), rigid=True, center="follow"),
    }
    response = LinearSolver(Galaxy(parts, Satellite(0.1, orbit)), rough).steady()
    times = np.linspace(0, 100, 7)
    expected = 0.1 * orbit.position(times) / 20**3 / (10 / 6**3 - orbit.azimuthal_frequency**2)
    assert distance(response.center_of_mass("bulge", times), expected) < 1e-4


@pytest.mark.filterwarnings("ignore:.*distribution function is negative")
@pytest.mark.parametrize("has_bulge", [False, True])
def test_a_shift_of_everything_is_neutral(king, has_bulge):
    """To the accuracy of the equilibrium, in which the halo feels only the disk's monopole.

    A halo that is held back by the others' equilibria shows how large the coupling is.
    """
    df = DiskDFOptions(energies=24, circularities=12)
    parts = {
        "halo": Component(king, sturm_liouville(king, 3, 4)),
        "disk": Component(HunterToomre(8, 4.0, 0.1), DiskBasisOptions(mmax=1), df=df),
    }
    if has_bulge:
        parts["bulge"] = Component(Plummer(0.1, 1.5), rigid=True, center="follow")
    resolution = Resolution(functions=16, disk_functions=24, resonances=5, mesh=0.6)
    solver = LinearSolver(Galaxy(parts), resolution)
    feels = ("halo", *(f"{name}:equilibrium" for name in parts if name != "halo"))
    held = LinearSolver(changed(solver.galaxy, halo={"feels": feels}), resolution)
    coupling = 1 - held.loop_gains("halo", 1, 0)[0].real
    for m in (0, 1):
        assert abs(solver.loop_gains("halo", 1, 1e-7j, m) - 1).min() < 0.1 * coupling
    # A free tilt keeps its pole at ω = 0, and any torque would give the determinant one too.
    slow, slower = (np.prod(1 - solver.loop_gains("halo", 2, w, 1)) for w in (1e-5j, 1e-6j))
    assert slower == pytest.approx(slow, rel=0.01)


@pytest.mark.filterwarnings("ignore:.*distribution function is negative")
def test_a_growing_shift_is_not_called_an_instability(king, rough):
    parts = {
        "halo": Component(king, sturm_liouville(king, 3, 4)),
        "disk": Component(HunterToomre(8, 4.0, 0.1), DiskBasisOptions(mmax=1)),
    }
    search = LinearSolver(Galaxy(parts), rough).modes("halo", 1, m=0)
    assert ("disk", "m = 0 bending") in search.members
    assert search.count == 0
    assert 0 < search.drift.imag < 0.2 * search.typical_frequency


def test_what_cannot_be_treated_is_refused(light_disk_galaxy, rough):
    with pytest.raises(InputError, match=r"disk\.tilt"):
        LinearSolver(changed(light_disk_galaxy, disk={"tilt": 2.0}))
    riding = changed(light_disk_galaxy, disk={"center": "follow"}, bulge={"center": "disk"})
    with pytest.raises(InputError, match=r"bulge\.center"):
        LinearSolver(riding, rough).modes("disk", 1)
    solver = LinearSolver(Galaxy(light_disk_galaxy.components), rough)
    for call, message in [
        (solver.steady, "no satellite"),
        (lambda: solver.modes("hallo", 1), "Did you mean 'halo'"),
        (lambda: solver.modes("halo", 3), "lmax"),
        (lambda: solver.modes("bulge", 2), "must be live"),
        (lambda: Resolution(mesh=0), "mesh must be"),
        (
            lambda: Galaxy({"d": Component(Mestel(), DiskBasisOptions(), sigma_z=0.1)}).sampler(
                "d"
            ),
            "infinite mass",
        ),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_a_disk_without_a_df_still_bends(light_disk_galaxy, disk_response, rough):
    impossible = changed(light_disk_galaxy, disk={"df": DiskDFOptions(12, 8, min_q=500.0)})
    with pytest.warns(HalowakeWarning, match="Withheld: disk m = 0, disk m = 1, disk m = 2"):
        response = LinearSolver(impossible, rough).steady()
    assert distance(response.height("disk", 1, 2.0), disk_response.height("disk", 1, 2.0)) < 1e-9


def test_a_disk_follows_a_shifted_halo_unless_its_gravity_is_out_of_balance(king):
    df = DiskDFOptions(energies=24, circularities=12, min_q=1.5)
    disk = Component(HunterToomre(8, 4.0, 0.1), DiskBasisOptions(mmax=1), df=df)
    galaxy = Galaxy({"halo": Component(king, rigid=True), "disk": disk})
    system = LinearSolver(galaxy, Resolution(disk_functions=24, resonances=5, mesh=0.6))._fine
    plane = system.blocks(1)[0]
    assert shift_error(system, plane) < 0.15
    system.group((plane,)).coupling[:] *= 0.5
    assert shift_error(system, plane) > 0.15


def test_a_flaring_disk_and_its_free_cusp_follow_a_shifted_halo(king):
    df = DiskDFOptions(energies=16, circularities=12, min_q=1.5)
    parts = {
        "halo": Component(king, rigid=True),
        "disk": Component(HunterToomre(16, 4.0), DiskBasisOptions(mmax=1), sigma_z=0.104, df=df),
        "bulge": Component(Hernquist(mass=0.2, scale=0.2), rigid=True, center="follow"),
    }
    system = LinearSolver(
        Galaxy(parts), Resolution(disk_functions=24, resonances=5, mesh=0.6)
    )._fine
    assert shift_error(system, system.blocks(1)[0]) < 0.1
