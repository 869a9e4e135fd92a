"""Density, mass, potential and force of every model must describe the same body."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ellipkm1

from halowake import models
from halowake.models.numerical_spheres import SphericalAverage

RADII = np.geomspace(1e-3, 30, 80)
MODELS = {
    "king": lambda: models.King(3, 28, 10),
    "deep king": lambda: models.King(9, 2, 0.5),
    "hernquist": lambda: models.Hernquist(0.2, 0.3),
    "plummer": lambda: models.Plummer(2, 3),
    "isochrone": lambda: models.Isochrone(3, 0.5),
    "nfw": lambda: models.NFW(5, 2),
    "nfw by m200": lambda: models.NFW(m200=1, concentration=8, critical_density=1e-4),
    "double power law": lambda: models.DoublePowerLaw(2, 0.5, 0.5, 5, 2),
    "truncated": lambda: models.Truncated(models.Plummer(2, 3), 5),
    "table": lambda: models.TableModel(RADII, RADII**-0.5 / (1 + RADII) ** 4.5),
    "averaged disk": lambda: SphericalAverage(models.HunterToomre(16, 4, 1)),
    "maclaurin": lambda: models.Hunter(1, 2, 3),
    "hunter": lambda: models.Hunter(16, 4, 1),
    "hunter-toomre": lambda: models.HunterToomre(16, 4, 2),
    "miyamoto-nagai": lambda: models.MiyamotoNagai(2, 0.7, 0.1, 10),
    "exponential": lambda: models.Exponential(2, 0.7),
}


@pytest.fixture(params=MODELS, scope="module")
def model(request):
    return MODELS[request.param]()


def mass_per_radius(model, r):
    if isinstance(model, models.Disk):
        return 2 * np.pi * r * model.surface_density(r)
    return 4 * np.pi * r**2 * model.density(r)


def integral(function, *limits):
    pieces = pairwise(limits)
    return sum(quad(function, a, b, epsabs=1e-11, epsrel=1e-9, limit=200)[0] for a, b in pieces)


def probes(model):
    inside = model.radius_enclosing([1e-3, 0.1, 0.5, 0.95])
    return np.r_[inside, 1.7 * min(model.radius, 10 * inside[-1])]


def test_mass_is_the_integral_of_density(model):
    for r in probes(model):
        expected = integral(lambda s: mass_per_radius(model, s), 0, min(r, model.radius))
        assert model.enclosed_mass(r) == pytest.approx(expected, rel=1e-6)
    assert model.enclosed_mass(1e12) == pytest.approx(model.mass, rel=1e-9)


def test_potential_is_that_of_the_density(model):
    def green(r, s):
        if isinstance(model, models.Disk):
            return 2 / np.pi * ellipkm1(((r - s) / (r + s)) ** 2) / (r + s)
        return 1 / max(r, s)

    for r in probes(model):
        limits = sorted({0, min(r, model.radius), model.radius})
        expected = -integral(lambda s, r=r: mass_per_radius(model, s) * green(r, s), *limits)
        assert model.potential(r) == pytest.approx(expected, rel=1e-6)


def test_force_and_its_slope_are_derivatives(model):
    r = probes(model)
    h = 1e-4 * r
    slope = (model.potential(r + h) - model.potential(r - h)) / (2 * h)
    assert model.force(r) == pytest.approx(-slope, rel=1e-5)
    curvature = (model.dphi_dr(r + h) - model.dphi_dr(r - h)) / (2 * h)
    assert (abs(model.d2phi_dr2(r) - curvature) < 1e-4 * slope / r).all()


def test_extreme_radii_are_finite(model):
    r = np.array([0, 1e-30, 1e30])
    assert np.isfinite([model.potential(r), model.force(r), model.enclosed_mass(r)]).all()
    assert model.potential(1e30) == pytest.approx(-model.mass / 1e30, rel=1e-6, abs=0)
