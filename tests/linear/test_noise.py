"""The predicted noise, against quadrature, conservation laws and particles."""

from dataclasses import replace

import numpy as np
import pytest

from halowake import basis as bases
from halowake import models
from halowake.ics import Component, Galaxy
from halowake.ics.component import Lumps
from halowake.ics.quiet import QuietStart
from halowake.linear import Resolution
from halowake.linear.noise.dressing import Clock
from halowake.linear.noise.sphere import NoisePrediction
from halowake.linear.noise.warp import PARTS, DrivenDisk
from halowake.nbody import Simulation

ROUGH = Resolution(resonances=5, mesh=0.5)
CLOCK = Clock(40.0, 40)


@pytest.fixture(scope="module")
def halo(king):
    return Component(king, bases.sturm_liouville(king, 2, 4), 1000, feels=("halo",))


@pytest.fixture(scope="module")
def prediction(halo):
    return NoisePrediction(Galaxy({"halo": halo}), "halo", CLOCK, ROUGH)


@pytest.fixture(scope="module")
def members(halo):
    """Coefficients with the shape (seeds, times, rows, functions)."""
    galaxy = Galaxy({"halo": halo})
    runs = (Simulation(galaxy, seed) for seed in range(80))
    return np.array([[run.step(1.0, True).coefficients["halo"] for _ in range(41)] for run in runs])


@pytest.mark.parametrize("l", [0, 2])
def test_bare_noise_stays_at_the_variance_of_independent_particles(prediction, king, l):
    radii = king.radius_enclosing((np.arange(20_000) + 0.5) / 20_000)
    values = prediction.basis.radial_potentials(l, radii)
    squares = values.var(axis=0) if l == 0 else (values**2).mean(axis=0)
    expected = king.mass**2 / 1000 * squares / (4 * np.pi)
    assert prediction.poisson_level(l) == pytest.approx(expected, rel=3e-3)
    (variances,) = prediction.expect(l, bare=True)
    assert variances == pytest.approx(np.tile((2 * l + 1) * expected, (41, 1)), rel=5e-3)


def test_self_gravity_holds_the_center_of_mass_still(prediction, king):
    radii = king.radius_enclosing((np.arange(20_000) + 0.5) / 20_000)
    (variances,) = prediction.expect(1)
    assert variances[:, -1] == pytest.approx(np.mean(radii**2) / 1000, rel=0.04)


@pytest.mark.parametrize("l", [1, 2])
def test_amplification_is_that_of_simulations(prediction, members, l):
    powers = (members[:, 15:, l**2 : (l + 1) ** 2, 0] ** 2).sum(axis=-1).mean(axis=1)
    error = powers.std() / np.sqrt(len(powers))
    dressed, bare = (prediction.expect(l, bare=bare)[0][15:, 0].mean() for bare in (False, True))
    assert powers.mean() == pytest.approx(dressed, abs=3 * error)
    assert powers.mean() > bare + 5 * error


def test_the_noise_driven_warp_is_that_of_simulated_fields(prediction, members, halo):
    disk = Component(models.HunterToomre(16, 4.0, 1.0), bases.DiskBasisOptions())
    driven = DrivenDisk(Galaxy({"halo": halo, "disk": disk}), "disk")
    squares = (abs(driven.evolve(CLOCK.times, {"halo": members}, None)) ** 2).mean(axis=1)
    expected = driven.noise_variance(prediction).mean(axis=0)
    for place in PARTS.values():
        error = squares[:, place].std() / np.sqrt(len(squares))
        assert squares[:, place].mean() == pytest.approx(expected[place], abs=3 * error)
        assert error < 0.12 * expected[place]


def initial_quadrupole(galaxy, seed):
    """A δf halo's own particles weigh nothing yet."""
    halo, particles = galaxy.components["halo"], galaxy.particles("halo", seed)
    first = halo.particles * halo.quiet.delta_f
    return halo.basis.coefficients(particles.positions[first:], particles.masses[first:])[4:]


@pytest.mark.parametrize(
    "changes",
    [
        {"lumps": Lumps(0.3, 0.03)},
        {"lumps": Lumps(0.3, 0.03), "quiet": QuietStart(delta_f=True)},
        {"quiet": QuietStart(mass_power=1.5)},
        {"quiet": QuietStart(mirror=True, copies=2)},
    ],
)
def test_initial_noise_follows_the_way_particles_are_drawn(halo, changes):
    galaxy = Galaxy({"halo": replace(halo, **changes)})
    drawn = np.array([initial_quadrupole(galaxy, seed) for seed in range(100)])
    powers = (drawn**2).sum(axis=(1, 2))
    expected = NoisePrediction(galaxy, "halo", CLOCK, ROUGH).expect(2, bare=True)[0][0].sum()
    assert powers.mean() == pytest.approx(expected, abs=3 * powers.std() / 10)


def test_an_unstable_sphere_gets_no_prediction():
    radial = Component(
        models.Plummer(), bases.clutton_brock(1.0, 2, 12), 100, anisotropy_radius=0.75
    )
    found = NoisePrediction(Galaxy({"a": radial}), "a", Clock(200.0, 200), ROUGH)
    assert found.withheld(2) == "the sphere is unstable"
