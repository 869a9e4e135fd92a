"""The wake's pull on the satellite, and the path on which that makes it sink."""

from dataclasses import replace

import numpy as np
import pytest

from halowake import models
from halowake.analysis.friction import torque_weights, write_sinking_path
from halowake.basis import sturm_liouville
from halowake.basis.smooth import ring_points
from halowake.ics import Component, Galaxy
from halowake.linear import LinearSolver, Resolution
from halowake.linear.friction import mean_friction, wake_force
from halowake.linear.sinking import sink
from halowake.support import HalowakeWarning

RESOLUTION = Resolution(functions=14, resonances=5, satellite_harmonics=6, mesh=0.6)


def host(king, **satellite):
    orbit = models.SatelliteOrbit(king, 7, 14, 76, -82, -36)
    keys = {"mass": 0.05, "path": orbit, "scale": 1.0} | satellite
    return Galaxy({"halo": Component(king, sturm_liouville(king, 2, 10))}, models.Satellite(**keys))


@pytest.fixture(scope="module")
def steady(king):
    galaxy = host(king)
    return galaxy, LinearSolver(galaxy, RESOLUTION).steady()


def test_the_force_is_the_wakes_field_summed_over_the_satellite(steady):
    galaxy, response = steady
    times, satellite = np.array([3.0, 40.0]), galaxy.satellite
    pull, series = wake_force(response, times), response.series("halo", times)
    points, masses = ring_points(*models.Plummer(satellite.mass, satellite.scale).rings(32), 32, 0)
    for force, place, wake in zip(pull.force, pull.positions, series.coefficients, strict=True):
        summed = masses @ series.basis.field(wake).evaluate(points + place)[0]
        assert np.linalg.norm(force - summed) < 2e-3 * np.linalg.norm(summed)
    weights = np.concatenate(
        [torque_weights(series.basis, l, satellite, times) for l in range(3)], 1
    )
    along_axis = pull.torque @ satellite.path.rotation[:, 2]
    assert (weights * series.coefficients).sum(axis=(1, 2)) == pytest.approx(along_axis, rel=1e-3)


def test_the_mean_friction_is_the_mean_over_an_orbit_and_the_sum_of_its_resonances(steady):
    galaxy, response = steady
    orbit, mean = galaxy.satellite.path, mean_friction(response)
    times = orbit.radial_period * np.arange(64) / 64
    pull = wake_force(response, times)
    velocities = (orbit.position(times + 1e-3) - orbit.position(times - 1e-3)) / 2e-3
    assert mean.torque < 0
    assert pull.torque.mean(axis=0) == pytest.approx(mean.torque * orbit.rotation[:, 2], rel=2e-3)
    assert (pull.force * velocities).sum(axis=1).mean() == pytest.approx(mean.power, rel=2e-3)
    for parts in (mean.by_harmonic, mean.by_line, mean.by_resonance):
        assert sum(parts.values()) == pytest.approx(mean.torque, rel=0.02)


def test_a_sinking_satellite_feels_the_wake_of_its_own_path(king, tmp_path):
    galaxy = host(king, mass=0.2, mirrored=True, ramp_time=10.0)
    sinking = sink(galaxy, 100.0, RESOLUTION)
    write_sinking_path(sinking, tmp_path)
    again = replace(galaxy.satellite, path=models.TabulatedPath.read(tmp_path / "satellite.csv"))
    response = LinearSolver(galaxy, RESOLUTION).evolve(100.0, again)
    pull = wake_force(response, sinking.times[::10])
    assert (
        abs(pull.acceleration - sinking.friction[::10]).max() < 0.01 * abs(sinking.friction).max()
    )
    momenta = np.cross(sinking.positions, sinking.velocities)[::10]
    gained = np.trapezoid(np.cross(pull.positions, pull.acceleration), pull.times, axis=0)
    assert momenta[-1] - momenta[0] == pytest.approx(gained, rel=0.02)


def test_a_heavy_satellite_merges_and_shares_its_momentum_with_the_galaxy(king):
    galaxy = host(king, mass=1.0)
    with pytest.warns(HalowakeWarning) as caught:
        sinking = sink(galaxy, 200.0, RESOLUTION)
    assert "outweighs the mass inside its orbit" in str(caught[-1].message)
    assert sinking.merged
    assert sinking.times[-1] < 200
    # The two end up at their common center of mass, which moves in a straight line.
    common = (sinking.positions[0] + sinking.velocities[0] * sinking.times[-1]) / (1 + king.mass)
    assert np.linalg.norm(sinking.centers[-1] - common) < 0.15 * np.linalg.norm(common)
