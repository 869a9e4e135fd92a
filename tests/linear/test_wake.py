"""A sphere's response to a satellite."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import sph_harm_y

from halowake.basis import sturm_liouville
from halowake.basis.smooth import mass_points
from halowake.ics import Component, Galaxy
from halowake.linear import LinearSolver
from halowake.linear.blocks import RadialSet, SphereBlock
from halowake.linear.excitation import Lines
from halowake.models import Plummer, Satellite, SatelliteOrbit
from halowake.models.paths import FlyBy
from halowake.support import HalowakeWarning, InputError

TIMES = np.linspace(0, 120, 25)


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_the_halo_recoils_about_the_center_of_mass(halo_wake, lmc_orbit):
    expected = -0.1 / 10 * lmc_orbit.position(TIMES)
    assert distance(halo_wake.center_of_mass("halo", TIMES), expected) < 1e-3


def test_the_series_has_that_recoil_too(halo_wake, lmc_orbit):
    """Far away, halo and satellite together have no dipole."""
    series = halo_wake.series("halo", [17.0])
    far = 1e3 * np.eye(3)
    field = series.basis.field(series.coefficients[0])
    dipole = (field.evaluate(-far)[1] - field.evaluate(far)[1]) / 2 * 1e6
    assert distance(dipole, -0.1 * lmc_orbit.position(17.0)) < 2e-3


def test_the_standard_wake_over_the_direct_potential(halo_solver, king):
    orbit = SatelliteOrbit(king, 7.0, 14.0)
    wake = halo_solver.steady(Satellite(1.0, orbit))
    times = np.arange(200) / 200 * orbit.radial_period
    r, azimuth = orbit.polar(times)
    phase = np.exp(2j * (orbit.azimuthal_frequency * times - azimuth))
    direct = -8 * np.pi / 5 * sph_harm_y(2, 2, np.pi / 2, 0) * np.mean(phase * 2.86**2 / r**3)
    line = (wake.lines == (0, 2)).all(axis=1)
    assert wake.wake("halo", 2, 2, 2.86)[0][line, 0] / direct == pytest.approx(
        1.152 + 0.59j, rel=0.01
    )


def test_turning_the_orbit_turns_the_wake(halo_solver, halo_wake, king, lmc_orbit):
    flat = halo_solver.steady(Satellite(0.2, SatelliteOrbit(king, 7.0, 14.0)))
    points = np.random.default_rng(1).normal(size=(20, 3)) * 6
    upright, turned = (wake.series("halo", [31.0]) for wake in (flat, halo_wake))
    np.testing.assert_allclose(
        turned.basis.density(turned.coefficients[0], points @ lmc_orbit.rotation.T),
        upright.basis.density(upright.coefficients[0], points) / 2,
        rtol=1e-7,
    )


def test_a_mirrored_satellite_drives_the_even_harmonics_alone(halo_solver, halo_wake, lmc_orbit):
    mirrored = halo_solver.steady(Satellite(0.1, lmc_orbit, mirrored=True)).series("halo", TIMES)
    even = (mirrored.basis.orders % 2 == 0)[:, None]
    expected = even * halo_wake.series("halo", TIMES).coefficients
    assert distance(mirrored.coefficients, expected) < 1e-12


@pytest.mark.parametrize("scale", [0.0, 1.0])
def test_the_lines_add_up_to_the_satellite(king, lmc_orbit, scale):
    basis = sturm_liouville(king, 2, 5)
    block = SphereBlock("halo", 2, 1, RadialSet.of(basis, 2), np.ones(1), None)
    lines = Lines(Satellite(0.1, lmc_orbit, scale), 24, 2)
    found = np.sqrt(2) * lines.at(40.0, lines.samples(block.forcing))
    points, masses = mass_points(Plummer(0.1, scale or 1e-6), 32)
    expected = basis.coefficients(points + lmc_orbit.position(40.0), masses)
    assert distance(found, expected[7] - 1j * expected[5]) < 1e-3


def test_the_shares_of_the_resonances_add_up(halo_wake):
    line, shares = halo_wake.resonance_shares("halo", 2)
    assert line == (0, 2)
    assert sum(shares.values()) == pytest.approx(1, abs=2e-3)


def test_after_a_slow_ramp_the_wake_is_the_asymptotic_one(halo_solver, halo_wake, lmc_orbit):
    period = lmc_orbit.radial_period
    history = halo_solver.evolve(14 * period, Satellite(0.1, lmc_orbit, 0.0, True, 10 * period))
    times = np.linspace(12, 14, 40) * period
    found, expected = (part.series("halo", times).coefficients for part in (history, halo_wake))
    assert distance(found[:, 4:], expected[:, 4:]) < 0.02
    assert distance(found[:, 0], expected[:, 0]) < 0.02


def test_a_fly_by_pulls_the_center_of_mass_as_newton_says(halo_solver, king):
    path = FlyBy(None, pericenter=10.0, speed=2.0, pericenter_time=30.0, inclination=40.0)
    history = halo_solver.evolve(80.0, Satellite(0.1, path))

    def motion(time, state):
        position = path.position(time)
        r = np.linalg.norm(position)
        return np.r_[state[3:], 0.1 / king.mass * king.dphi_dr(r) * position / r]

    times = np.linspace(0, 80, 17)
    expected = solve_ivp(motion, (0, 80), np.zeros(6), t_eval=times, rtol=1e-9, atol=1e-12).y[:3].T
    assert distance(history.center_of_mass("halo", times), expected) < 3e-3
    with pytest.raises(InputError, match="only the times"):
        history.series("halo", [81.0])
    with pytest.raises(InputError, match="bound orbit"):
        halo_solver.steady(Satellite(0.1, path))


def test_the_error_estimate_covers_the_error(halo_solver, halo_wake, rough):
    cheap = LinearSolver(halo_solver.galaxy, rough).steady()
    radii = halo_solver.galaxy.model("halo").radius_enclosing(np.linspace(0.02, 0.98, 30))
    kept = (abs(halo_wake.lines) <= cheap.lines.max(axis=0)).all(axis=1)
    found, better = (wake.wake("halo", 2, 2, radii)[0] for wake in (cheap, halo_wake))
    actual = distance(found, better[kept])
    assert actual < cheap.errors["halo"]["l = 2"] < 10 * actual


def test_the_runs_basis_truncates_self_gravity(king, lmc_orbit, rough):
    """With one function, a = (1 − R₀₀)⁻¹ a_bare."""
    basis, resolution = sturm_liouville(king, 2, 1, even_l=True), replace(rough, run_basis=True)
    answers = {}
    for feels in (("halo", "satellite"), ("halo:equilibrium", "satellite")):
        galaxy = Galaxy({"halo": Component(king, basis, feels=feels)}, Satellite(0.1, lmc_orbit))
        solver = LinearSolver(galaxy, resolution)
        wake = solver.steady()
        assert set(wake.errors["halo"]) == {"l = 0", "l = 2"}
        # The line at ω = 0 is the mean over time.
        times = np.linspace(0, 1e5, 20001)
        answers[feels[0]] = wake.series("halo", times).coefficients[:, 6, 0].mean()
    gain = np.trace(solver.response_matrix("halo", 2, 0.0)).real
    assert 0.1 < gain < 0.3355  # the converged value
    assert answers["halo"] == pytest.approx(answers["halo:equilibrium"] / (1 - gain), rel=2e-3)


@pytest.mark.filterwarnings("ignore:the response of .* changes with the resolution")
def test_only_the_unstable_harmonic_is_withheld(rough):
    model = Plummer()
    part = Component(model, sturm_liouville(model, 2, 4, even_l=True), anisotropy_radius=0.75)
    satellite = Satellite(0.01, SatelliteOrbit(model, 3.0, 4.0), scale=1.0, ramp_time=5.0)
    solver = LinearSolver(Galaxy({"it": part}, satellite), rough)
    with pytest.warns(HalowakeWarning, match=r"l = 2\) is unstable, with 1 growing mode"):
        wake = solver.steady()
    assert list(wake.withheld["it"]) == ["l = 2"]
    assert wake.wake("it", 0, 0, 1.0)[0].any()
    with pytest.raises(InputError, match="withheld"):
        wake.wake("it", 2, 2, 1.0)

    with pytest.warns(HalowakeWarning, match="unstable"):
        history = solver.evolve(300.0, allow_unstable=True)
    early, late = history.series("it", [250.0, 300.0]).power()[:, 2]
    assert np.log(late / early) / 100 == pytest.approx(0.0479, rel=0.01)


def test_an_end_that_the_time_steps_cannot_reach_is_refused(halo_solver):
    with pytest.raises(InputError, match=r"linear.end = 1e\+09 is too long.*asymptotic"):
        halo_solver.evolve(1e9)
