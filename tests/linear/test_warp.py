import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from halowake.ics import Component, Galaxy
from halowake.linear import LinearSolver, Resolution, find_warp
from halowake.models import FlyBy, HunterToomre, Plummer, Satellite, SatelliteOrbit
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run
from halowake.support import InputError

pytestmark = pytest.mark.filterwarnings("ignore:nothing that can respond")

HALO, DISK = Plummer(8.0, 5.0), HunterToomre(16, radius=4.0)


def in_rigid_halo(satellite, feels=None):
    halo, disk = Component(HALO, rigid=True), Component(DISK, rigid=True, feels=feels)
    return Galaxy({"halo": halo, "disk": disk}, satellite)


def warp_of(galaxy, end=None, m=1, **options):
    solver = LinearSolver(galaxy)
    response = solver.evolve(end) if end else solver.steady()
    return find_warp(galaxy, response, "disk", m, functions=60, **options)


def test_standard_warp():
    galaxy = build_galaxy(load_run("standard-warp", ["components.disk.rigid=true"]))
    warp = find_warp(galaxy, LinearSolver(galaxy, Resolution().scaled(0.7)).steady(), "disk")
    R, period = 20 / 7, galaxy.satellite.path.radial_period
    found = [warp.rms(R), warp.rms(R, detilted=True), abs(warp.precession()) * R * period]
    assert 7000 * np.array(found) == pytest.approx([59, 19, 96], rel=0.04)
    times = np.array([3.0, 40.0])
    parts = sum(warp.height(times, R, source, secular=True) for source in ("satellite", "halo"))
    assert parts == pytest.approx(warp.height(times, R, secular=True))


def test_rings_follow_the_orbits_of_stars_past_a_fly_by():
    """Stars in a flattened halo, with nothing linearized, against the sum of m = 0 to 3."""
    satellite = Satellite(1e-4, FlyBy(None, 9.0, 1.5, 10.0, 50.0, 20.0, 70.0), scale=1.0)
    azimuths, R, end, squash = np.arange(16) * np.pi / 8, 2.0, 30.0, np.array([1, 1, 1 / 0.9])

    def motion(t, state):
        x, v = state.reshape(2, -1, 3)
        r = np.linalg.norm(x * squash, axis=1, keepdims=True)
        gap = satellite.path.position(t) - x
        pull = satellite.mass * gap / ((gap**2).sum(axis=1, keepdims=True) + 1) ** 1.5
        return np.ravel([v, pull - HALO.dphi_dr(r) / r * x * squash**2])

    outward = np.c_[np.cos(azimuths), np.sin(azimuths), 0 * azimuths]
    start = [R * outward, HALO.circular_speed(R) * np.cross([0, 0, 1], outward)]
    last = solve_ivp(motion, (0, end), np.ravel(start), "DOP853", rtol=1e-10, atol=1e-14).y[:, -1]
    x, y, z = last.reshape(2, -1, 3)[0].T

    galaxy = in_rigid_halo(satellite, feels=("halo", "satellite"))
    for m in range(3):
        measured = (1 + (m > 0)) * np.mean(z * np.exp(-1j * m * np.arctan2(y, x)))
        warp = warp_of(galaxy, end, m, flattening={"halo": 0.9})
        assert warp.height(end, R, secular=True)[0] == pytest.approx(measured, rel=0.01)


def test_distant_satellite_makes_the_disk_precess_like_a_top():
    """The rate is (3M/4d³) sin i cos i × ∫R² dM / ∫R²Ω dM, about the orbit's pole."""
    tilt, distance = np.radians(30), 150.0
    galaxy = in_rigid_halo(Satellite(1.0, SatelliteOrbit(HALO, distance, distance, 30.0)))
    warp = warp_of(galaxy)
    inertia, spin = (
        quad(lambda R, k=k: DISK.surface_density(R) * R**3 * circular(R) ** k, 0, 4)[0]
        for k in (0, 1)
    )
    rate = 0.75 / distance**3 * np.sin(tilt) * np.cos(tilt) * inertia / spin
    # The orbit's pole leans to −y. The disk's pole regresses about it, to +x, and so −x rises.
    assert warp.precession() == pytest.approx(-rate, rel=2e-3)


def circular(R):
    return np.sqrt((HALO.dphi_dr(R) + DISK.dphi_dr(R)) / R)


@pytest.mark.parametrize("flattening", [{}, {"halo": 0.9}])
def test_slow_ramp_leads_to_the_asymptotic_warp(flattening):
    orbit = SatelliteOrbit(HALO, 8.0, 8.0, 60.0, 20.0)
    galaxy = in_rigid_halo(Satellite(0.01, orbit, mirrored=True, ramp_time=2000.0))
    steady, ramped = (warp_of(galaxy, end, flattening=flattening) for end in (None, 2600.0))
    R, times = [1.0, 2.8], np.linspace(2500, 2600, 7)
    bends = [warp.height(times, R, detilted=True) for warp in (ramped, steady)]
    assert bends[0] == pytest.approx(bends[1], abs=0.02 * steady.rms(R, detilted=True).max())
    # The tilt that was gathered during the ramp stays, so only changes can be compared.
    changes = [np.diff(warp.height(times, R, secular=True), axis=0) for warp in (ramped, steady)]
    assert changes[0] == pytest.approx(changes[1], abs=0.02 * abs(changes[1]).max())
    assert ramped.rms(R) == pytest.approx(steady.rms(R), rel=0.02)
    assert ramped.precession() == pytest.approx(steady.precession(), rel=0.01)
    assert (steady.precession() == 0) == bool(flattening)


def test_coinciding_lines_interfere():
    """Around a point mass Ω₁ = Ω₂, and the height repeats after one period."""
    orbit = SatelliteOrbit(Plummer(9.0, 1e-3), 7.0, 12.0, 60.0, 20.0, 40.0)
    warp = warp_of(in_rigid_halo(Satellite(0.01, orbit)))
    heights = warp.height(orbit.radial_period * np.arange(200) / 200, 2.8)
    assert warp.rms(2.8) == pytest.approx(np.sqrt(np.mean(abs(heights) ** 2)), rel=1e-4)
    assert warp.rms(2.8) < 0.01


def test_satellite_in_the_plane_raises_no_warp():
    warp = warp_of(in_rigid_halo(Satellite(0.01, SatelliteOrbit(HALO, 8.0, 12.0, 180.0))))
    assert (warp.rms(2.8), warp.precession()) == (0, 0)


def test_too_short_a_time_is_refused():
    galaxy = in_rigid_halo(Satellite(0.01, SatelliteOrbit(HALO, 8.0, 8.0, 60.0)))
    with pytest.raises(InputError, match=r"Raise linear\.end"):
        warp_of(galaxy, 10.0)
