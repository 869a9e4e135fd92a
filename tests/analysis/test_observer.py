import numpy as np
import pytest

from halowake.analysis.observer import measure_reflex, measure_sky
from halowake.models import Units

UNITS = Units(1.0, 232_500.0)  # so that the unit of velocity is 1 km/s


def halo(count=400_000, drift=(0, 0, 0), shift=(0, 0, 0)):
    """ρ ∝ r⁻³ between 5 and 250 kpc, with a dispersion of 100 km/s."""
    random = np.random.default_rng(1)
    directions = random.normal(size=(count, 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    positions = 5 * 50 ** random.random((count, 1)) * directions + shift
    return [(np.ones(count), positions, 100 * random.normal(size=(count, 3)) + drift)]


def test_a_halo_that_moves_north_means_a_disk_that_moves_south():
    reflex = measure_reflex(halo(drift=(0, 0, -40)), UNITS)
    assert (abs(reflex.velocities - [0, 0, -40]) < 4 * reflex.errors[:, None]).all()
    assert reflex.errors[0] == pytest.approx(100 / np.sqrt(4e5 * np.log(2) / np.log(50)), rel=0.02)
    assert (reflex.apex[1] < -87).all()

    maps = measure_sky(halo(drift=(0, 0, -40)), UNITS)
    # The smoothing lowers a dipole by coth κ − 1/κ.
    expected = 40 * (1 - np.radians(15) ** 2) * np.sin(np.radians(maps.latitudes))[:, None]
    assert (maps.radial_velocity - expected).std() == pytest.approx(maps.velocity_noise, rel=0.3)


def test_a_round_halo_shows_only_noise_although_the_sun_is_off_center():
    maps = measure_sky(halo(), UNITS)
    assert np.sqrt((maps.overdensity**2).mean()) == pytest.approx(maps.overdensity_noise, rel=0.3)


def test_a_shifted_halo_shows_a_dipole():
    maps = measure_sky(halo(shift=(0, 0, -5)), UNITS)
    north, south = maps.overdensity[-3:].mean(), maps.overdensity[:3].mean()
    assert (north - south) / 2 == pytest.approx(3 * 5 / 78 * 0.93, rel=0.15)


def test_too_few_points_give_no_map():
    assert measure_sky(halo(500), UNITS) is None
    assert np.isnan(measure_reflex(halo(50), UNITS).speeds).all()
