"""δf weights, subsamples and smoothing."""

from dataclasses import replace

import numpy as np
import pytest

from halowake import basis as bases
from halowake import models
from halowake.basis.smooth import mass_points
from halowake.ics import Component, Galaxy
from halowake.ics.component import Lumps
from halowake.ics.quiet import QuietStart
from halowake.nbody import Options, Simulation

PLUMMER = models.Plummer()
DOUBLE = Options(precision="double")  # for what must hold to round-off
CLUSTER = Component(PLUMMER, bases.clutton_brock(1.0, 4, 8), 4000)
DELTA_F = QuietStart(delta_f=True, sobol=True)


def test_an_undisturbed_delta_f_halo_has_no_noise(king):
    basis = bases.sturm_liouville(king, 2, 6)
    simulation = Simulation(
        Galaxy({"a": Component(king, basis, 2000, quiet=DELTA_F)}), options=DOUBLE
    )
    for _ in range(50):
        simulation.step(0.5)
    smooth = basis.coefficients(*mass_points(king, 8))
    assert simulation.coefficients["a"] == pytest.approx(smooth, abs=1e-10)


@pytest.mark.parametrize(
    ("anisotropy_radius", "linearized"), [(None, False), (12.0, False), (12.0, True)]
)
def test_delta_f_weights_fall_freely_in_a_uniform_field(king, anisotropy_radius, linearized):
    """Shaken as a whole, any self-gravitating sphere just moves by the double integral."""
    basis = bases.sturm_liouville(king, 1, 10)
    quiet = replace(DELTA_F, linearized=linearized)
    halo = Component(king, basis, 131_072, quiet=quiet, anisotropy_radius=anisotropy_radius)
    simulation = Simulation(Galaxy({"a": halo}), force=lambda t, x: [3e-3 * np.cos(t / 4), 0, 0])
    for _ in range(20):
        simulation.step(0.5)
    points, masses = mass_points(king, 8)
    shift = 16 * 3e-3 * (1 - np.cos(10 / 4))
    expected = basis.coefficients(points + np.array([shift, 0, 0]), masses)[1:]
    found = simulation.coefficients["a"][1:]
    assert np.linalg.norm(found - expected) < 0.03 * np.linalg.norm(expected)
    assert np.vdot(found, expected) / np.vdot(expected, expected) == pytest.approx(1, abs=0.006)


def test_a_linearized_wake_is_in_proportion_to_the_satellites_mass(king):
    def wake(mass, linearized):
        halo = Component(king, basis, 2000, quiet=replace(DELTA_F, linearized=linearized))
        satellite = models.Satellite(mass, models.SatelliteOrbit(king, 7.0, 14.0, 40), scale=2.0)
        simulation = Simulation(Galaxy({"a": halo}, satellite), options=Options(precision="double"))
        for _ in range(30):
            simulation.step(0.5)
        return simulation.coefficients["a"][1:] / mass

    basis = bases.sturm_liouville(king, 2, 6)
    light = wake(1e-3, True)
    assert wake(-2.0, True) == pytest.approx(light, abs=1e-8 * abs(light).max())
    assert wake(1e-3, False) == pytest.approx(light, abs=0.01 * abs(light).max())
    assert abs(wake(-2.0, False) - light).max() > 0.05 * abs(light).max()


def test_lumps_in_a_delta_f_halo_bring_only_their_own_noise():
    lumpy = replace(CLUSTER, quiet=DELTA_F, lumps=Lumps(0.25, 1e-3))
    simulation = Simulation(Galaxy({"a": lumpy}), options=DOUBLE)
    lumps, basis = simulation.particles["a"].positions[4000:], CLUSTER.basis
    expected = basis.coefficients(lumps, 1e-3) + 0.75 * basis.coefficients(
        *mass_points(PLUMMER, 12)
    )
    assert simulation.coefficients["a"] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("quiet", [QuietStart(), QuietStart(mirror=True, mass_power=1)])
def test_subsamples_give_the_scatter_among_seeds(quiet):
    galaxy = Galaxy({"a": replace(CLUSTER, quiet=quiet)})
    runs = [Simulation(galaxy, seed) for seed in range(40)]
    scatter = np.std([run.coefficients["a"][1:] for run in runs], axis=0, ddof=1)
    noisy = scatter > 1e-12
    ratios = np.array([run.signal_to_noise()["a"][1:][noisy] for run in runs[:8]])
    sigmas = np.array([abs(run.coefficients["a"][1:][noisy]) for run in runs[:8]]) / ratios
    assert np.mean(sigmas**2) == pytest.approx(np.mean(scatter[noisy] ** 2), rel=0.1)
    assert runs[0].signal_to_noise()["a"][0, 0] > 30


def test_smoothing_brings_the_force_nearer_to_that_of_the_model():
    def miss(smooth):
        tracers = Component(PLUMMER, particles=2000, feels=("a:perturbation", "a:equilibrium"))
        exact = replace(tracers, feels=("a:equilibrium",))
        ends = []
        for probe in (tracers, exact):
            simulation = Simulation(Galaxy({"a": replace(CLUSTER, smooth=smooth), "b": probe}))
            simulation.step(1e-3)
            ends.append(simulation.particles["b"].velocities)
        return np.std(ends[0] - ends[1])

    # For pure Gaussian noise, a³/(a² + σ²) has 0.68 of the rms.
    assert miss(True) / miss(False) == pytest.approx(0.68, abs=0.1)
