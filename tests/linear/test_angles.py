import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import jv

from halowake.models import Hernquist, Isochrone
from halowake.models.orbits import Orbits

SHAPES = [0.0, 1e-7, 1e-3, 0.3, 1 - 1e-6, 1.0]


@pytest.mark.parametrize("apocenter", [0.05, 1.0, 300.0])
def test_isochrone_frequencies_from_radial_to_circular(apocenter):
    orbits = Orbits(Isochrone(), apocenter * np.array(SHAPES), apocenter)
    angles, L = orbits.angles(), orbits.angular_momentum
    radial = (-2 * orbits.energy) ** 1.5
    np.testing.assert_allclose(angles.radial_frequency, radial, rtol=1e-6)
    azimuthal = radial * (1 + L / np.sqrt(L**2 + 4)) / 2
    np.testing.assert_allclose(angles.azimuthal_frequency, azimuthal, rtol=1e-6)


@pytest.mark.parametrize("eccentricity", [0.0, 0.4, 0.999])
def test_transform_of_a_kepler_orbit_is_a_bessel_function(eccentricity):
    angles = Orbits(Hernquist(scale=1e-14), 1 - eccentricity, 1 + eccentricity).angles()
    for l1 in range(6):
        transform = angles.weight @ (np.cos(l1 * angles.phase) / angles.radius)
        assert transform == pytest.approx(jv(l1, l1 * eccentricity), abs=1e-7)


@pytest.mark.parametrize("pericenter", [0.003, 0.5])
def test_angles_follow_an_integrated_orbit(pericenter):
    model = Hernquist()
    orbit = Orbits(model, pericenter, 2.0)
    angles, L = orbit.angles(), float(orbit.angular_momentum)

    def motion(_, state):
        r, speed, _ = state
        return [speed, L**2 / r**3 - model.dphi_dr(r), L / r**2]

    times = angles.phase / angles.radial_frequency
    r, _, azimuth = solve_ivp(
        motion, (0, times[-1]), [pericenter, 0, 0], "DOP853", times, rtol=1e-12, atol=1e-14
    ).y
    np.testing.assert_allclose(angles.radius, r, rtol=1e-6)
    np.testing.assert_allclose(angles.lag, angles.azimuthal_frequency * times - azimuth, atol=1e-6)
